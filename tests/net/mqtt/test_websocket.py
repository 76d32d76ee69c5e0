"""MQTT over WebSockets, with Mosquitto."""

import pytest

from ingestd.destinations.settings import MqttDestinationSettings
from ingestd.net.mqtt.connect import Broker, NetError, Session
from ingestd.net.mqtt.settings import BrokerSettings, parse_url
from ingestd.sources.settings import MqttSourceSettings
from tests.support.certificates import Certificates
from tests.support.intake import MemoryIntake, running
from tests.support.outbox import MemoryOutbox, raw
from tests.support.waiting import eventually
from tests.support.websockets import WebSocketMosquitto
from tests.support.wis2 import Cache


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("ws://hub", "ws://hub:80/mqtt"),
        ("WSS://user:p/a@ss@hub/", "wss://hub:443/"),
        ("wss://[::1]:8443/a/b?token=secret", "wss://[::1]:8443/a/b"),
        ("mqtts://hub/", "mqtts://hub:8883"),
    ],
)
def test_url(text, shown):
    url = parse_url(text)
    assert str(url) == shown
    assert "secret" not in repr(url)


@pytest.mark.parametrize("text", ["mqtt://hub/mqtt", "ws://hub/a b", "ws://hub/a#b", "http://hub"])
def test_wrong_url(text):
    with pytest.raises(ValueError, match="a broker's URL is"):
        parse_url(text)


@pytest.mark.parametrize(("scheme", "protocol"), [("ws", "5"), ("ws", "3.1.1"), ("wss", "auto")])
async def test_bulletins_pass_from_a_destination_to_a_source(tmp_path, port, scheme, protocol):
    keys, options = {"url": f"{scheme}://127.0.0.1:{port}/mqtt", "protocol": protocol}, []
    if scheme == "wss":
        files = Certificates(tmp_path)
        keys["tls"], options = {"ca_file": files.ca}, files.mosquitto_options[:-1]
    sent = [b"TEXT %d " % number + b"/" * (70_000 if number == 50 else number) for number in range(100)]
    intake, outbox = MemoryIntake(), MemoryOutbox(*map(raw, sent))
    with WebSocketMosquitto(tmp_path, port, *options):
        async with running(MqttSourceSettings(topics=["gts/#"], **keys), intake):
            await eventually(lambda: intake.is_up, what=lambda: intake.outages)
            async with outbox.served_by(MqttDestinationSettings(type="mqtt", **keys)):
                await outbox.until_delivered(100)
                await intake.wait_for(100)
    assert (intake.bodies, intake.outages, outbox.faults) == (sent, [], [])


async def test_a_source_connects_again_after_a_restart(tmp_path, port):
    intake = MemoryIntake()
    with WebSocketMosquitto(tmp_path, port) as broker:
        async with running(MqttSourceSettings(url=f"ws://127.0.0.1:{port}", topics=["gts/#"]), intake):
            await eventually(lambda: intake.is_up)
            broker.restart()
            await eventually(lambda: intake.outages and intake.is_up)
    assert intake.outages[0][0] == "connection"


async def test_a_web_server_without_mqtt_is_named_as_such():
    with Cache() as server, pytest.raises(NetError, match="opens no WebSocket for MQTT") as caught:
        async with Broker(BrokerSettings(url=server.offer(404).replace("http", "ws"))).connect(Session("a")):
            pass
    assert caught.value.fault == "protocol"
