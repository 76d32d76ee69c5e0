"""What the real pipeline leaves for `ingestd trace`, and that it leaves with its bulletin."""

import time

from ingestd.gts.bulletin import Damage
from ingestd.gts.heading import heading_from
from ingestd.gts.heading_search import from_glob
from ingestd.model import Provenance
from ingestd.pipeline.replay import retry_some
from ingestd.pipeline.resend import resend_some
from ingestd.spool import bulletins, deliveries, quarantine, requests, search, trace
from ingestd.spool.ages import ANY_AGE
from tests.support.messages import local_bufr, synop_bufr, write_local_table
from tests.support.pipeline import item, pipeline, texts
from tests.support.switch import route

SYNOP, TEXT = "ISMD01 OKPR 051200", "SMCZ10 OKPR 051200"
BOTH = route(to="broker") + route(to="broker", send="raw")


def traces(rig):
    return trace.traces(rig.spool.reader, list(search.find(rig.spool.reader, from_glob(""))))


def states(rig):
    return [[(each.send, each.state) for each in found.deliveries] for found in traces(rig)]


async def test_a_bulletin_is_owed_then_delivered_and_its_repeats_are_counted(tmp_path):
    async with pipeline(tmp_path) as rig:
        for place in ("first.b", "second.b", "second.b"):
            await rig.submit(*texts(TEXT, [1]), provenance=Provenance(place))
        assert traces(rig)[0].deliveries == [("broker", "raw", "owed", None, None)]
        before = time.time()
        await rig.drain()
    async with pipeline(tmp_path) as rig:
        (found,) = (each.as_json() for each in traces(rig))
    assert (found["heading"], found["source"], found["from"], found["repeats"]) == (TEXT, "in", "first.b", 2)
    assert [(each["from"], each["copies"]) for each in found["repeated_by"]] == [("second.b", 2)]
    (delivery,) = found["deliveries"]
    assert delivery["state"] == "delivered"
    assert before <= delivery["time"] <= time.time()


async def test_a_delivery_that_is_given_up_or_refused_says_so(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(TEXT, [1, 2]))
        await rig.spool.write(
            lambda store: deliveries.drop(store.db, deliveries.owed_to(store.db, "broker")[1])
        )
        rig.outbox.quarantine(*await rig.take(1), "too_large", "it is too large")
        await rig.acks.flush()
        assert states(rig) == [[("raw", "dropped")], [("raw", "quarantined")]]
        assert traces(rig)[1].quarantine == [(1, "too_large", "it is too large", "broker")]
        await rig.spool.write(lambda store: quarantine.drop(store.db, [1]))
        assert states(rig) == [[("raw", "dropped")], [("raw", "dropped")]]


async def test_a_retry_and_a_resend_stand_under_their_bulletin(tmp_path):
    async with pipeline(tmp_path, BOTH, workers=1) as rig:
        await rig.submit(item(SYNOP, local_bufr()), item(SYNOP, synop_bufr() + local_bufr()))
        await rig.drain()
        assert states(rig) == [
            [("flat", "quarantined"), ("raw", "delivered")],
            [("flat", "delivered"), ("raw", "delivered")],
        ]
        assert traces(rig)[1].deliveries[0].detail == "a part of it is in quarantine"
    write_local_table(tmp_path / "tables")
    async with pipeline(tmp_path, f'tables = ["tables"]\n{BOTH}', workers=1) as rig:

        def ask(store):
            requests.ask_retry(store.db, [1])
            requests.ask_resend(store.db, [1], "broker", "raw")
            retry_some(rig.context, store)
            resend_some(rig.context, store)

        await rig.spool.write(ask)
        assert states(rig)[0] == [("raw", "delivered"), ("flat", "owed"), ("raw", "owed")]
        await rig.drain()
        assert states(rig)[0] == [("raw", "delivered"), ("flat", "delivered"), ("raw", "delivered")]
        assert len(traces(rig)) == 2


async def test_portions_are_one_delivery_and_all_leaves_with_the_bulletin(tmp_path):
    long = item(SYNOP, b"".join(synop_bufr(station=number) for number in range(99_000, 99_999)))
    selective = route(to="broker", send="named", stations=["11518"])
    async with pipeline(tmp_path, BOTH + selective, workers=1) as rig:
        await rig.submit(long, long, *texts(TEXT, range(search.BLOCK)))
        assert states(rig)[0] == [("flat", "owed"), ("named", "owed"), ("raw", "owed")]
        await rig.drain()
        await rig.index()
        assert states(rig)[0] == [("flat", "delivered"), ("named", "dropped"), ("raw", "delivered")]
        assert traces(rig)[0].deliveries[1].detail == "the route selected nothing of it"
        kept = ("bulletins", "copies", "outcomes", "repeats", "reports", "heading_blocks")
        assert all(map(rig.rows, kept))
        await rig.spool.write(lambda store: bulletins.drop_delivered(store.db, 0, ANY_AGE, 1 << 30))
        assert not any(map(rig.rows, kept))


async def test_what_was_too_damaged_to_store_is_traced_to_quarantine(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(
            Damage(b"BUF", "a bulletin is cut off", heading=heading_from(SYNOP)), Damage(b"x", "junk")
        )
        (found,) = trace.never_stored(rig.spool.reader, from_glob("IS*"), 0, time.time())
    assert (found.heading, found.deliveries, found.quarantine[0].detail) == (
        SYNOP,
        [],
        "a bulletin is cut off",
    )
