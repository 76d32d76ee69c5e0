"""Whether a bulletin costs more once the daemon holds ten times as much."""

import time
from collections.abc import Iterator

from benchmarks.live.daemon import DELIVERED, RECEIVED, Daemon, running
from benchmarks.report import Finding, Note, Row, growth
from benchmarks.setting import Setting
from benchmarks.workloads import Workload
from ingestd.spool.duplicates import MERGE_AT

MAX_COST_RATIO = 1.2


def backlog(setting: Setting) -> Iterator[Finding]:
    small, workload = setting.choose(20_000, quick=20), setting.workload("synop-single")
    costs = []
    for count in (small, 10 * small):
        with running(setting) as daemon:
            costs.append(_outage(daemon, workload, count) / count)
    yield _row("a backlog of {} bulletins", small, *costs)
    yield Note("The backlog's time is that to store it while the broker is down, plus that to deliver it.")


def history(setting: Setting) -> Iterator[Finding]:
    # Of this size, each measurement includes one merge of new fingerprints.
    small, workload = setting.choose(MERGE_AT, quick=30), setting.workload("synop-single")
    costs = []
    with running(setting, 'match = ["IS*"]') as daemon:
        for size in (small, 10 * small):
            # Bulletins that match no route fill the history sooner.
            daemon.pour(workload, size - daemon.counter(RECEIVED), until=RECEIVED, ttaaii="IUAX01")
            costs.append(daemon.pour(workload, small) / small)
    yield _row("a duplicate history of {}", small, *costs)


def watched_files(setting: Setting) -> Iterator[Finding]:
    small, workload = setting.choose(3000, quick=20), setting.workload("synop-single")
    with running(setting) as daemon:
        _drop(daemon, workload, small)
        before = _drop(daemon, workload, small)
        _drop(daemon, workload, 8 * small)
        after = _drop(daemon, workload, small)
    # The clock ticks in hundredths of a second, which a quick run may not reach.
    yield _row("{} watched files", small, max(before, 0.01) / small, after / small)
    yield Note("For files it is processor time, since the clock would mostly show their wait to settle.")


def _row(what: str, small: int, before: float, after: float) -> Row:
    sizes = f"{small:,} → {10 * small:,}"
    return growth(
        f"Time for a bulletin with {what.format(sizes)}", "µs", 1e6 * before, 1e6 * after, MAX_COST_RATIO
    )


def _outage(daemon: Daemon, workload: Workload, count: int) -> float:
    """Seconds of work, without the daemon's pause before it reconnects."""
    goal = daemon.counter(DELIVERED) + count
    daemon.broker.stop()
    storing = daemon.pour(workload, count, until=RECEIVED)
    daemon.broker.start(wait=False)
    daemon.broker.wait_for_client()
    start = time.perf_counter()
    daemon.wait_for(DELIVERED, goal)
    return storing + time.perf_counter() - start


def _drop(daemon: Daemon, workload: Workload, count: int) -> float:
    """Rename files of one bulletin into the inbox. Returns the processor seconds until all are delivered."""
    staging = daemon.inbox.with_name("staging")
    staging.mkdir(exist_ok=True)
    files = []
    for bulletin in daemon.feed.bulletins(workload, count):
        files.append(staging / f"{bulletin.heading}.bufr")
        files[-1].write_bytes(bulletin.raw)
    goal, before = daemon.counter(DELIVERED) + count, daemon.processor_seconds()
    for file in files:
        file.rename(daemon.inbox / file.name)
    daemon.wait_for(DELIVERED, goal)
    return daemon.processor_seconds() - before
