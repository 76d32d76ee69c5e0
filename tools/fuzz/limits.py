"""`python -m tools.fuzz.limits`: what hostile input costs `ingestd decode` in 1 GiB of address space."""

import os
import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import NamedTuple

import click

from tools.fuzz.hostile import FLOODS, IN_PROPORTION, NEAR_THE_LIMIT, PAST_A_LIMIT

ADDRESS_SPACE_BYTES = 1 << 30
CPU_SECONDS = 300
LAYOUTS = ("flat", "named", "observations", "csv")
INPUTS = PAST_A_LIMIT | NEAR_THE_LIMIT | FLOODS | IN_PROPORTION


class Outcome(NamedTuple):
    """How one run of `ingestd decode` ended, and the time and memory that it took."""

    status: int
    errors: list[str]
    seconds: float
    """Of CPU time."""
    megabytes: float
    """The peak of resident memory."""


def capped_decode(path: Path, *options: str) -> Outcome:
    """The records are thrown away."""
    command = [str(Path(sys.executable).with_name("ingestd")), "decode", *options, path.name]
    with TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            command, cwd=path.parent, stdout=subprocess.DEVNULL, stderr=errors, preexec_fn=_cap
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        errors.seek(0)
        lines = errors.read().splitlines()
    return Outcome(process.returncode, lines, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def _cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE_BYTES, ADDRESS_SPACE_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))


def _write(name: str, path: Path) -> None:
    path.write_bytes(INPUTS[name]())


@click.command()
@click.argument("words", nargs=-1)
def main(words: tuple[str, ...]) -> None:
    """Measure every hostile input, or those with one of WORDS in their name."""
    # A child's peak of memory starts at its parent's, so another process makes the inputs.
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1) as maker:
        path = Path(folder) / "input"
        for name in INPUTS:
            if words and not any(word in name for word in words):
                continue
            maker.submit(_write, name, path).result()
            for layout in LAYOUTS if name in NEAR_THE_LIMIT else LAYOUTS[:1]:
                status, errors, seconds, megabytes = capped_decode(path, "--text", "--layout", layout)
                last = f"{len(errors)} lines, {errors[-1]}" if errors else ""
                click.echo(f"{name:34}{layout:13}{seconds:5.1f} s{megabytes:5.0f} MiB  exit {status}  {last}")


if __name__ == "__main__":
    main()
