import asyncio
import gzip

import pytest
from pydantic import ValidationError

from ingestd.sources import base
from ingestd.sources.settings import MqttSourceSettings
from tests.support.intake import MemoryIntake, running
from tests.support.mosquitto import Mosquitto
from tests.support.traffic import bodies, raw, records
from tests.support.waiting import eventually

TOPIC = "gts/raw/S/M/U/K/01/EGRR"


def settings(broker, topic="gts/raw/#", **keys):
    return MqttSourceSettings(url=broker.url, topics=[topic], **keys)


async def publish(broker, *payloads):
    await asyncio.to_thread(broker.publish, TOPIC, *payloads)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_takes_raw_bulletins_in_order(broker, intake, protocol):
    async with running(settings(broker, protocol=protocol), intake):
        await eventually(lambda: intake.is_up)
        await publish(broker, b"", *map(raw, range(600)))
        await intake.wait_for(600)
    assert [bulletin.raw() for bulletin in intake.items] == [raw(number) for number in range(600)]


async def test_a_payload_that_is_no_bulletin_is_kept_as_damage(broker, intake):
    async with running(settings(broker), intake):
        await eventually(lambda: intake.is_up)
        await publish(broker, b'{"not": "a bulletin"}', raw(1))
        await intake.wait_for(1)
    assert [damage.data for damage in intake.damage] == [b'{"not": "a bulletin"}']


async def test_an_archive_is_expanded_in_its_turn_and_within_the_size_of_a_bulletin(broker):
    intake, too_much = MemoryIntake(bulletin_size=10_000), gzip.compress(bytes(1_000_000))
    async with running(settings(broker), intake):
        await eventually(lambda: intake.is_up)
        await publish(broker, raw(1), gzip.compress(records(2, 3)), too_much, raw(4))
        await intake.wait_for(4)
    assert intake.bodies == bodies(1, 2, 3, 4)
    assert [(damage.cause, damage.data) for damage in intake.damage] == [("limit", too_much)]


async def test_the_session_outlives_a_restart(broker, intake):
    async with running(settings(broker), intake):
        await eventually(lambda: intake.is_up)
    await publish(broker, raw(1))
    async with running(settings(broker), intake):
        await intake.wait_for(1)
    assert intake.bodies == bodies(1)


async def test_what_was_not_committed_is_not_acknowledged(broker, intake, monkeypatch):
    monkeypatch.setattr(base, "GRACE_SECONDS", 0)
    async with running(settings(broker), intake):
        await eventually(lambda: intake.is_up)
        await publish(broker, raw(1))
        await intake.wait_for(1)
        intake.room.clear()
        await publish(broker, raw(2))
        await eventually(lambda: intake.waiting)
    intake.room.set()
    async with running(settings(broker), intake):
        await intake.wait_for(2)
    assert intake.bodies == bodies(1, 2)


async def test_a_shared_subscription_divides_the_traffic(broker):
    one, other = MemoryIntake(), MemoryIntake()
    shared = settings(broker, "$share/decoders/gts/raw/#")
    async with running(shared, one), running(shared, other):
        await eventually(lambda: one.is_up and other.is_up)
        await publish(broker, *map(raw, range(40)))
        await eventually(lambda: len(one.items + other.items) >= 40)
    assert one.bodies
    assert other.bodies
    assert sorted(one.bodies + other.bodies) == bodies(*range(40))


async def test_waits_for_a_broker_that_is_down(tmp_path, intake):
    broker = Mosquitto(tmp_path)
    async with running(settings(broker), intake):
        await eventually(lambda: intake.outages)
        with broker:
            await eventually(lambda: intake.is_up)
    assert intake.outages[0][0] == "connection"


async def test_a_refused_login_is_named_without_its_password(tmp_path, intake):
    with Mosquitto(tmp_path, users={"gts": "right"}) as broker:
        url = broker.url.replace("//", "//gts:mistyped@")
        async with running(MqttSourceSettings(url=url, topics=["#"]), intake):
            await eventually(lambda: intake.outages)
    assert intake.outages[0][0] == "login"
    assert "mistyped" not in str(intake.outages)


@pytest.mark.parametrize("topic", ["", "gts/#/raw", "gts/raw+", "$share/decoders"])
def test_a_wrong_topic_filter_is_refused(topic):
    with pytest.raises(ValidationError, match="is not a"):
        MqttSourceSettings(url="mqtt://127.0.0.1", topics=[topic])
