"""`python -m tools.fuzz`: build the sanitized kernel, and fuzz it on one core."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import click

from tools.fuzz.build import ROOT, SanitizedCopy
from tools.fuzz.seeds import seeds

MAX_INPUT_BYTES = 4096
INPUT_TIMEOUT_SECONDS = 60
TARGETS = ("kernel", "whole")


@click.command()
@click.option(
    "--minutes", type=click.FloatRange(0, min_open=True), default=20.0, help="For each target.  [default: 20]"
)
@click.option(
    "--target",
    "targets",
    type=click.Choice(TARGETS),
    multiple=True,
    default=TARGETS,
    help="The decoders alone, which is fast; or with the framers, layouts and encoders.  [default: both]",
)
@click.option(
    "--folder",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    default=ROOT / "build" / "fuzz",
    help="For the sanitized build, the corpus and the findings.  [default: build/fuzz]",
)
@click.argument("inputs", nargs=-1, type=click.Path(exists=True, dir_okay=False, resolve_path=True))
def main(minutes: float, targets: tuple[str, ...], folder: Path, inputs: tuple[str, ...]) -> None:
    """Fuzz until the time is up or a fault is found. With INPUTS, such as a finding, run only those."""
    if not shutil.which("clang"):
        raise click.ClickException("clang is not installed (Debian: apt install clang libclang-rt-dev llvm)")
    if not find_spec("atheris"):
        raise click.ClickException("atheris is not installed: run `make fuzz`, or install the extra `fuzz`")
    corpus, findings = folder / "corpus", folder / "findings"
    corpus.mkdir(parents=True, exist_ok=True)
    findings.mkdir(exist_ok=True)
    for name, data in seeds().items():
        (corpus / name).write_bytes(data)
    copy = SanitizedCopy(folder)
    copy.build()
    options = {
        "max_total_time": max(round(minutes * 60), 1),
        "max_len": MAX_INPUT_BYTES,
        "timeout": INPUT_TIMEOUT_SECONDS,
        "artifact_prefix": f"{findings}{os.sep}",
        "print_final_stats": 1,
        "print_funcs": 0,
    }
    flags = [f"-{name}={value}" for name, value in options.items()]
    for target in targets:
        command = [sys.executable, "-m", "tools.fuzz.engine", target, *flags, *(inputs or [str(corpus)])]
        if subprocess.run(command, cwd=copy.tree, env=copy.environment()).returncode:
            raise click.ClickException(f"the fuzzer stopped, as reported above; its inputs are in {findings}")
    click.echo("No fault was found.")


if __name__ == "__main__":
    main()
