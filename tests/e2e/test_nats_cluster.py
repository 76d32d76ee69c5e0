"""The destination and the source on three real servers, with the limits that are shipped for them."""

import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from ingestd.destinations.settings import NatsDestinationSettings
from ingestd.sources.settings import NatsSourceSettings
from tests.support.intake import MemoryIntake, running
from tests.support.outbox import MemoryOutbox, raw, records
from tests.support.programs import program
from tests.support.waiting import eventually, wait_until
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


async def store(cluster, delivery):
    outbox = MemoryOutbox(delivery)
    async with outbox.served_by(NatsDestinationSettings(**keys(cluster), replicas=3)):
        await outbox.until_delivered(1)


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


def test_a_replay_works_while_a_server_is_dead_and_outlives_its_consumer(cluster):
    payloads = [b"%06d" % number * 1000 for number in range(1500)]
    asyncio.run(store(cluster, records(*payloads)))
    leader = cluster.leader_of("GTS")
    dead = next(each for each in cluster.servers if each is not leader)
    dead.kill()
    command = [sys.executable, CONFIG.parents[1] / "examples" / "replay.py", leader.url, "GTS", "2020-01-01"]
    # Each consumer has one chance in three of being placed on the dead server.
    replays = [subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0) for _ in range(4)]
    try:
        firsts = [each.stdout.readline() for each in replays]
        dead.start()
        # The pipes are full, so all four are still in the middle of the stream.
        for name in wait_until(lambda: leader.ask("CONSUMER.NAMES.GTS").get("consumers")):
            leader.ask(f"CONSUMER.DELETE.GTS.{name}")
        with ThreadPoolExecutor(len(replays)) as pool:
            rests = list(pool.map(lambda each: each.communicate(timeout=90)[0], replays))
    finally:
        for each in replays:
            each.kill()
    assert [(first + rest).split() == payloads for first, rest in zip(firsts, rests, strict=True)] == [
        True
    ] * 4


async def test_a_server_that_is_left_alone_does_not_count_as_up_and_every_server_is_named(cluster):
    await store(cluster, bulletin(0))
    leader = cluster.leader_of("GTS")
    # The leader itself would take 20 seconds to notice.
    alone = next(each for each in cluster.servers if each is not leader)
    dead = [each for each in cluster.servers if each is not alone]
    for server in dead:
        server.kill()
    causes = [f"{alone.url}: stream GTS has no leader", f"{dead[0].url}, {dead[1].url}: Connection refused"]
    async with (outbox := MemoryOutbox()).served_by(NatsDestinationSettings(**keys(cluster), replicas=3)):
        await outbox.until(lambda: any(all(each in detail for each in causes) for _, detail in outbox.faults))
        assert not outbox.is_up
        for server in dead:
            server.start()
        outbox.put(bulletin(1))
        await eventually(lambda: outbox.delivered, timeout=60)


@pytest.mark.parametrize("too_much", [{"replicas": 5}, {"replicas": 3, "max_size": 1 << 60}])
async def test_a_stream_that_the_cluster_cannot_place_is_explained(cluster, too_much):
    async with (outbox := MemoryOutbox()).served_by(NatsDestinationSettings(**keys(cluster), **too_much)):
        await outbox.until(lambda: any("max_file_store" in detail for _, detail in outbox.faults))
    assert any(f"replicas = {too_much['replicas']} needs" in detail for _, detail in outbox.faults)


async def test_the_shipped_limit_lets_a_large_bulletin_through(cluster):
    large = raw(b"AAXX" + b" 12345" * 5_000_000 + b"=")
    intake = MemoryIntake()
    await store(cluster, large)
    async with running(NatsSourceSettings(**keys(cluster)), intake):
        await intake.wait_for(1)
    assert [each.raw() for each in intake.bulletins] == large.payloads
