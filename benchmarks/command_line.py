"""`ingestd decode` beside `bufr_dump -jf` and the first release: whole processes that write to /dev/null."""

import subprocess
import sys
import time
from collections.abc import Generator, Iterator, Sequence
from math import ceil
from pathlib import Path
from typing import NamedTuple

import orjson

from benchmarks.errors import FailureError, NoFigureError, first_line
from benchmarks.peers.programs import bufr_dump, dumped_entries
from benchmarks.report import Finding, Note, race
from benchmarks.setting import Setting
from benchmarks.workloads import Workload
from codec import decode

UNIT = "M values/s"
PEER = "bufr_dump"
TIMES_THE_RELEASE = {"named": 6, "observations": 4, "csv": 4}
METHOD = Note(
    "Commands are timed by the clock, each on as many copies of the workload as it needs to run for a "
    "second or more (bufr_dump: two)."
)


class Run(NamedTuple):
    """The values that one run of a command decoded, and the seconds that it took."""

    values: int
    seconds: float

    def rate(self) -> float:
        return self.values / self.seconds / 1e6


def flat(setting: Setting) -> Iterator[Finding]:
    yield METHOD
    for workload in setting.workloads:
        _check_records(workload, "flat", setting.scratch)
        ours = _long_run(_decode("flat"), workload, setting, setting.choose(1.0, quick=0.0))
        peers = yield from _peer_rates(workload, setting)
        target = 2 if workload.is_satellite else 50
        yield race(f"`ingestd decode`, {workload.name}", UNIT, ours.rate(), peers, target)


def layouts(setting: Setting) -> Iterator[Finding]:
    yield METHOD
    if not setting.released:
        yield Note("To compare the layouts with the first release, name its program with `--released`.")
    least = setting.choose(1.0, quick=0.0)
    for workload in setting.workloads:
        if workload.is_satellite:
            continue
        peers = yield from _peer_rates(workload, setting)
        for layout, target in TIMES_THE_RELEASE.items():
            _check_records(workload, layout, setting.scratch)
            measure = f"`--layout {layout}`, {workload.name}"
            ours = _long_run(_decode(layout), workload, setting, least).rate()
            yield race(measure, UNIT, ours, peers, 2)
            if setting.released:
                command = [str(setting.released), "decode", "--layout", layout]
                released = {"first release": _long_run(command, workload, setting, least).rate()}
                yield race(f"{measure}, beside the first release", UNIT, ours, released, target)


def _decode(layout: str) -> list[str]:
    return [sys.executable, "-m", "ingestd", "decode", "--layout", layout]


def _peer_rates(workload: Workload, setting: Setting) -> Generator[Note, None, dict[str, float]]:
    try:
        printed = dumped_entries(workload.write(setting.scratch))
    except NoFigureError as reason:
        yield Note(f"No figure for {PEER} on {workload.name}: {reason}.")
        return {}
    messages = map(decode, workload.messages)
    subsets = [subset for each in messages for subset in each.subsets[: 1 if each.compressed else None]]
    entries, linked = sum(len(each.values) for each in subsets), sum(len(each.links) for each in subsets)
    if printed == entries - linked and linked:
        yield Note(f"{PEER} leaves out the quality values of {workload.name}, {linked / entries:.0%} of all.")
    elif printed != entries:
        yield Note(f"{PEER} prints {printed:,} entries for {workload.name}, not {entries:,}.")
    return {PEER: _long_run(bufr_dump(), workload, setting, setting.choose(2.0, quick=0.0)).rate()}


def _long_run(command: Sequence[str], workload: Workload, setting: Setting, least: float) -> Run:
    """Adds copies until a run takes `least` seconds. It aims a little above that."""
    copies = 1
    run = before = _run(command, workload, copies, setting.scratch)
    while run.seconds < least:
        added = run.seconds - before.seconds
        pace = added / (run.values - before.values) if added > run.seconds / 4 else run.seconds / run.values
        copies += ceil((1.25 * least - run.seconds) / pace / workload.values)
        before, run = run, _run(command, workload, copies, setting.scratch)
    return run


def _run(command: Sequence[str], workload: Workload, copies: int, scratch: Path) -> Run:
    file = workload.write(scratch, copies)
    start = time.perf_counter()
    _execute(command, file, subprocess.DEVNULL)
    seconds = time.perf_counter() - start
    return Run(copies * workload.values, seconds)


def _check_records(workload: Workload, layout: str, scratch: Path) -> None:
    lines = _execute(_decode(layout), workload.write(scratch), subprocess.PIPE).splitlines()
    if layout == "csv":
        if len(lines) < 2:
            raise FailureError(f"{workload.name} gives no rows of CSV")
    elif len(lines) != workload.subsets:
        raise FailureError(f"{len(lines):,} {layout} records for {workload.subsets:,} subsets")
    if layout == "flat" and sum(len(orjson.loads(line)["values"]) for line in lines) != workload.values:
        raise FailureError(f"the records of {workload.name} do not hold its {workload.values:,} values")


def _execute(command: Sequence[str], file: Path, output: int) -> bytes:
    result = subprocess.run([*command, file], stdout=output, stderr=subprocess.PIPE)
    if result.returncode:
        raise FailureError(f"{file.stem}: {first_line(result.stderr.decode(errors='replace'))}")
    return result.stdout
