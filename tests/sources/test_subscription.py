"""What a source makes of the things that a broker tells it."""

import asyncio

import pytest

from ingestd.sources.settings import MqttSourceSettings
from tests.support.intake import running
from tests.support.mosquitto import Mosquitto
from tests.support.scripted_broker import ScriptedBroker, saying
from tests.support.traffic import bodies, raw
from tests.support.waiting import eventually


def settings(broker, topic="gts/raw/#", **keys):
    return MqttSourceSettings(url=broker.url, topics=[topic], **keys)


async def connect_once(settings, intake):
    intake.is_up = False
    async with running(settings, intake):
        await eventually(lambda: intake.is_up or intake.outages)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
@pytest.mark.parametrize("persistent", [False, True])
async def test_a_lost_session_is_reported_also_after_our_own_restart(tmp_path, intake, protocol, persistent):
    with Mosquitto(tmp_path, persistent=persistent) as broker:
        source = settings(broker, protocol=protocol, client_id="reader")
        await connect_once(source, intake)
        await connect_once(source, intake)
        assert intake.warnings == []
        broker.restart()
        await connect_once(source, intake)
    assert [kind for kind, _ in intake.warnings] == ([] if persistent else ["session_lost"])
    assert all(detail.endswith("(client id reader)") for _, detail in intake.warnings)


async def test_a_3_1_1_broker_that_never_reports_a_session_raises_no_alarm(intake):
    """ActiveMQ is such a broker."""
    async with ScriptedBroker(granted=b"\1") as broker:
        for _ in range(2):
            await connect_once(settings(broker, protocol="3.1.1"), intake)
    assert (intake.is_up, intake.warnings, len(broker.versions)) == (True, [], 3)


@pytest.mark.parametrize("keys", [{"client_id": "other"}, {"session_expiry": 0}])
async def test_a_session_that_was_not_asked_for_is_not_lost(broker, intake, keys):
    await connect_once(settings(broker), intake)
    await connect_once(settings(broker, **keys), intake)
    assert (intake.is_up, intake.warnings) == (True, [])


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_qos_0_is_reported_and_its_messages_are_taken(tmp_path, intake, protocol):
    with Mosquitto(tmp_path, "max_qos 0") as broker:
        async with running(settings(broker, protocol=protocol), intake):
            await eventually(lambda: intake.is_up)
            with broker.subscribe("unused") as sender:
                sender.client.publish("gts/raw/a", raw(1))
                await intake.wait_for(1)
    [(kind, detail)] = intake.warnings
    assert (kind, "only QoS 0 for gts/raw/#" in detail) == ("qos_0", True)


@pytest.mark.parametrize(("asked", "kinds"), [(61, ["expiry_cut"]), (60, [])])
async def test_a_cut_expiry_is_reported(intake, asked, kinds):
    async with ScriptedBroker(properties=b"\x11\0\0\0\x3c") as broker:
        await connect_once(settings(broker, session_expiry=asked), intake)
    assert (intake.is_up, [kind for kind, _ in intake.warnings]) == (True, kinds)


@pytest.mark.parametrize(("topic", "is_up"), [("$share/decoders/gts/#", False), ("gts/#", True)])
async def test_a_broker_without_shared_subscriptions(intake, topic, is_up):
    async with ScriptedBroker(properties=b"\x2a\0") as broker:
        await connect_once(settings(broker, topic), intake)
    assert intake.is_up == is_up
    assert all("has no shared subscriptions" in detail for _, detail in intake.outages)


async def test_a_refused_subscription_has_the_brokers_own_words(intake):
    async with ScriptedBroker(granted=saying("ask ops") + b"\x87") as broker:
        await connect_once(settings(broker, client_id="me"), intake)
    assert intake.outages[0][1].endswith('gts/raw/# (Not authorized), saying "ask ops" (client id me)')


@pytest.mark.parametrize("keys", [{"protocol": "5"}, {"protocol": "3.1.1"}, {"session_expiry": 0}], ids=str)
async def test_a_retained_message_is_taken_once(broker, intake, keys):
    def retain(number):
        with broker.subscribe("unused") as sender:
            sender.client.publish("gts/raw/kept", raw(number), qos=1, retain=True).wait_for_publish(20)

    async def take_up_to(number):
        intake.is_up = False
        async with running(settings(broker, **keys), intake):
            await eventually(lambda: intake.is_up)
            await asyncio.to_thread(broker.publish, "gts/raw/live", raw(number))
            await eventually(lambda: bodies(number)[0] in intake.bodies)

    retain(0)
    await take_up_to(1)
    await take_up_to(2)
    assert intake.bodies == bodies(0, 1, 2)
