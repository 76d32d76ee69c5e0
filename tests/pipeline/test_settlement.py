"""What a source learns of its bulletins' deliveries, and what travels with a bulletin between daemons."""

import time

from ingestd.gts.bulletin import Damage
from ingestd.pipeline.outbox import SpoolOutbox
from ingestd.pipeline.peek import PORTION_BYTES
from ingestd.spool import segments
from ingestd.spool.ages import Cutoff
from tests.support.messages import synop_bufr
from tests.support.pipeline import item, pipeline, records_of, texts
from tests.support.waiting import eventually

HEADING = "ISMD01 OKPR 211800"
DECODE = 'routes = [{ to = "broker", send = "flat" }]\n'
NATS = 'destinations.broker = { type = "nats", url = "nats://127.0.0.1", stream = "GTS" }\n'


class Listener:
    """Submits under names, and knows which of them are settled."""

    def __init__(self, rig):
        self._rig, self._settled = rig, []

    async def submit(self, name, *items, **options):
        await self._rig.submit(*items, when_settled=lambda: self._settled.append(name), **options)

    async def settled(self):
        """An empty submission is settled by the next look, so all that was settled before it is known."""
        await self._rig.acks.flush()
        await self.submit(None)
        await eventually(lambda: None in self._settled)
        self._settled.remove(None)
        return set(self._settled)


def pieces(message):
    cuts = {"PAA": message[:40], "PAB": message[40:80], "PZC": message[80:]}
    return [item(f"{HEADING} {bbb}", body) for bbb, body in cuts.items()]


async def test_a_bulletin_and_its_repeat_are_settled_when_every_destination_is_done(tmp_path):
    async with pipeline(tmp_path, NATS + 'destinations.files = { type = "directory", path = "out" }') as rig:
        listener, files = Listener(rig), SpoolOutbox("files", "directory", rig.context, rig.acks)
        for name in ("first", "repeat"):
            await listener.submit(name, *texts("SMUK01 EGRR 211800", [1]))
        await listener.submit("other", *texts("SMUK02 EGRR 211800", [2]))
        await listener.submit("junk", Damage(b"??", "it is junk"))
        rig.outbox.ack(await rig.take(2))
        assert await listener.settled() == {"junk"}
        first, other = await files.take(2)
        files.quarantine(other, "too_large", "it is too large")
        assert await listener.settled() == {"junk", "other"}
        files.ack([first])
        assert await listener.settled() == {"junk", "other", "first", "repeat"}


async def test_a_correction_is_not_settled_before_its_original(tmp_path):
    async with pipeline(tmp_path) as rig:
        listener = Listener(rig)
        await listener.submit("original", *texts("SMUK01 EGRR 211800", [1]))
        await listener.submit("correction", *texts("SMUK01 EGRR 211800 CCA", [2]))
        rig.outbox.ack((await rig.take(2))[1:])
        assert await listener.settled() == set()


async def test_segments_are_settled_with_their_set_however_long_ago_they_were_first_received(tmp_path):
    long_ago = time.time() - 7200
    async with pipeline(tmp_path, DECODE, workers=1) as rig:
        listener, (first, second, last) = Listener(rig), pieces(synop_bufr())
        await listener.submit("PAA", first, first_received=long_ago)
        await listener.submit("PAB", second, first_received=long_ago)
        cutoff = Cutoff(time.time() - 600, time.time() + 600)
        assert await rig.spool.write(lambda store: list(segments.give_up(store.db, cutoff))) == []
        assert await listener.settled() == set()
        await listener.submit("PZC", last, first_received=long_ago)
        deliveries = await rig.take(1)
        assert await listener.settled() == set()
        rig.outbox.ack(deliveries)
        assert await listener.settled() == {"PAA", "PAB", "PZC"}
    assert deliveries[0].received == long_ago
    assert records_of(deliveries)[0]["received"].startswith(time.strftime("%FT%H:%M", time.gmtime(long_ago)))


async def test_a_set_that_is_given_up_is_settled(tmp_path):
    async with pipeline(tmp_path, DECODE + "spool.segment_timeout = 0.1") as rig:
        listener = Listener(rig)
        await listener.submit("PAA", pieces(synop_bufr())[0])
        await eventually(rig.quarantined)
        assert await listener.settled() == {"PAA"}


async def test_the_first_time_of_receipt_does_not_shift_the_window_for_repeats(tmp_path):
    async with pipeline(tmp_path) as rig:
        for first_received in (time.time() + 10**6, 1000.0, None):
            await rig.submit(*texts("SMUK01 EGRR 211800", [1]), first_received=first_received)
        (delivery,) = await rig.drain()
    assert delivery.received <= time.time()


async def ids_of(folder, toml, *items, workers=0):
    folder.mkdir()
    async with pipeline(folder, toml, workers) as rig:
        rig.outbox = SpoolOutbox(
            "broker", rig.context.config.all_destinations()["broker"].type, rig.context, rig.acks
        )
        await rig.submit(*items)
        return [delivery.id for delivery in await rig.drain()]


async def test_ids_depend_on_the_bulletin_and_the_recipe_and_not_on_the_daemon(tmp_path):
    bulletins = [item("SMUK01 EGRR 211800", b"A\r\r\nB="), *texts("SMUK01 EGRR 211800 CCA", [1, 2])]
    ours = await ids_of(tmp_path / "ours", NATS, *bulletins)
    theirs = await ids_of(tmp_path / "theirs", NATS, bulletins[2], item("SMUK01 EGRR 211800", b"A\nB="))
    routed = await ids_of(tmp_path / "routed", NATS + 'routes = [{ to = "broker", topic = "a" }]', *bulletins)
    assert theirs == [ours[2], ours[0]]
    assert len({*ours, *routed}) == 6
    assert await ids_of(tmp_path / "mqtt", "", bulletins[0]) == [""]


async def test_equal_portions_of_one_bulletin_have_different_ids(tmp_path):
    message = synop_bufr()
    route = 'routes = [{ to = "broker", descriptors = ["012101"], batch = 1000 }]'
    long = item(HEADING, message * (3 * PORTION_BYTES // len(message)))
    ids = await ids_of(tmp_path / "one", NATS + route, long, workers=1)
    assert len(set(ids)) == len(ids) > 2
