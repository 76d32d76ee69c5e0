import asyncio
from contextlib import asynccontextmanager

import pytest

from ingestd.sources.settings import Wis2SourceSettings
from ingestd.sources.wis2 import fetcher, history
from ingestd.sources.wis2.backlog import retry_checkpoint
from tests.support.intake import running
from tests.support.messages import synop_bufr
from tests.support.traffic import bodies, body, raw
from tests.support.waiting import eventually
from tests.support.wis2 import GATEWAY_TOPIC, TOPIC, Cache, notification


@pytest.fixture
def cache():
    with Cache() as server:
        yield server


@pytest.fixture
def following(broker, intake, monkeypatch):
    """Runs the source, and gives a function that publishes notifications."""
    monkeypatch.setattr(fetcher, "FIRST_PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(fetcher, "OTHER_CACHES_SECONDS", 0.01)

    async def announce(*payloads, topic=TOPIC):
        await asyncio.to_thread(broker.publish, topic, *payloads)

    @asynccontextmanager
    async def follow(**keys):
        settings = Wis2SourceSettings(url=broker.url, topics=["cache/#"], allow=["127.0.0.1"], **keys)
        async with running(settings, intake):
            await eventually(lambda: intake.is_up)
            yield announce

    return follow


def owed(intake):
    return [key for key in intake.kept_checkpoints if key.startswith("owed/")]


async def test_inline_content_spares_the_download(following, intake, cache):
    async with following() as announce:
        await announce(notification(raw(1), cache.offer(raw(1)), inline=True))
        await intake.wait_for(1)
    assert (intake.bodies, cache.requests, owed(intake)) == (bodies(1), [], [])


@pytest.mark.parametrize("data", [synop_bufr(), body(1)], ids=["BUFR", "text"])
async def test_data_without_a_heading_gets_that_of_the_notification(following, intake, cache, data):
    async with following() as announce:
        await announce(notification(data, cache.offer(data)), topic=GATEWAY_TOPIC)
        await intake.wait_for(1)
    assert [bulletin.raw() for bulletin in intake.items] == [b"ISMD01 OKPR 211800\r\r\n" + data]


async def test_copies_from_several_caches_are_downloaded_once_also_after_a_restart(following, intake, cache):
    async with following() as announce:
        await announce(*(notification(raw(1), cache.offer(raw(1))) for _ in range(3)))
        await eventually(lambda: intake.duplicates == 2)
    async with following() as announce:
        await announce(notification(raw(1), cache.offer(raw(1))))
        await eventually(lambda: intake.duplicates >= 3)
    assert (intake.bodies, len(cache.requests)) == (bodies(1), 1)


async def test_a_later_publication_is_no_repeat(following, intake):
    async with following() as announce:
        await announce(notification(raw(1), inline=True, data_id="same"))
        await announce(notification(raw(2), inline=True, data_id="same", pubtime="2026-03-21T18:20:00Z"))
        await intake.wait_for(2)
    assert intake.bodies == bodies(1, 2)


async def test_a_wrong_checksum_is_quarantined_and_another_cache_still_serves(following, intake, cache):
    bad = notification(raw(1), cache.offer(raw(2)))
    async with following(retries=1) as announce:
        await announce(bad)
        await eventually(lambda: intake.damage)
        await announce(notification(raw(1), cache.offer(raw(1))))
        await intake.wait_for(1)
    assert intake.bodies == bodies(1)
    assert intake.damage[0].data == bad
    assert "checksum does not match" in intake.damage[0].reason


async def test_bad_inline_content_falls_back_on_the_link(following, intake, cache):
    async with following() as announce:
        await announce(notification(raw(1), cache.offer(raw(1)), content={"encoding": "utf-8", "value": "?"}))
        await intake.wait_for(1)
    assert intake.bodies == bodies(1)


async def test_a_download_is_tried_again_and_given_up_in_the_end(following, intake, cache):
    async with following(retries=2) as announce:
        await announce(notification(raw(1), cache.offer(503, 404, raw(1))))
        await announce(notification(raw(2), cache.offer(503)))
        await eventually(lambda: len(intake.items) == 2)
    assert intake.bodies == bodies(1)
    assert intake.damage[0].reason.endswith("the server answered 503 (tried 3 times)")
    assert owed(intake) == []


async def test_a_notification_is_stored_before_its_download_and_survives_a_stop(following, intake, cache):
    cache.answering.clear()
    async with following() as announce:
        await announce(notification(raw(1), cache.offer(raw(1))))
        await eventually(lambda: cache.requests)
        assert len(owed(intake)) == 1
    cache.answering.set()
    async with following():
        await intake.wait_for(1)
    assert intake.bodies == bodies(1)


async def test_downloads_are_capped_and_inline_content_passes_them(following, intake, cache):
    cache.answering.clear()
    async with following(max_downloads=2) as announce:
        await announce(*(notification(raw(n), cache.offer(raw(n))) for n in range(6)))
        await eventually(lambda: len(cache.requests) >= 2)
        await announce(notification(raw(6), inline=True))
        await intake.wait_for(1)
        assert len(cache.requests) == 2
        cache.answering.set()
        await intake.wait_for(7)
    assert sorted(intake.bodies) == bodies(*range(7))


async def test_an_invalid_notification_is_quarantined(following, intake):
    async with following() as announce:
        await announce(b"{}", notification(raw(1), inline=True))
        await intake.wait_for(1)
    assert [(damage.data, damage.cause) for damage in intake.damage] == [(b"{}", "download")]


async def test_a_notification_from_quarantine_can_be_followed_again(following, intake, cache):
    async with following() as announce:
        await announce(notification(body(1), cache.offer(403, body(1))), topic=GATEWAY_TOPIC)
        await eventually(lambda: intake.damage)
        intake.kept_checkpoints |= retry_checkpoint(intake.damage[0].data, str(intake.damage[0].heading))
        await intake.wait_for(1)
    assert intake.bulletins[0].raw() == b"ISMD01 OKPR 211800\r\r\n" + body(1)
    assert retry_checkpoint(b"\xff", "") is None


async def test_old_history_is_dropped(following, intake):
    old = f"{history.SEEN_PREFIX}00000001/abc"
    intake.kept_checkpoints[old] = b"[0, null]"
    async with following():
        await eventually(lambda: old not in intake.kept_checkpoints)
