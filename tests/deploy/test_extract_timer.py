import re
import shutil
import sys
from pathlib import Path

from tests.support.daemon import environment
from tests.support.deploy import DEPLOY
from tests.support.programs import program, run
from tests.support.reports import bufr, spool_of, station

FOLDER = DEPLOY / "extract"
NOON = 1777982400


def test_systemd_finds_nothing_wrong(tmp_path):
    units = sorted(shutil.copytree(FOLDER, tmp_path / "units").iterdir())
    assert run(program("systemd-analyze", "systemd"), "verify", "--recursive-errors=no", *units) == (0, "")


def test_at_the_timers_time_the_service_writes_the_cycle_up_to_its_cut_off(tmp_path):
    early, late = (bufr([*station(number), ("012101", 280)]) for number in (11001, 11002))
    spool_of(tmp_path / "state", (NOON + 10800, "", early), (NOON + 10801, "", late))
    (tmp_path / "ingestd.toml").write_text('state_dir = "state"\n')
    assert "03,09,15,21:01:00 UTC" in (FOLDER / "ingestd-extract.timer").read_text()
    unit = (FOLDER / "ingestd-extract.service").read_text().replace("\\\n", "")
    script = re.search(r"ExecStart=/bin/sh -c '(.*)'", unit)[1].replace("$$", "$").replace("%%", "%")
    for installed, here in {
        "/opt/ingestd/current/bin": Path(sys.executable).parent,
        "/etc/ingestd": tmp_path,
        "$(date +%s)": NOON + 10860,
    }.items():
        script = script.replace(installed, str(here))
    settings = dict(
        re.findall(r"(\w+)=(\w+)", " ".join(re.findall(r"^Environment=(.*)", unit, re.MULTILINE)))
    )
    status, said = run("sh", "-c", script, env=environment({**settings, "STATE_DIRECTORY": str(tmp_path)}))
    assert status == 0, said
    assert (tmp_path / "ob2026050512").read_bytes() == early
