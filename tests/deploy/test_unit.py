import re
import sys

from tests.support.deploy import UNIT
from tests.support.programs import program, run


def test_systemd_finds_nothing_wrong(tmp_path):
    # It insists that the program exists, which here is not where an installation puts it.
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/ingestd/current/bin/ingestd", sys.executable))
    assert run(program("systemd-analyze", "systemd"), "verify", "--recursive-errors=no", unit) == (0, "")


def test_the_exposure_is_two_or_less():
    _, output = run(program("systemd-analyze", "systemd"), "security", "--offline=true", UNIT)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", output)[1]) <= 2.0
