"""The indexer behind the real pipeline: restarts, lost workers, a crowded spool and a wrong clock."""

import asyncio
import time

from ingestd.availability import DAY
from ingestd.pipeline.indexer import Indexer
from ingestd.spool import history, stations
from ingestd.workers.process import WorkerLostError
from tests.support.messages import satellite_bufr, synop_bufr, synop_crex
from tests.support.pipeline import item, pipeline, texts
from tests.support.switch import route, table
from tools import week

SYNOP = "ISMD01 OKPR 051200"
RAW = route(to="broker", send="raw")


def holders(rig, station):
    return list(stations.find(rig.spool.reader, station))


def today():
    return week.heading_for("SMCZ10", "OKPR", int(time.time()) // 60)


async def test_every_form_is_read_although_nothing_is_decoded_or_delivered(tmp_path):
    async with pipeline(tmp_path, RAW) as rig:
        await rig.submit(
            item(SYNOP, synop_bufr(11518)[:-9] + b"7777" + synop_bufr(11518) + synop_bufr(3772)),
            item("KSMD01 OKPR 051200", synop_crex(11518)),
            item("SACZ01 OKPR 051200", b"METAR LKPR 051200Z 24008KT CAVOK 15/08 Q1015="),
            item("INAX01 EUMS 051200", satellite_bufr(3)),
        )
    async with pipeline(tmp_path, RAW, workers=1) as rig:
        await rig.index()
        assert [holders(rig, each) for each in ("11518", "3772", " lkpr", "00000")] == [[1, 2], [1], [3], []]
        assert (rig.rows("reports"), rig.owed(), rig.quarantined()) == (4, 4, [])


async def test_a_bulletin_that_costs_a_worker_is_passed_over_alone(tmp_path):
    async with pipeline(tmp_path, RAW, workers=1) as rig:
        await rig.submit(*(item(SYNOP, synop_bufr(number)) for number in (11518, 11519, 11520)))
        submit = rig.pool.submit

        def losing_the_second(request, priority):
            if all(job[0] != 2 for job in request.jobs):
                return submit(request, priority)
            (lost := asyncio.Future()).set_exception(WorkerLostError("crash", "it ended"))
            return lost

        rig.pool.submit = losing_the_second
        await rig.index()
        assert [holders(rig, each) for each in ("11518", "11519", "11520")] == [[1], [], [3]]


async def test_a_crowded_spool_keeps_a_delivered_bulletin_until_it_is_in_the_history(tmp_path):
    spool = table("[spool]", max_size="4MB", station_index=False)
    async with pipeline(tmp_path, spool + route(to="broker", match="SA*")) as rig:
        indexer = Indexer(rig.context)
        await rig.submit(*texts("SACZ01 OKPR 051200", range(30), padding=100_000), *texts(today(), [1]))
        await rig.retention._drop_delivered(rig.retention._cutoff(0), only_for_room=True)
        assert rig.rows("bulletins") == 31
        await indexer.finish()
        await rig.retention._drop_delivered(rig.retention._cutoff(0), only_for_room=True)
        assert rig.rows("bulletins") == 30
        assert "SMCZ10" in [each.ttaaii for each in history.headings(rig.spool.reader)]


async def test_a_clock_that_jumps_ahead_does_not_wipe_the_history(tmp_path, monkeypatch):
    async with pipeline(tmp_path, table("[spool]", station_index=False)) as rig:
        await rig.submit(*texts(today(), [1]))
        await rig.index()
        later = time.time() + 365 * DAY * 60
        monkeypatch.setattr(time, "time", lambda: later)
        await rig.submit(*texts(today(), [2]))
        await rig.index()
        await rig.spool.write(rig.retention._tidy)
        assert [len(each.delays) for each in history.headings(rig.spool.reader)] == [2]
