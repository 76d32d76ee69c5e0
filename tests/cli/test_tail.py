"""`ingestd tail` as a process, against real Mosquitto."""

import signal
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.certificates import Certificates
from tests.support.daemon import INGESTD, environment, ingestd
from tests.support.mosquitto import Mosquitto
from tests.support.waiting import free_port


@contextmanager
def tail(url, *args):
    command = [*INGESTD, "tail", "--broker", url, *args]
    with subprocess.Popen(
        command, env=environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            assert process.stderr.readline().startswith(b"Listening to")
            yield process
        finally:
            process.kill()


def test_each_message_is_one_harmless_line(tmp_path):
    with Mosquitto(tmp_path) as broker, tail(broker.url, "-n", "3") as process:
        broker.publish("elsewhere", b"unwanted")
        broker.publish(
            "gts/x",
            b'{"station": "71917"}',
            b"SMUK01 EGRR 211800\r\r\nAAXX \x1b[2J\r\r\n03772=",
            b"ISMD01 OKPR 211800\r\r\nBUFR\0\0\x10\x04",
            b"one too many",
        )
        assert process.stdout.read().decode().splitlines() == [
            'gts/x {"station": "71917"}',
            r"gts/x SMUK01 EGRR 211800 AAXX \x1b[2J 03772=",
            "gts/x ISMD01 OKPR 211800 [8 bytes of binary data]",
        ]
        assert process.wait() == 0


def test_it_outlasts_a_restart_and_ends_quietly_on_a_closed_pipe(tmp_path):
    with Mosquitto(tmp_path) as broker, tail(broker.url, "--payloads", "own/+") as process:
        broker.restart()
        assert b"trying again" in process.stderr.readline()
        assert process.stderr.readline().startswith(b"Listening to own/+")
        broker.publish("own/1", b"\0\xff")
        assert process.stdout.readline() == b"\0\xff\n"
        process.stdout.close()
        broker.publish("own/1", b"unread")
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_tls_with_a_login_and_ctrl_c(tmp_path):
    files = Certificates(tmp_path)
    (tmp_path / "secret").write_text("sesame\n")
    options = "--ca-file", files.ca, "--cert-file", files.client, "--password-file", tmp_path / "secret"
    with (
        Mosquitto(tmp_path, *files.mosquitto_options, users={"reader": "sesame"}) as broker,
        tail(f"mqtts://reader@127.0.0.1:{broker.port}", *options) as process,
    ):
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("topic", "code", "words"), [("#", 1, "Connection refused"), ("a#", 2, "topic filter")]
)
def test_a_mistake_is_named_without_the_password(topic, code, words):
    result = ingestd("tail", "--broker", f"mqtt://me:sesame@127.0.0.1:{free_port()}", topic)
    assert result.returncode == code
    assert words in result.stderr.splitlines()[-1]
    assert "sesame" not in result.stderr
