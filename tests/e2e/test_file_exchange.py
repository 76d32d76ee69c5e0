"""The examples of docs/file-exchange.md, with the real OpenSSH, lftp and Sarracenia."""

import getpass
import random
import re
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.daemon import environment
from tests.support.messages import synop_bufr
from tests.support.programs import program, run
from tests.support.switch import headed
from tests.support.traffic import envelope, raw
from tools.rig.mosquitto import Mosquitto
from tools.rig.server import Server
from tools.rig.transfer import FtpServer, Sshd
from tools.soak.accounts import archived_bulletins

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs/file-exchange.md").read_text()
BULLETINS = [
    raw(1),
    headed("ISMD01 DEMO 051200 CCA", synop_bufr()),
    headed("EIDA41 DEMO 051200", random.Random(0).randbytes(200_000) + b"\r\r\n\x03\0\n"),
]
FILE = b"".join(b"%08d00%b" % (len(each), each) for each in map(envelope, BULLETINS))


def example(title, language):
    section = PAGE.partition(f"# {title}\n")[2]
    return re.search(rf"^```{language}\n(.*?)^```", section, re.MULTILINE | re.DOTALL)[1]


@pytest.fixture
def centre(daemon):
    return lambda name="daemon": daemon(example("Exchanging files with other centres", "toml"), name=name)


def wait_for_bulletins(ingestd, folder):
    def arrived():
        return sorted(archived_bulletins(folder.glob("DEMO*.b")))

    ingestd.wait_until(lambda: len(arrived()) >= len(BULLETINS), "the bulletins")
    assert arrived() == sorted(BULLETINS)


def shell(script, folder, **variables):
    env = environment({"HOME": str(folder), **variables})
    status, said = run("bash", "-e", "-c", script, cwd=folder, env=env, timeout=60)
    assert status == 0, said


def test_another_centre_uploads_by_sftp(centre, tmp_path):
    program("sshd", "openssh-server")
    ingestd, title = centre(), "Let another centre upload by SFTP"
    config = example(title, "text").replace("partner", getpass.getuser())
    with Sshd(tmp_path, config.replace("/var/spool/ingestd", str(ingestd.folder))) as sshd:
        (tmp_path / "ssh_config").write_text(sshd.client_config("centre"))
        (tmp_path / "EXMP00000001.b").write_bytes(FILE)
        shell(example(title, "sh"), tmp_path)
    wait_for_bulletins(ingestd, ingestd.folder / "outbox")


@pytest.mark.parametrize("protocol", ["sftp", "ftp"])
def test_files_are_fetched_from_one_centre_and_sent_to_another(centre, tmp_path, protocol):
    program("lftp", "lftp")
    program("sshd", "openssh-server")
    ingestd, there = centre(), tmp_path / "there"
    for folder in ("to-us", "from-us"):
        (there / folder).mkdir(parents=True)
    (there / "to-us/EXMP00000001.b").write_bytes(FILE)
    (there / "to-us/EXMP00000002.b.tmp").write_bytes(FILE[:30])
    with Sshd(tmp_path) if protocol == "sftp" else FtpServer(tmp_path, there) as server:
        if protocol == "sftp":
            (ingestd.folder / "ssh_config").write_text(server.client_config("centre"))
        peer = f"sftp://centre{there}" if protocol == "sftp" else server.url
        shell(example("Fetch files by SFTP or FTP", "sh"), ingestd.folder, PEER=f"{peer}/to-us")
        wait_for_bulletins(ingestd, ingestd.folder / "outbox")
        shell(example("Send files by SFTP or FTP", "sh"), ingestd.folder, PEER=f"{peer}/from-us")
    wait_for_bulletins(ingestd, there / "from-us")
    assert [path.name for path in (there / "to-us").iterdir()] == ["EXMP00000002.b.tmp"]
    assert not any((ingestd.folder / "outbox").iterdir())
    if protocol == "ftp":
        assert re.search(r"STOR \S+/DEMO\d{8}\.b\.tmp", server.log())


class Sarracenia(Server):
    """One flow of Sarracenia, with its configuration and state in a home folder of its own."""

    def __init__(self, folder, flow, config, broker):
        self._flow = flow
        home = {
            "HOME": str(folder),
            "XDG_CONFIG_HOME": f"{folder}/config",
            "XDG_CACHE_HOME": f"{folder}/cache",
        }
        super().__init__("sr3", folder, environment(home))
        file = folder / f"config/sr3/{flow}.conf"
        file.parent.mkdir(parents=True)
        (folder / f"cache/sr3/{flow}").mkdir(parents=True)
        file.write_text(config.replace("localhost:1883", f"127.0.0.1:{broker.port}"))
        (folder / "config/sr3/credentials.conf").write_text(f"mqtt://sr3:word@127.0.0.1:{broker.port}\n")

    def command_line(self):
        # This is the process that `sr3 start` leaves running.
        return [sys.executable, "-m", "sarracenia.instance", "--no", "1", "start", self._flow]

    def log(self):
        return "".join(path.read_text() for path in self.folder.glob("cache/sr3/log/*.log"))

    def is_ready(self):
        return any(self.folder.glob("cache/sr3/*/*/*.pid"))


def test_bulletins_go_to_sarracenia_and_come_back_unchanged(centre, tmp_path):
    program("mosquitto", "mosquitto")
    first, second = centre("first"), centre("second")
    flows = {
        "subscribe/to_ingestd": ("Take bulletins from Sarracenia", second),
        "watch/from_ingestd": ("Give bulletins to Sarracenia", first),
    }
    with Mosquitto(tmp_path, "log_type all", users={"sr3": "word"}) as broker, ExitStack() as running:
        for name, (title, ingestd) in flows.items():
            config = example(title, "text").replace("/var/spool/ingestd", str(ingestd.folder))
            config = config.replace("/var/spool/sr3", str(tmp_path))
            running.enter_context(Sarracenia(tmp_path / name, name, config, broker))
            broker.wait_until(lambda: "SUBACK" in broker.log(), "the subscription")
        (first.folder / "inbox/file").write_bytes(FILE)
        wait_for_bulletins(second, second.folder / "outbox")
    assert second.metric("ingestd_quarantined_total") == 0
