"""The NATS source against a real server."""

import asyncio
import gzip

import nats
import pytest

from ingestd.destinations.settings import NatsDestinationSettings
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.heading import Heading
from ingestd.model import Wis2Identity
from ingestd.net.nats import backlogs
from ingestd.sources.nats import consumer
from ingestd.sources.settings import NatsSourceSettings
from tests.support.intake import MemoryIntake, running
from tests.support.messages import synop_bufr
from tests.support.nats import NatsServer, running_server  # noqa: F401
from tests.support.outbox import MemoryOutbox
from tests.support.outbox import raw as raw_delivery
from tests.support.proxy import Proxy
from tests.support.traffic import bodies, body, raw
from tests.support.waiting import eventually

PARTITIONED = "gts-ingestd prefix=gts partitions=4"


def settings(server, **keys):
    return NatsSourceSettings(**{"url": server.url, "stream": "GTS"} | keys)


async def unacknowledged(server, count, partition=0):
    await eventually(
        lambda: server.consumer(partition).get("num_ack_pending") == count,
        what=lambda: server.consumer(partition),
    )


async def test_a_message_is_acknowledged_only_once_it_is_settled(server):
    intake = MemoryIntake()
    async with running(settings(server), intake):
        await eventually(lambda: intake.outages)
        assert "there is no stream GTS yet" in intake.outages[0][1]
        server.make_stream()
        await server.publish(raw(1), b"", b"no bulletin \xff", raw(2))
        await intake.wait_for(2)
        await unacknowledged(server, 4)
        for settle in intake.unsettled[1:]:
            settle()
        await unacknowledged(server, 1)
    assert intake.bodies == bodies(1, 2)
    assert [each.data for each in intake.damage] == [b"no bulletin \xff"]
    assert intake.provenances[-1].place == "GTS message 4"


async def test_members_share_the_partitions_and_each_group_gets_all(server):
    server.make_stream(description=PARTITIONED)
    for number in range(8):
        await server.publish(raw(number), subject=f"gts.raw.S.M.U.K.01.EGRR.{number % 4}")
    await server.publish(b"{}", subject="gts.decoded.S.M.U.K.01.EGRR.0")
    first, second, whole = MemoryIntake(), MemoryIntake(), MemoryIntake()
    async with running(settings(server, member="1/2"), first):
        await first.wait_for(4)
        await eventually(lambda: first.backlogs)
        assert first.backlogs == {("decoders", partition): 2 for partition in range(4)}
        assert first.partitions_read == [0, 2]
        async with (
            running(settings(server, member="2/2"), second),
            running(settings(server, group="test"), whole),
        ):
            await second.wait_for(4)
            await whole.wait_for(8)
    assert (sorted(first.bodies), sorted(second.bodies)) == (bodies(0, 2, 4, 6), bodies(1, 3, 5, 7))
    assert (first.partitions_read, first.backlogs, whole.damage) == ([], {}, [])


@pytest.mark.parametrize(
    ("description", "keys", "words"),
    [
        ("", {"member": "1/2"}, "has no partitions to share"),
        (PARTITIONED, {"member": "1/5"}, "has 4 partitions to share"),
        (PARTITIONED, {"partitions": 8}, "has 4 partitions, not 8"),
    ],
)
async def test_a_share_that_the_stream_cannot_give_is_explained(server, description, keys, words):
    server.make_stream(description=description)
    async with running(settings(server, **keys), intake := MemoryIntake()):
        await eventually(lambda: intake.outages)
    assert words in intake.outages[0][1]


@pytest.mark.parametrize("retention", ["limits", "workqueue"])
async def test_a_backlog_that_is_read_is_not_taken_for_a_loss(server, monkeypatch, retention):
    monkeypatch.setattr(backlogs, "BACKLOG_SECONDS", 0.02)
    server.make_stream(retention=retention)
    await server.publish(*map(raw, range(1100)))

    def settle_all():
        while intake.unsettled:
            intake.unsettled.pop()()
        return intake.backlogs == {("decoders", 0): 0}

    async with running(settings(server), intake := MemoryIntake()):
        await eventually(lambda: intake.backlogs == {("decoders", 0): 1100})
        await eventually(settle_all)
    assert (len(intake.bodies), intake.removed) == (1100, [])


@pytest.mark.parametrize("retention", ["limits", "workqueue"])
async def test_a_successor_gets_just_what_was_not_settled_and_ahead_of_what_is_new(server, retention):
    server.make_stream(retention=retention)
    await server.publish(*map(raw, range(100)))
    async with running(settings(server), lost := MemoryIntake()):
        await lost.wait_for(100)
        for settle in lost.unsettled[1::2]:
            settle()
        await unacknowledged(server, 50)
    await server.publish(*map(raw, range(100, 110)))
    async with running(settings(server), successor := MemoryIntake()):
        await successor.wait_for(60)
    assert successor.bodies == bodies(*range(0, 100, 2), *range(100, 110))
    assert server.consumer()["config"]["ack_wait"] == consumer.ACK_WAIT_SECONDS * 10**9


async def test_what_is_lost_on_the_way_comes_in_its_place_and_nothing_in_hand_comes_twice(server):
    server.make_stream()
    await server.publish(*map(raw, range(10)))
    with Proxy(server.port) as proxy:
        async with running(settings(server, url=f"nats://127.0.0.1:{proxy.port}"), intake := MemoryIntake()):
            await intake.wait_for(10)
            proxy.silence()
            await server.publish(*map(raw, range(10, 20)))
            proxy.restore()
            proxy.drop()
            await server.publish(*map(raw, range(20, 30)))
            await intake.wait_for(30)
            for settle in intake.unsettled:
                settle()
            await unacknowledged(server, 0)
    assert intake.bodies == bodies(*range(30))


@pytest.mark.parametrize("then", [(), (3,)], ids=["at the end", "in the middle"])
async def test_a_delivery_that_went_astray_on_a_sound_connection_is_noticed(server, monkeypatch, then):
    monkeypatch.setattr(consumer, "PULL_SECONDS", 0.2)
    server.make_stream()
    intake = MemoryIntake()
    intake.room.clear()
    await server.publish(raw(1))
    async with running(settings(server), intake), await nats.connect(server.url) as other:
        await eventually(lambda: intake.waiting and not server.consumer()["num_waiting"])
        await server.publish(raw(2), *map(raw, then))
        stray = await other.request(
            "$JS.API.CONSUMER.MSG.NEXT.GTS.ingestd-decoders-0", b"1", 10, old_style=True
        )
        assert stray.data == raw(2)
        intake.room.set()
        await intake.wait_for(2 + len(then))
    assert intake.bodies == bodies(1, 2, *then)


async def test_large_messages_keep_their_place(tmp_path):
    large = [b"AAXX 21181 %d" % number + b" 12345" * 300_000 + b"=" for number in range(2)]
    expected = [body(1), *large, body(2)]
    with NatsServer(tmp_path, "max_payload: 4MB") as server:
        server.make_stream()
        await server.publish(*(b"SMUK01 EGRR 211800\r\r\n" + each for each in expected))
        for intake in (MemoryIntake(), MemoryIntake()):
            async with running(settings(server), intake):
                await intake.wait_for(4)
            assert intake.bodies == expected


async def test_a_stream_that_is_made_again_is_read_from_its_start(server):
    server.make_stream()
    await server.publish(raw(1))
    async with running(settings(server), intake := MemoryIntake()):
        await intake.wait_for(1)
        server.ask("STREAM.DELETE.GTS")
        server.make_stream()
        await server.publish(raw(2))
        await intake.wait_for(2)
        intake.unsettled[0]()
        await asyncio.sleep(0)
        await unacknowledged(server, 1)


async def test_headers_are_believed_only_if_they_make_sense(server):
    server.make_stream()
    identity = Wis2Identity("origin/a", "cz-chmi", "data/ř", update=True).as_json()
    headers = [(identity, "1774116000.25"), ('{"topic": 5}', "nan"), ("[" * 2000, "-1"), ('"}', "yesterday")]
    for number, (wis2, received) in enumerate(headers):
        await server.publish(raw(number), headers={"Gts-Wis2": wis2, "Gts-Received": received})
    async with running(settings(server), intake := MemoryIntake()):
        await intake.wait_for(4)
    assert [each.wis2 for each in intake.provenances] == [identity, "", "", ""]
    assert intake.first_received == [1774116000.25, None, None, None]


async def test_what_a_destination_published_comes_back_unchanged(server):
    heading = Heading("ISMD01", "OKPR", "211800", "PAB")
    sent = [
        Bulletin(heading, b"\r\r\n\0piece \r\r\n\x03", "binary"),
        Bulletin(heading._replace(bbb=None), synop_bufr(), "BUFR"),
        Bulletin(None, synop_bufr(), "BUFR"),
        Bulletin(None, gzip.compress(b"a,b"), "binary"),
        Bulletin(None, b"SMUK01 EGRR 211800\r\r\n,is quoted,BUFR", "text"),
    ]
    outbox = MemoryOutbox(*(raw_delivery(each.body, each.heading, each.form) for each in sent))
    async with (
        outbox.served_by(NatsDestinationSettings(type="nats", url=server.url, stream="GTS", partitions=2)),
        running(settings(server), intake := MemoryIntake()),
    ):
        await intake.wait_for(len(sent))
    assert intake.items == sent
