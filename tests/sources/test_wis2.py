import asyncio
import json
import time
from contextlib import asynccontextmanager

import pytest

from ingestd.model import wis2_identity
from ingestd.sources.settings import Wis2SourceSettings
from ingestd.sources.wis2 import backlog, fetcher, history
from ingestd.sources.wis2.backlog import DownloadJob, retry_checkpoint
from ingestd.sources.wis2.notification import parse_notification
from tests.support.intake import running
from tests.support.messages import synop_bufr
from tests.support.traffic import bodies, body, raw
from tests.support.waiting import eventually
from tests.support.wis2 import GATEWAY_TOPIC, TOPIC, Cache, notification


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


ERROR_PAGE = b"<!DOCTYPE html>\n<html><body>Try again later</body></html>\n"
LATER = ["2026-03-21T18:20:00Z", "2026-03-21T18:30:00Z"]


def identities(intake):
    return [wis2_identity(each.wis2) for each in intake.provenances]


async def test_two_datasets_may_use_one_data_id(following, intake):
    async with following() as announce:
        await announce(notification(raw(1), inline=True, data_id="same", metadata_id="one", pubtime=LATER[0]))
        await announce(notification(raw(2), inline=True, data_id="same", metadata_id="two"))
        await announce(
            notification(raw(3), inline=True, data_id="same", metadata_id="two"), topic=TOPIC + "2"
        )
        await intake.wait_for(3)
    assert sorted(intake.bodies) == bodies(1, 2, 3)
    assert [each.update for each in identities(intake)] == [False] * 3


@pytest.mark.parametrize(
    ("first", "about_link", "fault"),
    [
        (ERROR_PAGE, {"length": len(synop_bufr())}, "were announced"),
        (synop_bufr()[:-1], {"length": str(len(synop_bufr()))}, "were announced"),
        (ERROR_PAGE, {}, "a web page"),
        (b"Service unavailable", {}, "not the BUFR"),
        (synop_bufr()[:-9], {"length": 0}, "cut short"),
        (b"", {}, "empty"),
    ],
    ids=["page", "short", "page without length", "text without length", "short without length", "empty"],
)
async def test_without_a_checksum_a_bad_copy_does_not_shut_out_the_good(
    following, intake, cache, first, about_link, fault
):
    def copy(served):
        return notification(synop_bufr(), cache.offer(served), about_link=about_link, integrity=None)

    async with following() as announce:
        await announce(copy(first), topic=GATEWAY_TOPIC)
        await eventually(lambda: intake.problems)
        await announce(copy(synop_bufr()), topic=GATEWAY_TOPIC)
        await eventually(lambda: intake.items and not owed(intake))
    assert (intake.bodies, intake.damage) == ([synop_bufr()], [])
    assert fault in intake.problems[0][1]


async def test_inline_content_that_is_cut_short_falls_back_on_the_link(following, intake, cache):
    content = {"encoding": "utf-8", "value": raw(1)[:-3].decode(), "size": len(raw(1))}
    async with following() as announce:
        await announce(notification(raw(1), cache.offer(raw(1)), content=content, integrity=None))
        await intake.wait_for(1)
    assert intake.bodies == bodies(1)


async def test_a_wrong_checksum_is_tried_again_and_a_right_one_outweighs_the_length(following, intake, cache):
    async with following() as announce:
        await announce(notification(raw(1), cache.offer(raw(1)[:-3], raw(1)), about_link={"length": 1}))
        await intake.wait_for(1)
    assert (intake.bodies, len(cache.requests)) == (bodies(1), 2)


def test_retries_last_for_hours():
    retries = Wis2SourceSettings.model_fields["retries"].default
    pauses = [min(fetcher.FIRST_PAUSE_SECONDS * 2**n, backlog.MAX_PAUSE_SECONDS) for n in range(retries)]
    assert 6 < sum(pauses) / 3600 < 24


async def test_a_hung_server_delays_no_other_not_even_for_the_same_data(
    following, intake, cache, monkeypatch
):
    monkeypatch.setattr(fetcher, "PATIENCE_SECONDS", 0.05)
    with Cache() as hung:
        hung.answering.clear()
        async with following(download_timeout=600) as announce:
            await announce(*(notification(raw(n), hung.offer(raw(n))) for n in range(300)))
            await eventually(lambda: len(hung.requests) == 8)
            await announce(*(notification(raw(n), cache.offer(raw(n))) for n in (0, 999)))
            await announce(notification(raw(1), inline=True))
            await intake.wait_for(3)
    assert sorted(intake.bodies) == bodies(0, 1, 999)


@pytest.mark.parametrize("rel", ["update", "canonical"])
async def test_a_made_heading_has_the_time_of_the_message_and_the_next_correction(following, intake, rel):
    keys = {"inline": True, "data_id": "x", "gts": {"ttaaii": "ISMD01", "cccc": "OKPR"}, "datetime": None}
    first, second = synop_bufr(temperature=280), synop_bufr(temperature=290)
    versions = [
        notification(first, "http://unused.invalid", **keys),
        notification(second, "http://unused.invalid", rel=rel, pubtime=LATER[0], **keys),
        notification(first, "http://unused.invalid", rel=rel, pubtime=LATER[1], **keys),
    ]
    async with following() as announce:
        await announce(*versions, *versions)
        await eventually(lambda: intake.duplicates == 3)
    assert [str(each.heading) for each in intake.items] == [
        f"ISMD01 OKPR 051200{bbb}" for bbb in ("", " CCA", " CCB")
    ]
    assert [each.update for each in identities(intake)] == [False, True, True]


async def test_late_copies_do_not_undo_an_update_of_the_same_second(following, intake):
    versions = [
        notification(raw(number), "http://unused.invalid", inline=True, data_id="x", rel=rel)
        for number, rel in enumerate(["canonical", "update", "update"])
    ]
    async with following() as announce:
        await announce(*versions, *versions)
        await eventually(lambda: len(intake.items) + intake.duplicates == 6)
    assert intake.bodies == bodies(0, 1, 2)


async def test_one_data_id_for_each_hours_data_is_no_update(following, intake):
    async with following() as announce:
        for number, hour in enumerate(LATER):
            await announce(
                notification(b"%d" % number, inline=True, data_id="latest", pubtime=hour, datetime=hour)
            )
        await intake.wait_for(2)
    assert [each.update for each in identities(intake)] == [False, False]


async def test_jobs_that_a_wrong_clock_stamped_and_those_of_format_1_are_followed(following, intake, cache):
    def job(number):
        return DownloadJob(TOPIC, notification(raw(number), cache.offer(raw(number))).decode())

    year = 365 * 86400
    queue = backlog.server_queue(parse_notification(TOPIC, job(0).payload.encode()))
    intake.kept_checkpoints |= job(0).as_checkpoint(queue, 500) | job(1).as_checkpoint(queue, year)
    for number, due in ((2, 0), (3, year)):
        key = f"owed/{time.time_ns() + due * 10**9:020}/abcd"
        intake.kept_checkpoints[key] = json.dumps(list(job(number))).encode()
    future_history = f"{history.SEEN_PREFIX}99999999/abc"
    intake.kept_checkpoints[future_history] = b""
    async with following():
        await eventually(lambda: len(owed(intake)) == 1 and future_history not in intake.kept_checkpoints)
    assert sorted(intake.bodies) == bodies(1, 2, 3)


@pytest.mark.parametrize("says_time", [True, False])
async def test_an_hour_that_comes_late_under_a_reused_data_id_is_still_taken(following, intake, says_time):
    def hour(day, pubtime):
        data = b"AAXX %02d061\r\r\n99001 12345=" % day
        when = f"2026-03-{day}T06:00:00Z" if says_time else None
        return notification(data, inline=True, data_id="latest", pubtime=pubtime, datetime=when)

    async with following() as announce:
        await announce(hour(21, LATER[1]), hour(20, LATER[0]), hour(21, LATER[1]), hour(21, LATER[0]))
        await eventually(lambda: len(intake.items) + intake.duplicates == 4)
    assert [each[:7] for each in intake.bodies] == [b"AAXX 21", b"AAXX 20"]
    assert [each.update for each in identities(intake)] == [False, False]


async def test_an_original_that_comes_after_its_update_is_dropped_whatever_its_datetime(following, intake):
    keys = {"link": "http://unused.invalid", "inline": True, "data_id": "x"}
    update = notification(b"<alert>2</alert>", rel="update", pubtime=LATER[1], datetime=LATER[1], **keys)
    async with following() as announce:
        await announce(update, notification(b"<alert>1</alert>", **keys))
        await eventually(lambda: intake.duplicates == 1)
    assert intake.bodies == [b"<alert>2</alert>"]


async def test_an_update_of_the_same_second_may_restore_the_original(following, intake):
    versions = [
        notification(raw(number), "http://unused.invalid", inline=True, data_id="x", rel=rel)
        for number, rel in [(0, "canonical"), (1, "update"), (0, "update")]
    ]
    async with following() as announce:
        await announce(*versions, *versions)
        await eventually(lambda: len(intake.items) + intake.duplicates == 6)
    assert intake.bodies == bodies(0, 1, 0)


@pytest.mark.parametrize(
    ("answer", "is_refused"),
    [
        (b'<?xml version="1.0"?>\n<Error><Code>SlowDown</Code></Error>', True),
        (b'{"error": "try later"}', True),
        (b"<center>502</center>", True),
        (b"Service unavailable", False),
    ],
)
async def test_an_error_does_not_shut_out_data_of_which_nothing_is_announced(
    following, intake, cache, answer, is_refused
):
    async with following() as announce:
        await announce(notification(synop_bufr(), cache.offer(answer), integrity=None))
        await eventually(lambda: intake.problems or intake.items)
        await announce(notification(synop_bufr(), cache.offer(synop_bufr()), integrity=None))
        await eventually(lambda: synop_bufr() in intake.bodies)
    assert (answer not in intake.bodies) == is_refused


async def test_large_copies_that_wait_for_a_hung_server_do_not_hold_up_their_own(following, intake, cache):
    def copy(server):
        return notification(raw(1), server.offer(raw(1)), about_link={"length": 10**9})

    with Cache() as hung:
        hung.answering.clear()
        async with following(max_downloads=1, download_timeout=600) as announce:
            await announce(copy(hung))
            await eventually(lambda: hung.requests)
            await announce(copy(cache), notification(raw(2), cache.offer(raw(2))))
            await intake.wait_for(1)
            assert (intake.bodies, len(cache.requests)) == (bodies(2), 1)
