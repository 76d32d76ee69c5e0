"""Connecting and subscribing. These would also notice a change in what we rely on in aiomqtt and paho."""

import asyncio
import select

import pytest

from ingestd.net.mqtt.connect import Broker, NetError, Session
from ingestd.net.mqtt.connection import MqttConnection
from ingestd.net.mqtt.settings import BrokerSettings
from tests.support.certificates import Certificates
from tests.support.mosquitto import Mosquitto
from tests.support.proxy import Proxy

both_versions = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


def connect(url, session=None, **keys):
    return Broker(BrokerSettings(url=url, **keys)).connect(session or Session("test"))


async def failure(url, **keys):
    with pytest.raises(NetError) as caught:
        async with connect(url, **keys):
            pass
    return caught.value.fault, str(caught.value)


async def receive(connection, count):
    messages = []
    while len(messages) < count:
        messages += await connection.receive()
    return messages


@both_versions
async def test_only_what_the_caller_acknowledged_is_not_sent_again(tmp_path, protocol):
    session = Session("reader", expiry=60)
    with Mosquitto(tmp_path) as broker:
        async with connect(broker.url, session, protocol=protocol) as connection:
            await connection.subscribe(["a/#"])
            broker.publish("a/b", b"1", b"2", b"3")
            connection.acknowledge((await receive(connection, 3))[:1])
            await connection.subscribe(["a/#"])  # once answered, the broker has read the acknowledgement
        async with connect(broker.url, session, protocol=protocol) as connection:
            assert [each[:2] for each in await receive(connection, 2)] == [("a/b", b"2"), ("a/b", b"3")]


async def test_more_than_the_inbox_holds_arrives_whole(tmp_path):
    payloads = [bytes([number]) * 1_000_000 for number in range(12)]
    with Mosquitto(tmp_path) as broker:
        async with connect(broker.url) as connection:
            await connection.subscribe(["a"])
            await asyncio.to_thread(broker.publish, "a", *payloads)
            first = await connection.receive()
            assert len(first) < 12
            assert [each.payload for each in first + await receive(connection, 12 - len(first))] == payloads


async def test_an_idle_link_is_kept_alive_and_its_silence_is_noticed(tmp_path):
    with Mosquitto(tmp_path) as broker, Proxy(broker.port) as proxy:
        async with connect(proxy.url, keep_alive=1, timeout=1) as connection:
            proxy.silence()
            with pytest.raises(NetError, match="has not answered for 1 s"):
                await connection.receive()
    assert proxy.swallowed > 0


async def test_a_passing_failure_causes_no_fall_back(tmp_path):
    with Mosquitto(tmp_path) as broker, Proxy(broker.port) as proxy:
        proxy.turn_away = 1
        async with connect(proxy.url) as connection:
            assert connection.version_5
        proxy.turn_away = 2
        assert (await failure(proxy.url))[0] == "connection"


@both_versions
async def test_logins(tmp_path, monkeypatch, protocol):
    secret = tmp_path / "secret"
    secret.write_text("s3säme\r\n  \r\n", encoding="utf-16")
    monkeypatch.setenv("WRONG", "guess")
    keys = {"protocol": protocol, "username": "gts"}
    with Mosquitto(tmp_path, users={"gts": "s3säme"}) as broker:
        async with connect(broker.url, password_file=secret, **keys):
            pass
        refused = await failure(broker.url, password_env="WRONG", **keys)
        unread = await failure(broker.url, password_file=tmp_path / "absent", **keys)
    assert refused == ("login", "the broker refused the login: Not authorized")
    assert unread == ("login", f"cannot read {tmp_path / 'absent'}: No such file or directory")


async def test_tls_faults_are_named_truly(tmp_path):
    ours, theirs = Certificates(tmp_path / "ours"), Certificates(tmp_path / "theirs")
    good = {"ca_file": ours.ca, "cert_file": ours.client}
    with Mosquitto(tmp_path, *ours.mosquitto_options) as broker:
        url = f"mqtts://127.0.0.1:{broker.port}"
        async with connect(url, tls=good) as connection:
            await connection.subscribe(["a"])
        for tls, words in [
            (good | {"ca_file": theirs.ca}, "its certificate is not accepted"),
            (None, "its certificate is not accepted"),
            ({"ca_file": ours.ca}, "refused our client certificate"),
            (good | {"cert_file": theirs.client}, "refused our client certificate"),
            (good | {"cert_file": ours.ca}, "not a certificate and its key"),
        ]:
            fault, detail = await failure(url, tls=tls)
            assert (fault, words in detail) == ("certificate", True), detail
        assert "mqtts://" in (await failure(broker.url))[1]


async def test_a_refused_certificate_is_named_though_the_login_meets_the_reset(tmp_path, monkeypatch):
    files, connect_link, write = Certificates(tmp_path), MqttConnection.connect, MqttConnection.write

    async def connect_and_read_nothing(connection, *arguments):
        await connect_link(connection, *arguments)
        connection._layers[0].pause_reading()

    def write_after_the_reset(connection, data):
        if not connection._layers[0].is_closing():
            poll = select.poll()
            poll.register(connection._socket, select.POLLHUP)
            assert poll.poll(10_000)
        write(connection, data)

    monkeypatch.setattr(MqttConnection, "connect", connect_and_read_nothing)
    monkeypatch.setattr(MqttConnection, "write", write_after_the_reset)
    with Mosquitto(tmp_path, *files.mosquitto_options) as broker:
        fault, detail = await failure(f"mqtts://127.0.0.1:{broker.port}", tls={"ca_file": files.ca})
    assert (fault, "refused our client certificate" in detail) == ("certificate", True), detail


async def test_a_trusted_certificate_for_another_host_is_refused(tmp_path):
    files = Certificates(tmp_path, host="elsewhere.test")
    with Mosquitto(tmp_path, *files.mosquitto_options) as broker:
        fault, detail = await failure(f"mqtts://127.0.0.1:{broker.port}", tls={"ca_file": files.ca})
    assert fault == "certificate"
    assert "mismatch" in detail


async def test_a_server_of_another_kind_is_named():
    async def web_server(reader, writer):
        await reader.read(1)
        writer.write(b"HTTP/1.1 400 Bad Request\r\n" * 10)
        await reader.read()
        writer.close()

    async with await asyncio.start_server(web_server, "127.0.0.1", 0) as server:
        fault, detail = await failure(f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}")
    assert fault == "protocol"
    assert "not MQTT" in detail


@pytest.mark.parametrize("url", ["mqtt://me:p%40ss@host", "mqtt://me:p@ss@host:1883/"])
def test_a_password_in_the_url_is_used_and_never_shown(url):
    settings = BrokerSettings(url=url)
    assert settings.login() == ("me", "p@ss")
    assert "p@ss" not in f"{settings!r} {settings.url} {settings.model_dump()} {settings.model_dump_json()}"
