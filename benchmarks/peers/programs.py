"""The peers from Debian: wreport, through a driver that is built here, and bufr_dump."""

import re
import shutil
import subprocess
from pathlib import Path

from benchmarks.errors import NoFigureError, first_line
from benchmarks.peers.decoder import Decoder
from benchmarks.workloads import Workload

DRIVER_SOURCE = Path(__file__).with_name("wreport.cc")
DUMPED_VALUE = re.compile(rb'"code" : "(?:0|20[45]|2\d\d255)')


def wreport(workload: Workload, scratch: Path) -> Decoder:
    driver, form = _build_driver(scratch), workload.messages[0][:4].decode()

    def run(seconds: float) -> list[bytes]:
        return _output(driver, form, workload.write(scratch), str(seconds)).split()

    return Decoder(int(run(0)[0]), lambda least: float(run(least)[1]))


def bufr_dump() -> list[str]:
    """The command, without its file. The one on the system's own path comes before any in a wheel."""
    if not (program := shutil.which("bufr_dump", path="/usr/bin") or shutil.which("bufr_dump")):
        raise NoFigureError("it is not installed (Debian: libeccodes-tools)")
    return [program, "-jf"]


def dumped_entries(file: Path) -> int:
    """How many values bufr_dump prints. A whole column of a compressed message is one entry."""
    return len(DUMPED_VALUE.findall(_output(*bufr_dump(), file)))


def _build_driver(scratch: Path) -> Path:
    driver = scratch / "wreport-driver"
    if not driver.exists():
        try:
            _output("c++", "-O2", "-std=c++17", DRIVER_SOURCE, "-o", driver, "-lwreport")
        except (NoFigureError, FileNotFoundError):
            raise NoFigureError("its driver cannot be built (Debian: g++ and libwreport-dev)") from None
    return driver


def _output(*command: str | Path) -> bytes:
    result = subprocess.run(command, capture_output=True)
    if result.returncode:
        said = first_line(result.stderr.decode(errors="replace"))
        raise NoFigureError(" ".join(said.split()) or f"it ended with status {result.returncode}")
    return result.stdout
