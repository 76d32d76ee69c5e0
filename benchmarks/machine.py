"""What the figures were measured on."""

import os
import platform
import re
import subprocess
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

import psutil

import ingestd
from benchmarks.errors import NoFigureError
from benchmarks.peers.programs import bufr_dump
from tools.rig.mosquitto import find_mosquitto
from tools.rig.server import NotInstalledError

PACKAGES = (
    "eccodes",
    "eccodeslib",
    "earth2bufr",
    "pybufrkit",
    "pymetdecoder",
    "metar",
    "aiomqtt",
    "paho-mqtt",
)
VERSION = re.compile(r"\d+(?:\.\d+)+")
ABSENT = "absent"


def hardware(scratch: Path) -> str:
    """Call it before the run, for the load to be that of other programs."""
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    mounts = [each for each in psutil.disk_partitions(all=True) if scratch.is_relative_to(each.mountpoint)]
    disk = max(mounts, key=lambda mount: len(mount.mountpoint)).fstype if mounts else "an unknown file system"
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, spool on {disk}, "
        f"load {os.getloadavg()[0]:.1f} at the start"
    )


def versions() -> str:
    found = {"gts-ingestd": ingestd.__version__, "Python": platform.python_version()}
    found |= {name: _of_package(name) for name in PACKAGES}
    # Debian's wreport 3.35 calls itself 3.34.
    found["wreport"] = _stated_by("dpkg-query", "--show", "libwreport-dev") or _stated_by(
        "pkg-config", "--modversion", "libwreport"
    )
    found["bufr_dump"] = _of_program(lambda: bufr_dump()[0], "-V")
    found["Mosquitto"] = _of_program(find_mosquitto, "-h")
    return ", ".join(f"{name} {version or ABSENT}" for name, version in found.items())


def _of_package(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return ""


def _of_program(find: Callable[[], str], flag: str) -> str:
    try:
        return _stated_by(find(), flag)
    except (NoFigureError, NotInstalledError):
        return ""


def _stated_by(*command: str) -> str:
    try:
        stated = VERSION.search(subprocess.run(command, capture_output=True, text=True).stdout)
    except FileNotFoundError:
        return ""
    return stated[0] if stated else ""
