"""The operators' questions, put to the real daemon by its commands and in Chromium."""

import json
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from codec import encode
from ingestd.availability import DAY, HOUR
from ingestd.availability.stations import Station, last_cycle
from ingestd.cli import main
from ingestd.cli.daemon_options import as_utc
from ingestd.spool import history
from ingestd.spool.database import connect
from tests.support.browser import chromium, visit
from tests.support.daemon import Daemon
from tests.support.messages import local_bufr
from tests.support.switch import headed, listener, route, send, table, to_folder, to_socket, watcher
from tests.support.waiting import free_port
from tools import reports, week


def ask(running, *args):
    return CliRunner().invoke(main, [*map(str, args), "--config", str(running.config_file)])


def lines(running, *args):
    return [json.loads(line) for line in ask(running, *args, "--json").stdout.splitlines()]


def synop(heading, station, minute):
    when = datetime.fromtimestamp(60 * minute, UTC)
    return headed(week.heading_for(*heading.split(), minute), encode(reports.synop([station], time=when)))


def remember_a_week(state_dir, cycle):
    """OKPR and EDZW sent a bulletin for this cycle each day, and three stations reported."""
    state_dir.mkdir(parents=True)
    days = range(cycle - 7 * DAY, cycle, DAY)
    with closing(connect(state_dir, create=True)) as db:
        arrivals = [
            week.Arrival(day + 10, week.heading_for("ISMD01", cccc, day))
            for day in days
            for cccc in ("OKPR", "EDZW")
        ]
        week.learn(db, arrivals, cycle)
        history.learn_stations(
            db, [Station(each, "land", 50, 14, days) for each in ("10384", "11518", "11520")], cycle
        )


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """Nothing is decoded for a route but ISXX, and the neighbour is down. OKPR's BUFR has not come."""
    folder, port = tmp_path_factory.mktemp("shift"), free_port()
    now = int(time.time()) // 60
    cycle = last_cycle(now)
    remember_a_week(folder / "state", cycle)
    (folder / "inbox").mkdir()
    ends = listener(port) + watcher("inbox", settle=0) + to_folder("archive") + to_socket(free_port())
    routes = route(to=["archive", "neighbour"], send="raw") + route(to="archive", match="ISXX*")
    running = Daemon(folder, ends + routes).start()
    try:
        running.cycle = cycle
        german = synop("ISMD01 EDZW", 10384, cycle)
        heading = week.heading_for("SMCZ10", "LKPW", cycle)
        text = f"AAXX {heading[-6:-2]}1\r\r\n11518 32970 10203 10150 20080 39800 40150=\r\r\n11520 NIL="
        send(port, german, headed(heading, text.encode()))
        running.wait_for_metric("ingestd_bulletins_received_total", 2)
        (folder / "inbox/again.bin").write_bytes(german)
        for depth in (1, 2):
            (folder / f"inbox/pond{depth}.bin").write_bytes(headed("ISXX01 POND 051200", local_bufr(depth)))
        running.wait_for_metric("ingestd_duplicates_total", 1)
        running.wait_for_metric("ingestd_quarantine_items", 2)
        running.wait_for_metric("ingestd_spool_pending", 0, destination="archive")
        running.wait_for_metric("ingestd_bulletins_overdue", 1)
        yield running
    finally:
        running.kill()


def test_what_has_not_come(running):
    (overdue,) = lines(running, "missing")
    times = [as_utc(60 * running.cycle + seconds) for seconds in (0, 40 * 60)]
    assert [overdue[key] for key in ("heading", "time", "due")] == ["ISMD01 OKPR", *times]
    assert ask(running, "missing").stdout.startswith("OKPR is silent since ")
    assert lines(running, "missing", "--heading", "* EDZW") == []
    assert running.metric("ingestd_centre_silent", centre="OKPR") == 1
    assert "  Centre OKPR is silent: 1 bulletin overdue" in ask(running, "status").stdout

    (short,) = lines(running, "missing", "--stations", "--cycle", times[0][:13])
    assert [short[key] for key in ("platform", "kind", "expected", "received")] == ["11520", "land", 1, 0]
    assert "too short to judge" in ask(running, "missing", "--stations", "--cycle", "2020-01-01T00").stdout
    assert ask(running, "missing", "--stations", "--cycle", "noon").exit_code == 2


def test_where_a_bulletin_went(running):
    (found,) = lines(running, "trace", "--heading", "is* edzw", "--since", "1h")
    assert (found["source"], found["from"][:10], found["repeats"]) == ("rth", "127.0.0.1:", 1)
    assert found["repeated_by"][0]["from"].endswith("again.bin")
    assert [(each["destination"], each["state"], bool(each["time"])) for each in found["deliveries"]] == [
        ("archive", "delivered", True),
        ("neighbour", "owed", False),
    ]
    assert lines(running, "trace", "--until", "1h") == []
    assert "quarantine item 1, tables: 048200" in ask(running, "trace", "--heading", "* POND").stdout


@pytest.mark.parametrize(("station", "form"), [("0-20000-0-10384", "BUFR"), ("11518", "text")])
def test_whether_a_station_reported(running, station, form):
    (found,) = lines(running, "trace", "--station", station)
    report = {"platform": station[-5:], "kind": "land", "time": as_utc(60 * running.cycle), "nil": False}
    assert (found["form"], found["reports"]) == (form, [report])
    assert lines(running, "trace", "--station", station, "--heading", "U*") == []


def test_the_causes_of_quarantine_come_first(running):
    (cause,) = lines(running, "quarantine", "list", "--causes")
    listed = ask(running, "quarantine", "list")
    first, cure, _, *items = listed.output.splitlines()
    assert listed.stdout.splitlines() == items, (
        "a script that takes the first word of each line gets only ids"
    )
    assert ask(running, "quarantine", "list", "--causes").stdout == listed.stderr
    assert first.startswith("2 items, tables: 048200 is in no table")
    assert "(offset" not in first
    assert "DIR/local/7/89/0" in cure
    assert f"`ingestd quarantine retry --cause {cause['cause']}`" in cure
    assert sorted(line.split()[-1] for line in items) == ["pond1.bin", "pond2.bin"]
    assert len(lines(running, "quarantine", "list", "--cause", cause["cause"])) == 2
    assert lines(running, "quarantine", "list", "--cause", "0") == []


def test_scripts_get_the_newest_items_and_bulletins_as_plain_lists(running):
    items = json.loads(running.get("/api/quarantine")[1])
    assert [each["id"] for each in items] == [2, 1]
    assert items[0].keys() >= {"time", "source", "heading", "reason", "detail"}
    (found,) = json.loads(running.get("/api/bulletins?search=edzw")[1])
    assert found["heading"].startswith("ISMD01 EDZW")


@pytest.mark.slow
@pytest.mark.parametrize("width", [1920, 360])
def test_the_page_answers_each_within_two_clicks_or_one_search(running, width):
    with chromium() as browser, visit(browser, running.url, viewport={"width": width, "height": 900}) as page:
        rows, dialog = page.locator("#bulletins button"), page.get_by_role("dialog")
        expect(page.locator("#silent-places")).to_have_attribute("d", "M14 -50h0")
        page.get_by_role("button", name="OKPR 1 bulletin overdue").click()
        expect(dialog).to_contain_text("ISMD01 OKPR")
        page.keyboard.press("Escape")
        page.get_by_role("button", name="1 station short of reports").click()
        expect(dialog).to_contain_text("11520land0 of 1")
        page.keyboard.press("Escape")

        page.get_by_role("searchbox").fill("ISM*")
        expect(rows).to_have_count(1)
        rows.click()
        expect(dialog).to_contain_text("again.bin")
        expect(dialog).to_contain_text("deliveredarchive, as raw")
        expect(dialog).to_contain_text("owedneighbour, as raw")
        page.keyboard.press("Escape")

        page.get_by_role("searchbox").fill("11518")
        expect(rows).to_contain_text(f"{running.cycle % DAY // HOUR:02}:00 UTC")
        expect(rows).to_contain_text("11518, land report")

        expect(page.locator("#quarantine")).to_contain_text("ingestd quarantine retry --cause")
        page.get_by_role("button", name="2 items tables").click()
        dialog.get_by_text("pond1.bin").click()
        expect(dialog).to_contain_text("42 55 46 52")
        assert page.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.slow
@pytest.mark.parametrize("has_index", [True, False])
def test_the_history_outlasts_its_bulletins_and_the_index_is_a_pure_switch(daemon, port, has_index):
    minute = int(time.time()) // 600 * 10
    spool = table("[spool]", retention=0, station_index=has_index)
    running = daemon(spool + listener(port) + to_folder("archive"))
    send(port, synop("ISMD01 OKPR", 11518, minute))
    running.wait_for_metric("ingestd_subsets_published_total", 1)
    running.wait_until(lambda: not lines(running, "trace"), "the bulletin to expire")
    running.stop()
    with closing(connect(running.state_dir)) as db:
        assert [list(each.delays) for each in history.headings(db)] == [[minute]]
        assert [each.times for each in history.stations(db)] == [(minute,)] * has_index
    assert "too short to judge" in ask(running, "missing").stdout


@pytest.mark.slow
def test_a_running_daemon_learns_its_days_and_names_the_centre_that_stops(daemon, port, tmp_path):
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    clock, noon = tmp_path / "clock", week.START + 12 * HOUR
    faked = {"LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(clock), "FAKETIME_NO_CACHE": "1"}
    faked |= {"DONT_FAKE_MONOTONIC": "1", "FAKETIME_FORCE_MONOTONIC_FIX": "0"}

    def set_clock(minute):
        (tmp_path / "new").write_text(f"{round(60 * minute - time.time()):+}")
        (tmp_path / "new").replace(clock)

    set_clock(noon)
    running, sent = daemon(listener(port, silent_after=0) + to_folder("archive"), env=faked), 0
    for day in range(6):
        set_clock(noon + day * DAY + 10 + day % 3)
        centres = {"EDZW": 10384} if day == 5 else {"EDZW": 10384, "OKPR": 11518}
        send(port, *(synop(f"ISMD01 {cccc}", number, noon + day * DAY) for cccc, number in centres.items()))
        running.wait_for_metric("ingestd_bulletins_received_total", sent := sent + len(centres))
    assert running.command("missing", "--json", env=faked).stdout == ""
    set_clock(noon + 5 * DAY + 45)
    running.wait_for_metric("ingestd_centre_silent", 1, centre="OKPR")
    assert running.metric("ingestd_bulletins_overdue") == 1

    running.stop()
    set_clock(noon + 5 * DAY + 4 * HOUR)
    overdue = json.loads(running.command("missing", "--json", env=faked).stdout)
    assert (overdue["heading"], overdue["time"]) == ("ISMD01 OKPR", "2026-05-02T12:00:00Z")
    short = json.loads(running.command("missing", "--stations", "--json", env=faked).stdout)
    assert (short["platform"], short["expected"], short["received"]) == ("11518", 1, 0)
