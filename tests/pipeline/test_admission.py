import pytest

from codec import Draft, Limits, Tables, decode, encode
from ingestd.gts.bulletin import Damage
from ingestd.spool import streams
from tests.support.messages import synop_bufr, synop_crex
from tests.support.pipeline import item, numbers_of, pieces, pipeline, records_of, texts
from tests.support.switch import route
from tests.support.waiting import eventually

SURFACE, SYNOP = "SMUK01 EGRR 090900", "ISMD01 DEMO 051200"


def table_message(scale):
    entry = ["0", "48", "001", "Depth of the pond", "", "m", "+", str(scale), "+", "0", "10"]
    return encode(Draft(["101000", "031001", "300004"], [[1, *entry]], category=11, centre=89))


def pond(depth):
    tables = Tables().learn(decode(table_message(0)), Limits())
    return encode(Draft(["048001"], [[depth]], centre=89), tables)


async def test_repeats_are_suppressed_across_restarts_but_changes_are_not(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(SURFACE, [1, 1]))
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(SURFACE, [1, 2]), *texts(SURFACE + " CCA", [1]), stream="another")
        assert numbers_of(await rig.drain()) == [1, 2, 1]
        assert (rig.telemetry.metrics.duplicates["in",], rig.telemetry.received.total) == (1, 2)


async def test_suppression_can_be_turned_off(tmp_path):
    async with pipeline(tmp_path, "spool.duplicate_window = 0") as rig:
        await rig.submit(*texts(SURFACE, [1, 1]))
        assert rig.owed() == 2


async def test_what_no_route_wants_is_counted_and_kept(tmp_path):
    async with pipeline(tmp_path, route(to="broker", category=0, send="raw")) as rig:
        await rig.submit(item(SYNOP, synop_bufr()), item(SYNOP, table_message(0)), *texts(SURFACE, [1]))
        assert (rig.owed(), rig.telemetry.metrics.unrouted["in",], rig.rows("bulletins")) == (1, 2, 3)


async def test_damage_and_notes_are_stored_in_the_same_commit(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(Damage(b"\xff", "junk in \udcff.bin"), checkpoints={"place": b"7"})
        assert [(each.reason, each.size) for each in rig.quarantined()] == [("framing", 1)]
        assert await rig.intake.checkpoints() == {"place": b"7"}


async def test_tables_apply_to_their_own_stream_alone_also_after_a_restart(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(item("", pond(1)), item("", table_message(1)), stream="first")
        await rig.submit(item("", table_message(2)), stream="second")
        await rig.submit(item("", table_message(1)), stream="with a repeated table")
    async with pipeline(tmp_path, workers=2) as rig:
        for depth, stream in enumerate(["first", "second", "with a repeated table", "stranger"], 2):
            await rig.submit(item("", pond(depth)), stream=stream, last=True)
        await rig.submit(item("", pond(6)), stream="first")
        await rig.spool.write(lambda store: store.streams.forget_unused(0))
        records = records_of(await rig.drain())
        assert [each["values"] for each in records if each["descriptors"] == ["048001"]] == [
            [0.2],
            [0.03],
            [0.4],
        ]
        assert [each.reason for each in rig.quarantined()] == ["tables"] * 3
        assert "put it in DIR/local/" in rig.quarantined()[0].detail
        assert rig.quarantined()[0].detail.endswith("ingestd quarantine retry --reason tables")


async def test_the_latest_tables_apply_while_a_stream_forgets_its_oldest(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "KEPT_MESSAGES", 4)
    scales = [*range(9), 2, 8, 8]
    async with pipeline(tmp_path, "spool.duplicate_window = 0", workers=1) as rig:
        for scale in scales:
            await rig.submit(item("", table_message(scale)), item("", pond(1)))
        await rig.submit(item("", pond(2)), stream="stranger")
        records = records_of(await rig.drain())
        depths = [each["values"] for each in records if each["descriptors"] == ["048001"]]
        assert depths == [[1 / 10**scale] for scale in scales]
        assert [each.reason for each in rig.quarantined()] == ["tables"]
        assert rig.spool.reader.execute(
            "SELECT max(json_array_length(tables)) FROM bulletins"
        ).fetchone() == (5,)


@pytest.mark.parametrize("order", [("PAA", "PAB", "PZC"), ("PZC", "PAA", "PAB")])
async def test_segments_are_forwarded_as_they_come_and_joined_for_decoding(tmp_path, order):
    first, *others = pieces(synop_bufr(station=12345), *order)
    async with pipeline(tmp_path) as rig:
        await rig.submit(first)
        assert [each.payloads[0] for each in await rig.drain()] == [first.raw()]
    async with pipeline(tmp_path, workers=1) as rig:
        await rig.submit(*others)
        deliveries = await rig.drain()
        assert [each.payloads[0] for each in deliveries if each.send == "raw"] == [
            each.raw() for each in others
        ]
        (record,) = records_of(each for each in deliveries if each.send == "flat")
        assert (record["station"], record["heading"]["bbb"], rig.quarantined()) == ("12345", None, [])


async def test_segments_of_crex_are_joined_at_their_line_ends(tmp_path):
    first, second = synop_crex().split(b"\r\r\n", 1)
    async with pipeline(tmp_path, route(to="broker", send="flat"), workers=1) as rig:
        await rig.submit(item("KSMD01 DEMO 051200 PAA", first), item("KSMD01 DEMO 051200 PZB", second))
        assert [each["station"] for each in records_of(await rig.drain())] == ["99001"]


async def test_a_set_that_stays_incomplete_is_quarantined_unless_it_is_text(tmp_path):
    async with pipeline(tmp_path, 'spool.segment_timeout = "100ms"') as rig:
        await rig.submit(*pieces(synop_bufr(), "PAA", "PZC"), *texts(SURFACE + " PAA", [1]))
        (entry,) = await eventually(rig.quarantined)
        assert (entry.reason, entry.heading, rig.rows("segments")) == ("incomplete", SYNOP, 0)
        assert "PAA, PZC" in entry.detail


async def test_a_waiting_segment_whose_place_is_taken_is_quarantined(tmp_path):
    (orphan,) = pieces(synop_bufr(station=11111, name="ANOTHER ONE") * 2, "PAA")
    async with pipeline(tmp_path, route(to="broker", send="flat"), workers=1) as rig:
        await rig.submit(orphan, *pieces(synop_bufr(station=22222), "PAA", "PAB", "PZC"))
        assert [each["station"] for each in records_of(await rig.drain())] == ["22222"]
        assert [(each.reason, each.size) for each in rig.quarantined()] == [("incomplete", len(orphan.body))]


async def test_a_blok_segment_is_forwarded_and_its_refusal_names_it(tmp_path):
    async with pipeline(tmp_path, workers=1) as rig:
        await rig.submit(item(SYNOP, b"BLOK\x00\x01\x02\x03"))
        assert [each.send for each in await rig.drain()] == ["raw"]
        assert [(each.reason, "BLOK" in each.detail) for each in rig.quarantined()] == [("unsupported", True)]


async def test_a_bad_message_is_quarantined_once_and_its_neighbours_go_out(tmp_path):
    body = synop_bufr(station=1001) + pond(1) + synop_bufr(station=1002)
    async with pipeline(tmp_path, route(to="broker") + route(to="broker", send="named"), workers=1) as rig:
        await rig.submit(item(SYNOP, body))
        assert [each["station"] for each in records_of(await rig.drain())] == ["01001", "01002"] * 2
        assert [(each.reason, each.size) for each in rig.quarantined()] == [("tables", len(pond(1)))]
        assert (rig.telemetry.quarantine_flow.total, sum(rig.telemetry.metrics.subsets.values())) == (1, 2)


async def test_a_long_bulletin_is_decoded_in_portions_and_forwarded_whole(tmp_path):
    long = item(SYNOP, b"".join(synop_bufr(station=number) for number in range(1, 1001)))
    async with pipeline(tmp_path, route(to="broker") + route(to="broker", send="raw"), workers=1) as rig:
        await rig.submit(long)
        deliveries = await rig.drain()
    decoded = [each for each in deliveries if each.send == "flat"]
    assert [each.payloads for each in deliveries if each.send == "raw"] == [(long.raw(),)]
    assert [int(each["station"]) for each in records_of(decoded)] == list(range(1, 1001))
    assert len(decoded) > 1
