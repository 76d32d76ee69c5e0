"""The real daemon with bulletins that come twice, and with a clock that jumps."""

import time
from pathlib import Path

import pytest

from tests.support import traffic
from tests.support.messages import synop_bufr
from tests.support.switch import headed, listener, route, send, stations, table, to_broker
from tests.support.waiting import free_port

RECEIVED = "ingestd_bulletins_received_total"
QUARANTINED = "ingestd_quarantined_total"


def test_a_repeat_is_owed_to_the_targets_that_its_first_copy_did_not_get(daemon, broker, port):
    other = free_port()
    ends = listener(port) + listener(other, "backup") + to_broker(broker)
    ends += to_broker(broker, "second", prefix="second", client_id="second")
    routes = route(to="broker", send="raw") + route(to="second", source="rth", send="raw")
    with broker.subscribe("#") as subscriber:
        running = daemon(ends + routes)
        send(other, traffic.raw(1))
        subscriber.wait_for(1)
        send(port, traffic.raw(1), traffic.raw(1), traffic.raw(2))
        subscriber.wait_for(4)
    got = sorted((each.topic.split("/")[0], each.payload) for each in subscriber.messages)
    assert got == [(prefix, traffic.raw(number)) for prefix in ("gts", "second") for number in (1, 2)]
    assert running.metric("ingestd_duplicates_total") >= 1


def test_segments_that_timed_out_are_joined_when_the_sender_repeats_them(daemon, broker, port):
    message = synop_bufr(station=7)
    pieces = [headed("ISMD01 DEMO 051200 PAA", message[:40]), headed("ISMD01 DEMO 051200 PZB", message[40:])]
    with broker.subscribe() as subscriber:
        running = daemon(table("[spool]", segment_timeout="300ms") + listener(port) + to_broker(broker))
        send(port, pieces[0])
        running.wait_for_metric(QUARANTINED, 1, reason="incomplete")
        send(port, *pieces)
        assert running.wait_until(lambda: stations(subscriber.messages)) == [7]


@pytest.mark.slow
def test_a_clock_that_jumps_ahead_empties_nothing_and_stalls_nothing(daemon, broker, port, tmp_path):
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    offset = tmp_path / "offset"
    offset.write_text("+0")
    faked = {"FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_NO_CACHE": "1", "DONT_FAKE_MONOTONIC": "1"}
    config = table("[spool]", retention="1s") + listener(port) + to_broker(broker)
    running = daemon(config, env={"LD_PRELOAD": str(library), "FAKETIME_FORCE_MONOTONIC_FIX": "0", **faked})

    def set_clock(text):
        (tmp_path / "new").write_text(text)
        (tmp_path / "new").replace(offset)

    def retained():
        return running.command("resend", "--to", "broker", "--all", "--dry-run").stdout

    traffic.send(port, b"junk" + traffic.frames(1))
    running.wait_for_metric(QUARANTINED, 1)
    set_clock("+40d")
    send(port, traffic.raw(2))
    running.wait_for_metric(RECEIVED, 2)
    future = time.strftime("%Y-%m-%d", time.gmtime(time.time() + 40 * 86400))
    assert future in retained()
    running.wait_until(lambda: retained().count("\n") == 1, "a sweep while the clock is ahead")
    set_clock("+0")
    send(port, traffic.raw(3))
    running.wait_for_metric(RECEIVED, 3)
    running.wait_until(lambda: not retained(), "retention to pass the bulletin from the future")
    assert running.command("quarantine", "list", "--json").stdout.count("\n") == 1
