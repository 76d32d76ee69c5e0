"""`python -m benchmarks [FOLDER] [--only NAME...] [--quick]`."""

import argparse
import shutil
import signal
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import command_line, decoding, extraction, machine, operators, text, workloads
from benchmarks.errors import FailureError, NoFigureError
from benchmarks.live import growth, jetstream, latency, resources, scale_out, throughput
from benchmarks.report import Finding, Note, Row, markdown
from benchmarks.setting import Setting
from tools.rig.server import NotInstalledError, RigError

PARTS: dict[str, Callable[[Setting], Iterator[Finding]]] = {
    "codec": decoding.bufr,
    "crex": decoding.crex,
    "text": text.reports,
    "cli": command_line.flat,
    "layouts": command_line.layouts,
    "extract": extraction.beside_pdbufr,
    "window": extraction.global_window,
    "socket": throughput.synop,
    "satellite": throughput.satellite,
    "roles": scale_out.roles,
    "nats": jetstream.destination,
    "nats-roles": jetstream.roles,
    "latency": latency.at_a_steady_rate,
    "memory": resources.peak_memory,
    "million": resources.memory_over_time,
    "idle": resources.idle,
    "backlog": growth.backlog,
    "history": growth.history,
    "files": growth.watched_files,
    "search": operators.searches,
    "week": operators.simulated_week,
}


def main() -> int:
    options = _parser().parse_args()
    folder, quick = options.folder, options.quick
    try:
        chosen = workloads.read_folder(folder, quick) if folder else workloads.generate(quick)
    except FailureError as error:
        sys.exit(f"benchmarks: {error}")
    findings: list[Finding] = []
    with TemporaryDirectory(prefix="ingestd-bench-") as scratch:
        hardware = machine.hardware(Path(scratch))
        setting = Setting(chosen, Path(scratch), quick, options.released)
        completed = [_run(name, setting, findings) for name in PARTS if name in options.only]
    print(markdown(findings), end="\n\n")
    print(f"Workloads: {'from a folder' if folder else 'generated'}. Machine: {hardware}.")
    print(f"Versions: {machine.versions()}.")
    if quick:
        print("This was a quick run: its sizes are too small for the figures to mean anything.")
    return 0 if all(completed) else 1


def _run(name: str, setting: Setting, findings: list[Finding]) -> bool:
    start = time.monotonic()
    try:
        for finding in PARTS[name](setting):
            findings.append(finding)
            if isinstance(finding, Row):
                print(f"  {finding.measure}: {finding.ours}", file=sys.stderr)
    except (NoFigureError, NotInstalledError) as reason:
        findings += Row(name, "not measured"), Note(f"No figure for {name}: {reason}.")
    except (FailureError, RigError, ConnectionError, TimeoutError) as error:
        findings += Row(name, "failed", met=False), Note(f"{name} failed: {error}.")
        return False
    finally:
        print(f"{name} took {time.monotonic() - start:.0f} s", file=sys.stderr)
    return True


def _program(name: str) -> Path:
    if not (found := shutil.which(name)):
        raise argparse.ArgumentTypeError(f"{name} is not a program that can be run")
    return Path(found)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Measure gts-ingestd beside its peers, and print a Markdown table. A missed target is "
        "not an error. The spool lies in $TMPDIR, which should be on a real disk with 2 GB free.",
    )
    files = ", ".join(f"{name}.bufr" for name in workloads.NAMES)
    parser.add_argument("folder", nargs="?", type=Path, help=f"holds {files}; without it they are generated")
    parser.add_argument(
        "--only", nargs="+", choices=PARTS, default=PARTS, metavar="NAME", help=f"some of: {', '.join(PARTS)}"
    )
    parser.add_argument(
        "--released",
        type=_program,
        metavar="PROGRAM",
        help="the `ingestd` program of the first release, to compare the layouts with",
    )
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that all of it runs")
    return parser


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the daemon and broker are stopped
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
