"""What a resend or a retry owes for a set of segments."""

import pytest

from ingestd.pipeline.replay import retry_some
from ingestd.pipeline.resend import resend_some
from ingestd.spool import bulletins, requests
from tests.support.messages import synop_bufr
from tests.support.pipeline import item, pieces, pipeline, records_of
from tests.support.switch import route
from tests.support.text import SYNOP

FLAT, RAW = route(to="broker", send="flat"), route(to="broker", form="BUFR", send="raw")
IN_ORDER = ("PAA", "PAB", "PZC")


async def resend_all(rig, send):
    def ask(store):
        is_repair = send in (requests.ROUTED_DECODED, requests.ROUTED_UNDECODED)
        rows = bulletins.receipts(store.db, with_rebuilt=send == requests.ROUTED_DECODED)
        destination = requests.AS_ROUTED if is_repair else "broker"
        requests.ask_resend(store.db, [each.id for each in rows], destination, send)
        resend_some(rig.context, store)

    await rig.spool.write(ask)
    rig.context.announce(["broker"])
    return await rig.drain()


@pytest.mark.parametrize("order", [IN_ORDER, ("PZC", "PAA", "PAB")])
@pytest.mark.parametrize(
    ("routes", "send", "sent"),
    [
        (FLAT, None, ["flat"]),
        (FLAT, "named", ["named"]),
        (FLAT, "raw", ["raw"] * 3),
        (RAW, None, ["raw"] * 3),
        (RAW, "flat", ["raw"] * 3),  # It was never joined.
        (FLAT + RAW, None, ["flat", *["raw"] * 3]),
        (FLAT + RAW, "flat", ["flat"]),
        (FLAT + RAW, requests.ROUTED_DECODED, ["flat"]),
        (FLAT + RAW, requests.ROUTED_UNDECODED, ["raw"] * 3),
    ],
)
async def test_a_set_is_resent_raw_as_its_segments_and_decoded_as_one(tmp_path, order, routes, send, sent):
    segments = pieces(synop_bufr(station=12345), *order)
    async with pipeline(tmp_path, routes, workers=1) as rig:
        await rig.submit(*segments)
        await rig.drain()
        again = await resend_all(rig, send)
        assert rig.quarantined() == []
    assert sorted(each.send for each in again) == sent
    raw = [each.payloads[0] for each in again if each.send == "raw"]
    assert raw in ([], [each.raw() for each in segments])
    assert all(each["station"] == "12345" for each in records_of(e for e in again if e.send != "raw"))


async def test_a_long_set_is_resent_whole_each_time(tmp_path):
    body = b"".join(synop_bufr(station=number) for number in range(1, 1001))
    async with pipeline(tmp_path, FLAT, workers=1) as rig:
        await rig.submit(*pieces(body, *IN_ORDER))
        stations = [each["station"] for each in records_of(await rig.drain())]
        assert len(stations) == 1000
        for _ in range(2):
            assert [each["station"] for each in records_of(await resend_all(rig, None))] == stations


async def test_a_set_of_text_is_resent_as_its_records(tmp_path):
    first = item("SIUK01 EGRR 090900 PAA", f"AAXX 09091\r\r\n{SYNOP[:23]}".encode())
    last = item("SIUK01 EGRR 090900 PZB", f"{SYNOP[24:]}=".encode())
    async with pipeline(tmp_path, route(to="broker", text=True, send="flat"), workers=1) as rig:
        await rig.submit(first, last)
        await rig.drain()
        assert [record["text"] for record in records_of(await resend_all(rig, None))] == [SYNOP]


async def test_a_segment_that_a_destination_refused_is_retried_by_the_route_of_its_set(tmp_path):
    (segment,) = pieces(synop_bufr(), "PAB")
    async with pipeline(tmp_path, RAW) as rig:
        await rig.submit(segment)
        rig.outbox.quarantine(*await rig.take(1), "too_large", "it is too large")
        await rig.acks.flush()

        def ask(store):
            requests.ask_retry(store.db, [1])
            retry_some(rig.context, store)

        await rig.spool.write(ask)
        rig.context.announce(["broker"])
        assert [(each.heading_text, each.payloads) for each in await rig.drain()] == [
            ("ISMD01 DEMO 051200 PAB", (segment.raw(),))
        ]
