import asyncio
import tracemalloc

from ingestd.pipeline.queue import BATCH_COUNT
from tests.support.messages import satellite_bufr, synop_bufr
from tests.support.pipeline import item, numbers_of, pipeline, records_of, texts
from tests.support.switch import route

SURFACE, OTHER, WARNING, CLIMATE = (f"{start}01 EGRR 090900" for start in ("SMUK", "SMFR", "WWUK", "CSUK"))


async def test_what_was_not_acknowledged_is_owed_after_a_restart(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(SURFACE, range(5)))
        rig.outbox.ack((await rig.take(4))[:2])
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(SURFACE, [5]))
        assert numbers_of(await rig.drain()) == [2, 3, 4, 5]


async def test_a_backlog_stays_on_disk_while_it_drains(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts("SMUK01 EGRR 090900", range(500), padding=10_000))
        tracemalloc.start()
        try:
            for _ in range(30):
                rig.outbox.ack(await rig.take(1))
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert peak < 2_000_000


async def test_released_deliveries_come_back_first_and_in_order(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(SURFACE, range(600)))
        taken = await rig.take(300)
        rig.outbox.requeue(taken[:100])
        rig.outbox.requeue(taken[:99:-1])
        assert numbers_of(await rig.drain()) == list(range(600))


async def test_a_warning_overtakes_and_the_lowest_priority_does_not_starve(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(CLIMATE, [-4]), *texts(SURFACE, range(1000)))
        assert numbers_of(await rig.take(3)) == [0, 1, 2]
        await rig.submit(*texts(WARNING, [-1]))
        following = [number for _ in range(10) for number in numbers_of(await rig.take(1))]
        assert following[0] == -1
        assert -4 in following


async def test_a_refusal_holds_up_only_its_own_heading_and_keeps_the_order(tmp_path):
    count = 3 * BATCH_COUNT
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(SURFACE, range(count)), *texts(OTHER, [-1]))
        refusals, delivered = 0, []
        while len(delivered) < count + 2:
            (delivery,) = await rig.take(1)
            if delivery.heading.ttaaii == "SMUK01" and (refusals < 2 or not delivered):
                refusals += 1
                rig.outbox.defer(delivery, "not authorized")
                await rig.submit(*texts(SURFACE, [count]))
            else:
                delivered += numbers_of([delivery])
                rig.outbox.ack([delivery])
        assert delivered == [-1, *range(count + 1)]
        await rig.submit(*texts(SURFACE, [count + 1]))
        assert numbers_of(await rig.drain()) == [count + 1]


async def test_new_traffic_does_not_wait_while_many_refused_headings_are_tried_again(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(*[texts(f"SMUK{n:02} KWBC 090900", [n])[0] for n in range(99)])
        for delivery in await rig.take(99):
            rig.outbox.defer(delivery, "not authorized")
        tried = numbers_of(await rig.outbox.take(100))
        await rig.submit(*texts("SMUK01 EGRR 090900", [100]))
        tried += numbers_of(await rig.take(100 - len(tried)))
    assert tried.index(100) < 20
    assert [number for number in tried if number != 100] == list(range(99))


async def test_a_rejected_delivery_lies_in_quarantine_and_is_owed_no_more(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(SURFACE, [1]))
        rig.outbox.quarantine(*await rig.take(1), "too_large", "far too large")
        await rig.outbox.save_checkpoint("note", b"kept")
        assert [(each.heading, each.reason) for each in rig.quarantined()] == [(SURFACE, "too_large")]
        assert (rig.owed(), await rig.outbox.checkpoint("note")) == (0, b"kept")


async def test_raw_deliveries_do_not_wait_for_workers(tmp_path):
    async with pipeline(tmp_path, route(to="broker") + route(to="broker", send="raw"), workers=0) as rig:
        await rig.submit(bulletin := item("ISMD01 DEMO 051200", synop_bufr()))
        (delivery,) = await rig.take(1)
        assert (delivery.send, delivery.designators, *delivery.payloads) == (
            "raw",
            "I/S/M/D/01/DEMO",
            bulletin.raw(),
        )


async def test_order_survives_several_workers_and_batches_that_are_cut_short(tmp_path):
    large = satellite_bufr(subsets=1000)
    bodies = [large if number % 40 < 3 else synop_bufr(station=number) for number in range(120)]
    async with pipeline(tmp_path, route(to="broker", batch=500), workers=2) as rig:
        await rig.submit(*(item(f"ISMD01 DEMO {number:06}", body) for number, body in enumerate(bodies)))
        deliveries = await rig.drain()
    assert [int(delivery.heading.yygggg) for delivery in deliveries] == list(range(120))
    assert [(len(each.payloads), each.subsets) for each in deliveries[2:4]] == [(2, 1000), (1, 1)]


async def test_a_route_keeps_only_the_stations_that_it_names(tmp_path):
    async with pipeline(tmp_path, route(to="broker", stations=["99002"], send="named"), workers=1) as rig:
        await rig.submit(*(item("", synop_bufr(station=number)) for number in (99001, 99002)))
        (delivery,) = await rig.drain()
    (record,) = records_of([delivery])
    assert (delivery.designators, record["station"], "data" in record) == ("I/S/_/_/_/_", "99002", True)


async def test_a_destination_gets_no_more_while_it_holds_much_unsettled(tmp_path, monkeypatch):
    monkeypatch.setattr("ingestd.pipeline.outbox.UNSETTLED_BYTES", 1000)
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(SURFACE, range(3), padding=2000))
        first = await rig.take(1)
        waiting = asyncio.create_task(rig.outbox.take(5))
        await rig.submit(*texts(WARNING, [-1]))
        warning = await waiting
        assert numbers_of(warning) == [-1]
        rig.outbox.ack(first + warning)
        assert numbers_of(await rig.drain()) == [1, 2]
