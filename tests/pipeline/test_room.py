import asyncio
import shutil
from contextlib import closing

from ingestd.gts.bulletin import Damage
from ingestd.spool.database import connect
from tests.support.pipeline import numbers_of, pipeline, texts
from tests.support.waiting import eventually

SURFACE = "SMUK01 EGRR 090900"


async def feed(rig, count):
    for start in range(0, count, 10):
        await rig.submit(*texts(SURFACE, range(start, start + 10), padding=5000))


async def deliver_all(rig, count):
    delivered = []
    while len(delivered) < count:
        rig.outbox.ack(taken := await rig.take(1))
        delivered += numbers_of(taken)
    return delivered


async def test_sources_wait_at_the_configured_size_and_resume_by_themselves(tmp_path):
    async with pipeline(tmp_path, 'spool.max_size = "1MiB"') as rig:
        feeding = asyncio.create_task(feed(rig, 600))
        assert "max_size" in await eventually(lambda: rig.commit_queue.closed_because)
        assert rig.owed() < 250
        assert await deliver_all(rig, 600) == list(range(600))
        await feeding
        await eventually(lambda: rig.commit_queue.closed_because is None)
    assert (tmp_path / "spool.db").stat().st_size < 1.5 * 2**20


async def test_nothing_is_lost_when_sqlite_finds_the_disk_full(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.spool.write(lambda store: store.db.execute("PRAGMA max_page_count = 200").fetchall())
        feeding = asyncio.create_task(feed(rig, 300))
        assert "full" in await eventually(lambda: rig.commit_queue.closed_because)
        assert await deliver_all(rig, 300) == list(range(300))
        await feeding


async def test_sources_wait_before_the_disk_is_quite_full_while_deliveries_go_on(tmp_path, monkeypatch):
    async with pipeline(tmp_path) as rig:
        with monkeypatch.context() as patch:
            nearly_full = shutil.disk_usage(tmp_path)._replace(free=1000)
            patch.setattr(shutil, "disk_usage", lambda _: nearly_full)
            feeding = asyncio.create_task(feed(rig, 20))
            assert "disk" in await eventually(lambda: rig.commit_queue.closed_because)
            assert numbers_of(await rig.drain()) == list(range(10))
        await feeding
        assert numbers_of(await rig.drain()) == list(range(10, 20))


async def test_deliveries_pause_while_they_cannot_be_recorded(tmp_path):
    async with pipeline(tmp_path) as rig:
        await rig.submit(*texts(SURFACE, range(2)))
        first = await rig.take(1)
        with closing(connect(tmp_path)) as other:
            await rig.spool.write(lambda store: store.db.execute("PRAGMA busy_timeout = 0").fetchall())
            other.execute("BEGIN IMMEDIATE")
            rig.outbox.ack(first)
            await eventually(lambda: rig.acks._context.ack_fault)
            taking = asyncio.create_task(rig.take(1))
            await asyncio.sleep(0)
            assert not taking.done()
        assert numbers_of(await taking) == [1]


async def test_retention_frees_what_is_delivered_and_old_quarantine_but_nothing_owed(tmp_path):
    async with pipeline(tmp_path, "[spool]\nretention = 0\nquarantine_retention = 0") as rig:
        await rig.submit(*texts(SURFACE, range(3)), Damage(b"junk", "junk"))
        first, *others = await rig.take(3)
        rig.outbox.ack(others)
        await eventually(lambda: (rig.rows("bulletins"), rig.rows("quarantine")) == (1, 0))
        rig.outbox.requeue([first])
        assert numbers_of(await rig.drain()) == [0]
