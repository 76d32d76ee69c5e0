import asyncio
import time

import pytest

from ingestd.status.model import Backlog, SpoolState, status_line
from tests.support.status import ScriptedDaemon, bulletin, delivery


@pytest.fixture
def daemon():
    daemon = ScriptedDaemon()
    daemon.source = daemon.telemetry.source("rth", "socket")
    daemon.destination = daemon.telemetry.destination("broker", "mqtt")
    daemon.source.up()
    daemon.destination.up()
    return daemon


async def verdict(daemon):
    summary = await daemon.status.summary()
    return summary["health"], summary["headline"]


def owe(daemon, name, age):
    daemon.spool = SpoolState(0, 100, {name: Backlog(5, time.time() - age)}, {})


async def test_all_is_well_before_and_with_data(daemon):
    assert await verdict(daemon) == ("ok", "All is well: waiting for data")
    daemon.source.stored([bulletin()])
    owe(daemon, "broker", age=1)
    assert await verdict(daemon) == ("ok", "All is well: data is flowing")
    assert status_line(await daemon.status.summary()).endswith("out 0.0/s, 5 owed, 0 in quarantine")


async def test_the_silent_feed_is_named_and_one_with_only_repeats_is_not_silent(daemon, clock):
    standby = daemon.telemetry.source("standby", "socket")
    clock(1900)
    standby.duplicate()
    assert await verdict(daemon) == ("warning", "Source rth is silent")
    daemon.source.stored([bulletin()])
    assert (await verdict(daemon))[0] == "ok"


async def test_a_reload_that_makes_a_source_again_does_not_end_its_silence(daemon, clock):
    daemon.source.stored([bulletin()])
    clock(1900)
    daemon.telemetry.source("rth", "socket").up()
    assert await verdict(daemon) == ("warning", "Source rth is silent")
    assert (await daemon.status.summary())["sources"][0]["last_bulletin"] == daemon.source.last_bulletin


async def test_with_no_source_it_does_not_claim_to_wait_for_data(daemon):
    daemon.source.removed()
    assert await verdict(daemon) == ("ok", "Idle: no source is configured")


async def test_the_worst_problem_leads(daemon):
    daemon.telemetry.reload_failed("line 3: no such key\nline 4: nor this")
    daemon.destination.down("login", "wrong \x1b password")
    summary = await daemon.status.summary()
    assert summary["headline"] == "Destination broker is down, and 1 more problem"
    assert summary["problems"] == [
        {"health": "critical", "text": r"Destination broker is down: wrong \x1b password"},
        {
            "health": "warning",
            "text": "The last reload failed: line 3: no such key (and 1 more fault, in the log)",
        },
    ]
    daemon.telemetry.reloaded()
    daemon.destination.up()
    assert (await verdict(daemon))[0] == "ok"


async def test_a_destination_that_is_up_can_still_be_in_trouble(daemon):
    owe(daemon, "broker", age=700)
    assert await verdict(daemon) == ("warning", "Destination broker is behind")
    daemon.destination.refused(delivery(), "not authorized")
    assert await verdict(daemon) == ("warning", "Destination broker is refusing")


async def test_what_is_owed_to_a_destination_that_is_gone_is_shown(daemon):
    owe(daemon, "old", age=1)
    (problem,) = (await daemon.status.summary())["problems"]
    assert problem["text"] == "Destination old is removed: it is still owed 5 bulletins"


async def test_the_spool_and_the_pipeline(daemon):
    daemon.spool = SpoolState(85, 100, {}, {})
    assert await verdict(daemon) == ("warning", "The spool is 85% full")
    daemon.why_not_ready = "the spool is full"
    assert await verdict(daemon) == ("critical", "Not accepting data")
    daemon.why_not_ready, daemon.why_stalled = None, "no commit"
    assert await verdict(daemon) == ("critical", "The pipeline is stuck, and 1 more problem")


async def test_a_few_bad_bulletins_are_normal_and_many_are_not(daemon):
    daemon.source.stored([bulletin()] * 1000)
    for _ in range(49):
        daemon.telemetry.quarantined("damaged", "cut short")
    assert (await verdict(daemon))[0] == "ok"
    daemon.telemetry.quarantined("damaged", "cut short")
    assert await verdict(daemon) == ("warning", "50 items went to quarantine in the last 10 minutes")


async def test_a_stuck_spool_does_not_take_the_summary_with_it(daemon, monkeypatch):
    daemon.spool = SpoolState(5, 100, {}, {})
    await daemon.status.summary()
    monkeypatch.setattr("ingestd.status.report.SPOOL_TIMEOUT_SECONDS", 0.01)
    daemon.spool_state = asyncio.Event().wait
    assert await verdict(daemon) == ("warning", "The spool is slow to answer")
    assert (await daemon.status.summary())["spool"]["size"] == 5
