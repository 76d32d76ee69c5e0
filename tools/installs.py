"""Installs a wheel, an sdist and the git repository outside the checkout, and runs each."""

import json
import shutil
import subprocess
import sys
import time
import venv
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = ROOT / "config" / "samples" / "ozone.crex"
PATIENCE = 60


def run(*command: str | Path, folder: Path) -> bytes:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout


def check_decode(ingestd: Path, folder: Path) -> None:
    for layout in ("flat", "named", "observations"):
        record = json.loads(run(ingestd, "decode", "--layout", layout, SAMPLE, folder=folder))
        if record["station"] != "71917":
            raise SystemExit(f"{ingestd} decoded the sample wrongly: {record}")


def check_run(ingestd: Path, folder: Path) -> None:
    (folder / "inbox").mkdir()
    shutil.copy(SAMPLE, folder / "inbox")
    command = [str(ingestd), "run", "--watch", "inbox", "--http", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE) as daemon:
        try:
            page = next(event for event in map(json.loads, daemon.stderr or ()) if event["event"] == "ready")
            wait_for_one_subset(page["status_page"])
        finally:
            daemon.terminate()
    if daemon.returncode:
        raise SystemExit(f"{ingestd} run ended with status {daemon.returncode}")


def wait_for_one_subset(page: str) -> None:
    fetch = build_opener(ProxyHandler({})).open
    fetch(page).close()
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        lines = fetch(page + "metrics").read().decode().splitlines()
        if any(
            line.startswith("ingestd_subsets_published_total") and float(line.split()[-1]) for line in lines
        ):
            return
        time.sleep(0.05)
    raise SystemExit("the installed daemon published nothing")


def main() -> None:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        run(sys.executable, "-m", "build", "--outdir", scratch, ROOT, folder=scratch)
        sources = {"wheel": next(scratch.glob("*.whl")), "sdist": next(scratch.glob("*.tar.gz"))}
        for kind, source in {**sources, "git": f"git+{ROOT.as_uri()}"}.items():
            folder = scratch / kind
            venv.create(folder, with_pip=True)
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
            print(f"{kind}: installs, decodes and runs")


if __name__ == "__main__":
    main()
