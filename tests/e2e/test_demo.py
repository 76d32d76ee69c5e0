"""What `make run` starts."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil

from tests.support.daemon import environment
from tools.samples import FOLDER, samples

ROOT = Path(__file__).parents[2]


def test_the_samples_are_what_the_encoder_writes():
    assert {path.name: path.read_bytes() for path in FOLDER.iterdir()} == samples()


def test_it_publishes_the_samples_and_runs_until_ctrl_c(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-m", "tools.demo"],
        cwd=tmp_path,
        env=environment({"PYTHONPATH": str(ROOT)}),
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as demo:
        try:
            shown = ""
            while "Ctrl-C" not in shown and (line := demo.stdout.readline()):
                shown += line
            children = psutil.Process(demo.pid).children(recursive=True)
        finally:
            os.killpg(demo.pid, signal.SIGINT)
    assert "gts/decoded/K/U/L/A/01/CWAO" in shown
    assert "gts/raw/S/A/X/X/01/DEMO" in shown
    assert "land: 4 reports taken" in shown
    assert ",sounding,99001," in (tmp_path / "demo" / "2026050512.csv").read_text()
    assert demo.returncode == 0
    assert len(children) >= 3
    assert [child for child in children if child.is_running()] == []
