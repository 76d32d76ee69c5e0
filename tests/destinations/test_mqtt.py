"""The MQTT destination against real Mosquitto."""

import pytest

from ingestd.destinations.settings import MqttDestinationSettings
from tests.support.mosquitto import Mosquitto
from tests.support.outbox import MemoryOutbox, raw, records
from tests.support.proxy import Proxy
from tests.support.waiting import eventually

FAST = "set_tcp_nodelay true"
DENIED = "I/N/A/X/01/EUMS"
ONLY_SURFACE = "topic readwrite gts/decoded/I/S/#\ntopic read #"
both_versions = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


def to(broker, **keys):
    return MqttDestinationSettings(type="mqtt", url=broker.url, **keys)


def numbered(count, start=0):
    return [b"%d" % number for number in range(start, start + count)]


@both_versions
async def test_payloads_arrive_once_and_in_order(tmp_path, protocol):
    payloads = [*numbered(500), b"x" * 127, b"y" * 16_384, b"z" * 2_100_000]
    outbox = MemoryOutbox(*map(records, payloads[:200]), records(*payloads[200:]))
    with Mosquitto(tmp_path, FAST) as broker, broker.subscribe() as subscriber:
        async with outbox.served_by(to(broker, protocol=protocol)):
            await outbox.until_delivered(201)
        subscriber.wait_for(len(payloads))
    assert subscriber.payloads == payloads
    assert outbox.faults == []


async def test_topics_and_content_types(tmp_path):
    own_topic = records(b"{}")
    own_topic.topic = "origin/a/wis2"
    outbox = MemoryOutbox(records(b"{}"), raw(b"NIL"), own_topic)
    with Mosquitto(tmp_path, FAST) as broker, broker.subscribe() as subscriber:
        async with outbox.served_by(to(broker, prefix="météo/gts/")):
            await outbox.until_delivered(3)
        messages = subscriber.wait_for(3)
    assert [(each.topic, each.properties.ContentType, each.qos) for each in messages] == [
        ("météo/gts/decoded/I/S/M/D/01/OKPR", "application/json", 1),
        ("météo/gts/raw/S/M/U/K/01/EGRR", "text/plain", 1),
        ("origin/a/wis2", "application/json", 1),
    ]


async def test_a_silent_broker_is_noticed_and_nothing_counts_until_it_answers(tmp_path):
    outbox = MemoryOutbox(*map(records, numbered(30)))
    with Mosquitto(tmp_path, FAST) as broker, broker.subscribe() as subscriber, Proxy(broker.port) as proxy:
        async with outbox.served_by(to(proxy, timeout=0.5)):
            await outbox.until_delivered(30)
            proxy.silence()
            outbox.put(*map(records, numbered(70, start=30)))
            await outbox.until(lambda: any("has not answered" in detail for _, detail in outbox.faults))
            assert len(outbox.delivered) == 30
            proxy.restore()
            await outbox.until_delivered(100)
        await eventually(lambda: b"99" in subscriber.payloads)
    assert list(dict.fromkeys(subscriber.payloads)) == numbered(100)


async def test_a_forbidden_topic_stays_owed_and_holds_up_no_other(tmp_path):
    forbidden = [records(payload, designators=DENIED) for payload in (b"a", b"b", b"c")]
    outbox = MemoryOutbox(*forbidden, *map(records, numbered(50)))
    with Mosquitto(tmp_path, FAST, acl=ONLY_SURFACE) as broker:
        async with outbox.served_by(to(broker)):
            await outbox.until_delivered(50)
            assert outbox.refusals == [
                (forbidden[0], f"the broker refused gts/decoded/{DENIED}: Not authorized")
            ]
            assert outbox.faults == []
            broker.acl = None
            broker.restart()
            with broker.subscribe() as subscriber:
                outbox.try_again()
                await outbox.until_delivered(53)
                subscriber.wait_for(3)
    assert subscriber.payloads == [b"a", b"b", b"c"]


@pytest.mark.parametrize(
    ("limit", "protocol"),
    [("max_packet_size", "5"), ("message_size_limit", "5"), ("max_packet_size", "3.1.1")],
)
async def test_a_payload_above_the_limit_is_rejected_and_its_neighbours_go(tmp_path, limit, protocol):
    large = records(b"20", b"x" * 200_000, b"21")
    outbox = MemoryOutbox(*map(records, numbered(20)), large, *map(records, numbered(20, start=22)))
    with (
        Mosquitto(tmp_path, FAST, f"{limit} 100000") as broker,
        broker.subscribe() as subscriber,
        Proxy(broker.port) as proxy,
    ):
        async with outbox.served_by(to(proxy, protocol=protocol)):
            await outbox.until_delivered(40)
        await eventually(lambda: b"41" in subscriber.payloads)
    [(delivery, reason, detail)] = outbox.rejections
    assert (delivery, reason) == (large, "too_large")
    assert "200000 bytes" in detail
    assert "maximum packet size" in detail
    assert list(dict.fromkeys(subscriber.payloads)) == numbered(42)
    assert proxy.connections <= (1 if (limit, protocol) == ("max_packet_size", "5") else 8)


async def test_a_message_that_nobody_subscribes_to_is_counted_and_done(broker):
    outbox = MemoryOutbox(records(b"a", b"b"))
    async with outbox.served_by(MqttDestinationSettings(type="mqtt", url=broker.url)):
        await outbox.until_delivered(1)
    assert (outbox.without_subscriber, outbox.refusals) == (2, [])
