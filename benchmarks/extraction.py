"""`ingestd extract` to Parquet: beside pdbufr, and on a global window, as whole processes on one core."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import islice
from math import ceil
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from benchmarks import window
from benchmarks.errors import FailureError, NoFigureError, first_line
from benchmarks.report import Finding, Note, Row, ceiling, figure, growth, race
from benchmarks.setting import Setting
from benchmarks.workloads import Workload
from codec import decode

INGESTD = (sys.executable, "-m", "ingestd")
PDBUFR = """
import sys, pdbufr
frame = pdbufr.read_bufr(sys.argv[1], ("latitude", "longitude", "data_datetime", *sys.argv[2:]))
sys.exit(not len(frame))
"""
MAX_COPIES = 2000
"""Each copy is a year later than the last, and BUFR's year ends at 4094."""
SECONDS = 2.0
TIMES_PDBUFR, TIMES_DECODE, MAX_MEMORY_MIB = 20, 6, 1024
MAX_GROWTH = 1.2
"""Of the time for each report, from a tenth of the window to the whole."""


class Usage(NamedTuple):
    """What one process took, and what it said on stderr."""

    seconds: float
    peak_mib: float
    said: str


def beside_pdbufr(setting: Setting) -> Iterator[Finding]:
    _require("pyarrow")
    yield Note(
        f"`extract` and pdbufr each read enough copies of a workload to run for {SECONDS:g} seconds. "
        "Each copy is dated a year later, so that none is a repeat. pdbufr reads five columns into memory; "
        "`extract` writes every variable."
    )
    if not (has_peer := find_spec("pdbufr") is not None):
        yield Note("No figure for pdbufr: it is not installed.")
    for workload in setting.workloads:
        if not workload.is_satellite:
            copies = _Copies(workload, setting)
            ours = copies.rate(lambda file: _extract(file, setting.scratch))
            peers = {"pdbufr": copies.rate(partial(_pdbufr, _columns(workload)))} if has_peer else {}
            yield race(f"`extract` to Parquet, {workload.name}", "M values/s", ours, peers, TIMES_PDBUFR)


def global_window(setting: Setting) -> Iterator[Finding]:
    _require("pyarrow")
    file, whole = setting.scratch / "window.bufr", setting.choose(1.0, quick=0.002)
    seconds = []
    for share in (whole / 10, whole):
        written = window.write_window(file, share)
        usage = _extract(file, setting.scratch, "--cycle", window.CYCLE)
        taken = {kind: int(count) for kind, count in re.findall(r"(\w+): (\d+) reports? taken\n", usage.said)}
        if taken != written:
            raise FailureError(f"of the window's reports {written}, only {taken} were taken as distinct")
        seconds.append(usage.seconds * whole / share)
    decoding = _run([*INGESTD, "decode", file]).seconds
    file.unlink()
    ratio = usage.seconds / decoding
    ours, peer = f"{figure(usage.seconds)} s", f"`ingestd decode`: {figure(decoding)} s"
    yield Row(
        "A global window to Parquet", ours, peer, figure(ratio), f"≤ {TIMES_DECODE}", ratio <= TIMES_DECODE
    )
    yield ceiling("A global window, peak memory", "MiB", usage.peak_mib, MAX_MEMORY_MIB)
    yield growth("Ten times a tenth of the window, and the whole", "s", seconds[0], seconds[1], MAX_GROWTH)
    yield Note(f"The global window has {', '.join(f'{n:,} {kind}' for kind, n in written.items())} reports.")


class _Copies:
    """A workload, as files of as many distinct copies as are asked for."""

    def __init__(self, workload: Workload, setting: Setting) -> None:
        self._workload, self._file = workload, setting.scratch / f"{workload.name}.data"
        self._least = setting.choose(SECONDS, quick=0.0)
        self._series = [window.stepped(message, window.YEAR) for message in workload.messages]
        self._made: list[bytes] = []

    def rate(self, run: Callable[[Path], Usage]) -> float:
        """Millions of values a second, start-up included."""
        copies = 1
        while (seconds := run(self._write(copies)).seconds) < self._least and copies < MAX_COPIES:
            copies = min(ceil(copies * 1.25 * self._least / seconds), MAX_COPIES)
        return copies * self._workload.values / seconds / 1e6

    def _write(self, copies: int) -> Path:
        self._made += map(b"".join, islice(zip(*self._series, strict=True), max(copies - len(self._made), 0)))
        self._file.write_bytes(b"".join(self._made[:copies]))
        return self._file


def _columns(workload: Workload) -> tuple[str, str]:
    """ecCodes' names for the workload's temperature and wind speed."""
    is_at_2m = "012004" in decode(workload.messages[0]).subsets[0]
    return ("airTemperatureAt2M", "windSpeedAt10M") if is_at_2m else ("airTemperature", "windSpeed")


def _require(package: str) -> None:
    if find_spec(package) is None:
        raise NoFigureError(f"{package} is not installed")


def _extract(file: Path, scratch: Path, *options: str) -> Usage:
    output = scratch / "extracted.parquet"
    usage = _run([*INGESTD, "extract", file, "--output", output, *options])
    output.unlink()
    return usage


def _pdbufr(columns: Sequence[str], file: Path) -> Usage:
    return _run([sys.executable, "-c", PDBUFR, file, *columns])


def _run(command: Sequence[str | Path]) -> Usage:
    core = {max(os.sched_getaffinity(0))}
    with TemporaryFile() as errors:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as process:
            os.sched_setaffinity(process.pid, core)
            _, status, resources = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        errors.seek(0)
        said = errors.read().decode(errors="replace")
    if process.returncode:
        raise FailureError(first_line(said) or f"a command ended with status {process.returncode}")
    return Usage(seconds, resources.ru_maxrss / 1024, said)
