"""The installer on a scratch root. To spare a build, each release runs the ingestd that is under test."""

import os
import sys

import pytest

from tests.support.deploy import DEPLOY, unit_settings
from tests.support.programs import program, run

PYTHON_THAT_BUILDS_NOTHING = f"""#!/bin/sh
mkdir "$3/bin"
ln -s /bin/true "$3/bin/python"
printf '#!/bin/sh\\nexec "{sys.executable}" -m ingestd "$@"\\n' >"$3/bin/ingestd"
chmod +x "$3/bin/ingestd"
"""


@pytest.fixture
def root(tmp_path):
    return tmp_path / "scratch root"


@pytest.fixture
def install(tmp_path, root):
    program("systemd-sysusers", "systemd")
    program("mosquitto_passwd", "mosquitto")
    if os.geteuid() != 0:
        pytest.skip("only root can give files to the service's user")
    python = tmp_path / "python"
    python.write_text(PYTHON_THAT_BUILDS_NOTHING)
    python.chmod(0o755)
    command = [DEPLOY / "install.sh", "--mosquitto", "--root", root]
    return lambda: run(*command, env=os.environ | {"PYTHON": str(python)})


def test_an_installation_has_all_that_the_unit_names(install, root):
    code, output = install()
    assert code == 0, output
    unit = unit_settings()
    executable, *_, config = unit["ExecStart"][0].split()
    password = unit["LoadCredential"][0].partition(":")[2]
    for path in (executable, config, password, *unit["ReadWritePaths"]):
        assert (root / path[1:]).exists()
    assert (root / "etc/systemd/system/multi-user.target.wants/ingestd.service").is_symlink()

    (account,) = [line.split(":") for line in (root / "etc/passwd").read_text().splitlines()]
    assert [account[0]] == unit["User"]
    assert (root / "var/spool/ingestd/inbox").stat().st_uid == int(account[2]) != 0
    secret = root / password[1:]
    assert secret.stat().st_mode & 0o077 == 0
    assert secret.read_text().strip() not in output + (root / "etc/mosquitto/ingestd.passwd").read_text()


def test_an_upgrade_keeps_the_operators_files_and_a_refused_one_changes_nothing(install, root):
    home, config = root / "opt/ingestd", root / "etc/ingestd/ingestd.toml"
    install()
    first = (home / "current").resolve()
    config.write_text("workers = 3\n")
    kept = [config, root / "etc/ingestd/credentials/mqtt-password", root / "etc/mosquitto/ingestd.passwd"]
    before = [file.read_text() for file in kept]
    (home / "releases/older").mkdir()

    assert install()[0] == 0
    second = (home / "current").resolve()
    assert (home / "previous").resolve() == first != second
    assert [file.read_text() for file in kept] == before

    config.write_text("wokers = 3\n")
    code, output = install()
    assert code == 1
    assert "wokers" in output
    assert (home / "current").resolve() == second
    assert set((home / "releases").iterdir()) == {first, second}


def test_the_manuals_uninstall_removes_all_that_was_installed(install, root):
    assert install()[0] == 0
    section = (DEPLOY.parent / "docs/operations.md").read_text().split("## Uninstall")[1].split("\n## ")[0]
    assert run("systemctl", f"--root={root}", "disable", "ingestd")[0] == 0
    for line in section.splitlines():
        if line.startswith("sudo rm "):
            arguments = [root / word[1:] if word.startswith("/") else word for word in line.split()[1:]]
            code, output = run(*arguments)
            assert code == 0, output
    left = {path.relative_to(root).as_posix() for path in root.rglob("*") if not path.is_dir()}
    # `userdel` takes the account out of these.
    assert left <= {"etc/passwd", "etc/group", "etc/shadow", "etc/gshadow", "etc/.pwd.lock"}
