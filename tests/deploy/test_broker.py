"""Real Mosquitto on the shipped configuration."""

import pytest

from tests.support.deploy import DEPLOY
from tests.support.mosquitto import Mosquitto
from tests.support.programs import program, run

DAEMON, CONSUMER = ("ingestd", "one"), ("consumer", "two")


class ShippedMosquitto(Mosquitto):
    """Only the port, the folders and the account differ."""

    def _write_config(self):
        shipped = DEPLOY / "mosquitto"
        for name in ("ingestd.conf", "ingestd.acl", "listeners.conf"):
            text = (shipped / name).read_text().replace("/etc/mosquitto", str(self.folder))
            (self.folder / name).write_text(text.replace("listener 1883", f"listener {self.port}"))
        (self.folder / "ingestd.passwd").write_text(f"{':'.join(DAEMON)}\n{':'.join(CONSUMER)}\n")
        run(program("mosquitto_passwd", "mosquitto"), "-U", self.folder / "ingestd.passwd", check=True)
        main = self.folder / "main"
        main.write_text(f"user root\npersistence_location {self.folder}/\ninclude_dir {self.folder}\n")
        return main


@pytest.fixture
def broker(tmp_path):
    with ShippedMosquitto(tmp_path) as broker:
        yield broker


def test_only_the_daemon_can_publish(broker):
    def publish(*login):
        client = [program("mosquitto_pub", "mosquitto-clients"), "-h", "127.0.0.1", "-p", broker.port]
        return run(*client, *login, "-V", "5", "-q", "1", "-t", "gts/raw/x", "-m", "x")

    assert publish("-u", "ingestd", "-P", "one") == (0, "")
    for login in ([], ["-u", "ingestd", "-P", "wrong"], ["-u", "consumer", "-P", "two"]):
        assert "not authorized" in publish(*login)[1].lower()


def test_an_absent_consumer_loses_nothing_past_the_default_limit_and_a_restart(broker):
    payloads = [b"%d" % number for number in range(1500)]
    broker.subscribe("gts/#", login=CONSUMER, client_id="absent").close()
    with broker.subscribe("gts/unused", login=DAEMON) as daemon:
        for sent in [daemon.client.publish("gts/raw/x", payload, qos=1) for payload in payloads]:
            sent.wait_for_publish(30)
    broker.restart()
    with broker.subscribe("gts/#", login=CONSUMER, client_id="absent") as consumer:
        consumer.wait_for(len(payloads))
        assert consumer.payloads == payloads
