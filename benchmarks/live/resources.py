"""The memory and the idle processor time of the daemon and its workers."""

import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.live.daemon import running
from benchmarks.report import Finding, Note, ceiling, growth
from benchmarks.setting import Setting

STEPS = 20
MAX_MEMORY_RATIO = 1.1


def peak_memory(setting: Setting) -> Iterator[Finding]:
    copies = setting.choose(10, quick=1)
    with running(setting) as daemon:
        for workload in setting.workloads:
            daemon.pour(workload, copies * len(workload.messages))
        parent, *workers = map(_peak_megabytes, daemon.processes())
    yield ceiling("Peak memory, parent", "MB", parent, 150)
    yield ceiling(f"Peak memory, largest of {len(workers)} workers", "MB", max(workers), 100)
    yield Note(f"Peak memory is resident size, after a burst of {copies} copies of each workload, unbatched.")


def memory_over_time(setting: Setting) -> Iterator[Finding]:
    count, sizes = setting.choose(1_000_000, quick=400), []
    with running(setting) as daemon:
        for _ in range(STEPS):
            daemon.pour(setting.workload("synop-single"), count // STEPS)
            sizes.append(sum(each.memory_info().rss for each in daemon.processes()) / 1e6)
    quarter = STEPS // 4
    measure = f"Memory of all processes over {count:,} bulletins, first and last quarter"
    yield growth(measure, "MB", max(sizes[:quarter]), max(sizes[-quarter:]), MAX_MEMORY_RATIO)


def idle(setting: Setting) -> Iterator[Finding]:
    seconds = setting.choose(15, quick=0.2)
    with running(setting) as daemon:
        time.sleep(seconds / 10)  # for the work that the last bulletins left
        before = daemon.processor_seconds()
        time.sleep(seconds)
        share = (daemon.processor_seconds() - before) / seconds
    yield ceiling("Idle, with a socket, a folder and a broker", "% of a core", 100 * share, 1)


def _peak_megabytes(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
