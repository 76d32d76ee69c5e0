"""Installs a wheel, an sdist and the git repository outside the checkout, and runs each.

With the path of another Python as its argument, it installs the sdist with that one.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.rig.daemon import Daemon
from tools.rig.server import HOST, free_port

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = ROOT / "config" / "samples" / "ozone.crex"


def run(*command: str | Path, folder: Path) -> bytes:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout


def check_decode(ingestd: Path, folder: Path) -> None:
    for layout in ("flat", "named", "observations"):
        record = json.loads(run(ingestd, "decode", "--layout", layout, SAMPLE, folder=folder))
        if record["station"] != "71917":
            raise SystemExit(f"{ingestd} decoded the sample wrongly: {record}")


def check_run(ingestd: Path, folder: Path) -> None:
    """A bulletin passes from a folder over a socket to a second daemon, which publishes it on its broker."""
    (folder / "inbox").mkdir()
    shutil.copy(SAMPLE, folder / "inbox")
    address = f"{HOST}:{free_port()}"
    forward = f'[destinations.next]\ntype = "socket"\nconnect = "{address}"'
    with (
        Daemon(folder / "second", args=["--listen", address], program=[ingestd]) as daemon,
        Daemon(folder, forward, args=["--watch", "inbox"], program=[ingestd]),
    ):
        if (status := daemon.get("/")[0]) != 200:
            raise SystemExit(f"{ingestd} answers {status} for its status page")
        daemon.wait_until(lambda: daemon.metric("ingestd_subsets_published_total"), "a published subset")
        if status := daemon.stop():
            raise SystemExit(f"{ingestd} run ended with status {status}")


def main() -> None:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        run(sys.executable, "-m", "build", "--outdir", scratch, ROOT, folder=scratch)
        sources = {"wheel": next(scratch.glob("*.whl")), "sdist": next(scratch.glob("*.tar.gz"))}
        for kind, source in {**sources, "git": f"git+{ROOT.as_uri()}"}.items():
            folder = scratch / kind
            python = sys.argv[1] if kind == "sdist" and sys.argv[1:] else sys.executable
            run(python, "-m", "venv", folder, folder=scratch)
            run(
                folder / "bin/pip",
                "install",
                "--quiet",
                "--disable-pip-version-check",
                str(source),
                folder=folder,
            )
            check_decode(folder / "bin/ingestd", folder)
            check_run(folder / "bin/ingestd", folder)
            print(f"{kind}, with {python}: installs, decodes and runs")


if __name__ == "__main__":
    main()
