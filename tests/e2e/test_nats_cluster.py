"""The destination and the source on three real servers, with the limits that are shipped for them."""

import asyncio
from dataclasses import replace

import pytest

from ingestd.destinations.settings import NatsDestinationSettings
from ingestd.sources.settings import NatsSourceSettings
from tests.support.intake import MemoryIntake, running
from tests.support.outbox import MemoryOutbox, raw
from tests.support.programs import program
from tests.support.waiting import eventually
from tools.rig.nats import NatsCluster
from tools.soak.cluster import CONFIG

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    program("nats-server", "nats-server")
    with NatsCluster(tmp_path, (CONFIG / "common.conf").read_text()) as running_cluster:
        yield running_cluster


def keys(cluster):
    return {"type": "nats", "url": cluster.urls, "stream": "GTS", "timeout": 2}


def bulletin(number):
    return replace(raw(b"TEXT %d=" % number), designators=f"S/M/U/K/{number % 40:02}/EGRR")


async def test_each_heading_keeps_its_order_while_the_leaders_change(cluster):
    count, outbox, intake = 3000, MemoryOutbox(), MemoryIntake()
    changes = ["STREAM.LEADER.STEPDOWN.GTS", "CONSUMER.LEADER.STEPDOWN.GTS.ingestd-decoders-0"] * 3
    step = count // len(changes)

    def settle_all():
        while intake.unsettled:
            intake.unsettled.pop()()
        return len(intake.bulletins)

    async with (
        outbox.served_by(NatsDestinationSettings(**keys(cluster), replicas=3)),
        running(NatsSourceSettings(**keys(cluster)), intake),
    ):
        for turn, change in enumerate(changes):
            outbox.put(*map(bulletin, range(turn * step, (turn + 1) * step)))
            await eventually(lambda turn=turn: settle_all() > turn * step, timeout=60)
            while not await asyncio.to_thread(cluster.ask, change):
                settle_all()
        await eventually(lambda: settle_all() and len(set(intake.bodies)) == count, timeout=60)
    assert cluster.ask("STREAM.INFO.GTS")["state"]["messages"] == count
    numbers = [int(body[5:-1]) for body in dict.fromkeys(intake.bodies)]
    assert sorted(numbers, key=lambda number: number % 40) == sorted(
        range(count), key=lambda number: number % 40
    )


async def test_the_shipped_limit_lets_a_large_bulletin_through(cluster):
    large = raw(b"AAXX" + b" 12345" * 5_000_000 + b"=")
    outbox, intake = MemoryOutbox(large), MemoryIntake()
    async with outbox.served_by(NatsDestinationSettings(**keys(cluster), replicas=3)):
        await outbox.until_delivered(1)
    async with running(NatsSourceSettings(**keys(cluster)), intake):
        await intake.wait_for(1)
    assert [each.raw() for each in intake.bulletins] == large.payloads
