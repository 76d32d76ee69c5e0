"""The MQTT destination against brokers that behave otherwise than Mosquitto."""

import asyncio

import pytest

from ingestd.destinations.settings import MqttDestinationSettings
from ingestd.net.mqtt.connect import Broker, Session
from ingestd.net.mqtt.settings import BrokerSettings
from tests.support.outbox import MemoryOutbox, records
from tests.support.scripted_broker import ACCEPT, HANG_UP, HOLD, QUOTA_EXCEEDED, ScriptedBroker, saying

OTHER = "I/N/A/X/01/EUMS"
DISCONNECT_NOT_AUTHORIZED = b"\xe0\x01\x87"
DISCONNECT_TOO_LARGE = b"\xe0\x01\x95"


def to(broker, **keys):
    return MqttDestinationSettings(type="mqtt", url=broker.url, **keys)


async def test_a_quota_refusal_stays_owed_and_the_delivery_goes_on_where_it_was_refused():
    limited = records(b"a", b"b", b"c", designators=OTHER)
    outbox = MemoryOutbox(limited, records(b"d", designators=OTHER), records(b"free"))
    async with (
        ScriptedBroker(lambda payload: ACCEPT if payload in (b"a", b"free") else QUOTA_EXCEEDED) as broker,
        outbox.served_by(to(broker)),
    ):
        await outbox.until_delivered(1)
        assert [delivery.payloads for delivery in outbox.delivered] == [(b"free",)]
        assert outbox.refusals == [(limited, f"the broker refused gts/decoded/{OTHER}: Quota exceeded")]
        broker.answer = lambda _: ACCEPT
        outbox.try_again()
        await outbox.until_delivered(3)
    assert broker.accepted == [b"a", b"free", b"b", b"c", b"d"]
    assert broker.versions == [5]


@pytest.mark.parametrize(
    ("answer", "protocol", "outcome", "words"),
    [
        (HANG_UP, "3.1.1", "refusals", "closes the connection on this message"),
        (HANG_UP, "5", "refusals", "closes the connection on this message"),
        (DISCONNECT_NOT_AUTHORIZED, "5", "refusals", "Not authorized"),
        (DISCONNECT_TOO_LARGE, "5", "rejections", "maximum packet size"),
    ],
)
async def test_the_message_that_makes_a_broker_hang_up_is_found(answer, protocol, outcome, words):
    guilty, innocent = (
        records(b"guilty", designators=OTHER),
        [records(b"%d" % number) for number in range(40)],
    )
    outbox = MemoryOutbox(*innocent[:20], guilty, *innocent[20:])
    async with (
        ScriptedBroker(lambda payload: answer if payload == b"guilty" else ACCEPT) as broker,
        outbox.served_by(to(broker, protocol=protocol)),
    ):
        await outbox.until_delivered(40)
    assert outbox.delivered == innocent
    [(delivery, *_, detail)] = getattr(outbox, outcome)
    assert delivery is guilty
    assert words in detail
    assert len(outbox.refusals + outbox.rejections) == 1


async def test_a_broker_that_hangs_up_on_everything_is_down_and_no_message_is_blamed():
    outbox, broker = MemoryOutbox(records(b"a")), ScriptedBroker()
    broker._handle = lambda *_: False
    async with broker, outbox.served_by(to(broker)):
        await outbox.until(lambda: len(outbox.faults) > 4 or outbox.rejections or outbox.refusals)
        assert outbox.rejections + outbox.refusals == []
        del broker._handle
        await outbox.until_delivered(1)


async def test_a_refusal_on_one_topic_repeats_nothing_on_another_with_the_same_designators():
    outbox = MemoryOutbox(records(b"first"), records(b"refused"), records(b"beside"))
    outbox.owed[2].topic = "elsewhere"
    async with (
        ScriptedBroker(lambda payload: QUOTA_EXCEEDED if payload == b"refused" else ACCEPT) as broker,
        outbox.served_by(to(broker)),
    ):
        await outbox.until_delivered(2)
    assert broker.accepted == [b"first", b"beside"]


async def test_a_long_delivery_goes_on_where_the_connection_broke():
    payloads, breaks = [b"%d" % number for number in range(300)], {b"100": HANG_UP}
    outbox = MemoryOutbox(records(*payloads))
    async with (
        ScriptedBroker(lambda payload: breaks.pop(payload, ACCEPT)) as broker,
        outbox.served_by(to(broker, in_flight=5)),
    ):
        await outbox.until_delivered(1)
    assert broker.versions == [5, 5]
    assert list(dict.fromkeys(broker.accepted)) == payloads
    assert len(broker.accepted) <= 305


async def peak_in_flight(broker, outbox, count):
    peak = 0
    while len(outbox.delivered) < count:
        await outbox.until(lambda: broker.held or len(outbox.delivered) == count)
        peak = max(peak, len(broker.held))
        broker.let_go()
    return peak


@pytest.mark.parametrize(
    ("properties", "size", "most"),
    [(b"\x21\x00\x07", 10, 7), (b"", 10, 16), (b"", 150_000, 4)],
    ids=["receive maximum", "in_flight", "bytes"],
)
async def test_many_are_in_flight_but_no_more_than_allowed(properties, size, most):
    outbox = MemoryOutbox(records(*[bytes(size)] * 100))
    async with (
        ScriptedBroker(lambda _: HOLD, properties=properties) as broker,
        outbox.served_by(to(broker, in_flight=16)),
    ):
        assert 1 < await peak_in_flight(broker, outbox, 1) <= most


async def test_a_warning_overtakes_a_backlog_of_large_deliveries():
    outbox = MemoryOutbox(*(records(*[bytes(100_000)] * 6, designators=OTHER) for _ in range(20)))
    async with ScriptedBroker(lambda _: HOLD) as broker, outbox.served_by(to(broker)):
        while len(outbox.delivered) < 5:
            broker.let_go()
            await outbox.until(lambda: broker.held)
        before = len(broker.accepted)
        outbox.put(records(b"warning"), urgent=True)
        await peak_in_flight(broker, outbox, 21)
    assert broker.accepted.index(b"warning") - before <= 12


async def test_a_stop_waits_for_the_answers_in_flight():
    outbox = MemoryOutbox(records(b"a"))
    async with ScriptedBroker(lambda _: HOLD) as broker, outbox.served_by(to(broker)):
        await outbox.until(lambda: broker.held)
        asyncio.get_running_loop().call_later(0.05, broker.let_go)
    assert len(outbox.delivered) == 1


async def test_a_broker_that_hangs_up_on_version_5_is_served_in_3_1_1():
    outbox = MemoryOutbox(records(b"a"))
    async with ScriptedBroker(hangs_up_on_5=True) as broker, outbox.served_by(to(broker)):
        await outbox.until_delivered(1)
    assert broker.versions[-1] == 4


async def test_a_broker_without_qos_1_gets_nothing():
    outbox = MemoryOutbox(records(b"a"))
    async with ScriptedBroker(properties=b"\x24\x00") as broker, outbox.served_by(to(broker)):
        await outbox.until(lambda: outbox.faults)
    assert "QoS 1" in outbox.faults[0][1]
    assert broker.accepted == []


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((QUOTA_EXCEEDED, saying("queue q1 is full")), 'Quota exceeded, saying "queue q1 is full"'),
        ((QUOTA_EXCEEDED, b"\x05\x1f\xff"), "Quota exceeded"),
        (b"\xe0\x09\x87" + saying("read"), 'Not authorized, saying "read"'),
    ],
    ids=["PUBACK", "malformed", "DISCONNECT"],
)
async def test_a_refusal_has_the_brokers_own_words(answer, words):
    outbox = MemoryOutbox(records(b"a"))
    async with ScriptedBroker(lambda _: answer) as broker, outbox.served_by(to(broker)):
        await outbox.until(lambda: outbox.refusals)
    assert outbox.refusals[0][1].endswith(words)


async def test_a_broker_that_has_moved_says_where_to_and_the_fault_names_our_client():
    outbox, moved = MemoryOutbox(records(b"a")), b"\xe0\x0b\x9d" + saying("b:1883", 0x1C)
    async with ScriptedBroker(lambda _: moved) as broker, outbox.served_by(to(broker, client_id="me")):
        await outbox.until(lambda: outbox.faults)
    assert outbox.faults[0][1].endswith("Server moved; it refers us to b:1883 (client id me)")


async def test_refused_topics_are_probed_in_turn_and_one_that_stays_refused_holds_up_no_other():
    refused, copies = {b"%d" % number for number in range(30)}, []
    outbox = MemoryOutbox(*(records(b"%d" % number, designators=f"I/{number}") for number in range(30)))

    def answer(payload):
        copies.append(payload)
        return 0x83 if payload in refused else ACCEPT

    def after_a_round(condition):
        outbox.try_again()
        return condition

    async with ScriptedBroker(answer) as broker, outbox.served_by(to(broker)):
        await outbox.until(lambda: after_a_round(len(copies) >= 32))
        assert len(copies) == 32
        assert copies[30] != copies[31]
        refused = {b"0"}
        await outbox.until(lambda: after_a_round(len(outbox.delivered) == 29))
    assert len(copies) <= 32 + 29 + 3


async def test_a_broker_that_refuses_5_only_without_properties_is_used_in_3_1_1():
    """ActiveMQ does so. It hangs up on a CONNECT with properties, which a source's session needs."""
    versions = []

    async def serve(reader, writer):
        connect = await reader.read(1000)
        versions.append(connect[8])
        if connect[8] == 4 or not connect[12]:
            writer.write(b"\x20\x02\0" + bytes([connect[8] == 5]))
            await reader.read(1000)
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        settings = BrokerSettings(url=f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        async with Broker(settings).connect(Session("reader", expiry=60)) as connection:
            assert not connection.version_5
    assert versions == [5, 4, 5, 4]
