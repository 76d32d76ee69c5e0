"""What is expected and overdue, from arrivals that go through the spool's history."""

from contextlib import closing
from dataclasses import replace
from random import Random

import pytest

from ingestd.availability import DAY, HOUR, KEPT, headings, too_short
from ingestd.availability.headings import survey, time_of
from ingestd.spool import history
from ingestd.spool.database import connect
from tools import week
from tools.week import START, Arrival, heading_for

EIGHTH = START + 7 * DAY
NOON = EIGHTH + 12 * HOUR


@pytest.fixture
def db(tmp_path):
    with closing(connect(tmp_path, create=True)) as db:
        db.execute("PRAGMA synchronous = OFF")
        yield db


def came(db, days_ago, name="ISMD01 OKPR", when=NOON, delay=10, bbb=""):
    times = sorted(when - ago * DAY for ago in days_ago)
    arrivals = [Arrival(each + delay, heading_for(*name.split(), each, bbb)) for each in times]
    week.learn(db, arrivals, times[-1])


def judged(db, now):
    return survey(history.headings(db), now)


def overdue(db, now):
    return [(each.heading, each.time) for centre in judged(db, now).centres for each in centre.overdue]


def silent(db, now):
    return [centre.cccc for centre in judged(db, now).centres if centre.is_silent]


@pytest.mark.parametrize(("when", "delay"), [(NOON, 10), (NOON, 150), (NOON, -45), (EIGHTH + DAY - 10, 25)])
def test_a_bulletin_is_overdue_half_an_hour_after_its_usual_time_until_it_comes(db, when, delay):
    came(db, range(1, 8), when=when, delay=delay)
    assert overdue(db, when + delay + 29) == []
    assert overdue(db, when + delay + 30) == [("ISMD01 OKPR", when)]
    assert overdue(db, when + DAY + delay + 29) == [("ISMD01 OKPR", when)]
    assert overdue(db, when + DAY + delay + 30) == [("ISMD01 OKPR", when + DAY)]
    came(db, [0], when=when, delay=delay + 90, bbb=" RRA")
    assert overdue(db, when + delay + 90) == []


@pytest.mark.parametrize(("days_ago", "is_expected"), [((1, 3, 5, 7), True), ((1, 2, 3, 8, 9), False)])
def test_it_takes_most_of_the_last_seven_days(db, days_ago, is_expected):
    came(db, days_ago)
    assert bool(overdue(db, NOON + HOUR)) == is_expected


def test_one_bad_day_does_not_delay_the_verdict_but_a_habit_does(db):
    came(db, [3], delay=200)
    came(db, [2, 3], "IUSD01 OKPR", delay=200)
    for name in ("ISMD01 OKPR", "IUSD01 OKPR"):
        came(db, range(1, 8), name, delay=10)
    assert overdue(db, NOON + 10 + 45) == [("ISMD01 OKPR", NOON)]
    assert len(overdue(db, NOON + 205)) == 2


@pytest.mark.parametrize(
    ("name", "bbb"),
    [("WWCZ01 OKPR", ""), ("SPCZ01 OKPR", ""), ("ISMD01 OKPR", " CCA"), ("FTCZ01 OKPR", " AAB")],
)
def test_warnings_and_corrections_are_never_expected(db, name, bbb):
    came(db, range(1, 8), name, bbb=bbb)
    assert overdue(db, NOON + 3 * HOUR) == []


def test_a_heading_that_is_stamped_at_any_minute_is_never_expected(db):
    random = Random(0)
    times = [when for when in range(START, EIGHTH) if random.random() < 0.6]
    for day in range(7):
        some = [
            Arrival(when, heading_for("IUAX01", "EGRR", when))
            for when in times
            if when // DAY == START // DAY + day
        ]
        week.learn(db, some, EIGHTH)
    assert overdue(db, NOON) == []


def test_what_has_stopped_for_good_is_forgotten(db):
    came(db, range(1, 8))
    assert overdue(db, NOON + 3 * DAY + HOUR) == [("ISMD01 OKPR", NOON + 3 * DAY)]
    assert overdue(db, NOON + 4 * DAY + HOUR) == []
    history.forget(db, NOON + KEPT, 1 << 20)
    assert list(history.headings(db)) == []


def test_a_history_that_does_not_fit_keeps_what_comes_most_often(db):
    came(db, range(1, 8))
    for number in range(20):
        came(db, [1], f"ISXX{number:02} JUNK")
    history.forget(db, NOON, 2 * 150)
    assert [each.cccc for each in history.headings(db)] == ["OKPR"]


def test_a_short_history_says_so(db):
    came(db, [1, 2, 3])
    assert too_short(judged(db, NOON).days) == (
        "The history is too short to judge: it has 3 of the last 7 days, and needs 4"
    )
    came(db, [4])
    assert too_short(judged(db, NOON).days) is None


def test_a_centre_is_silent_only_while_nothing_else_comes_from_it(db):
    for cccc in ("OKPR", "EDZW"):
        came(db, range(1, 8), f"ISMD01 {cccc}")
        came(db, range(1, 8), f"ISND01 {cccc}", when=NOON + 20)
    came(db, [0], "ISND01 EDZW", when=NOON + 20)
    assert (len(overdue(db, NOON + HOUR)), silent(db, NOON + HOUR)) == (3, ["OKPR"])


def test_an_outage_last_week_does_not_dull_the_alarm(db):
    for cccc in ("OKPR", "EDZW"):
        came(db, [1, 2, 4, 5, 6, 7], f"ISMD01 {cccc}")
    came(db, [0], "ISMD01 EDZW")
    assert silent(db, NOON + HOUR) == ["OKPR"]


def test_where_losses_are_usual_one_gap_makes_a_centre_quiet_and_two_make_it_silent(db):
    for number in range(100):  # One of them is lost each day.
        came(db, [ago for ago in range(8) if ago != number], f"ISND{number:02} EDZW", when=NOON + 30)
    came(db, range(1, 8), "ISMD01 OKPR")
    came(db, range(1, 8), "ISND01 OKPR", when=NOON + 2 * HOUR)

    def states(now):
        return [(each.cccc, each.is_quiet, each.is_silent) for each in judged(db, now).centres]

    came(db, [0], "ISND99 EDZW", when=NOON + 50)
    assert states(NOON + 2 * HOUR) == [("OKPR", True, False), ("EDZW", False, False)]
    assert states(NOON + 3 * HOUR) == [("OKPR", False, True), ("EDZW", False, False)]


def test_a_survey_that_lists_only_the_last_gives_the_same_verdict(db, monkeypatch):
    monkeypatch.setattr(headings, "TRIM_EVERY", 7)
    for number in range(80):
        came(db, range(1, 8), f"ISND{number:02} OKPR", delay=number * 37 % 80)
    (whole,) = judged(db, NOON + 3 * HOUR).centres
    (short,) = survey(history.headings(db), NOON + 3 * HOUR, 30).centres
    assert (whole.count, short) == (80, replace(whole, overdue=whole.overdue[-30:]))


def test_a_centre_that_rests_at_weekends_is_listed_but_raises_no_alarm(db):
    for number in range(20):
        came(db, [1, 2, 3, 4, 5, 8, 9], f"FPCZ{number:02} OKPR")
    assert (len(overdue(db, NOON + HOUR)), silent(db, NOON + HOUR)) == (20, [])


@pytest.mark.parametrize(
    ("yygggg", "minutes"),
    [
        ("302350", -10),
        ("010000", 0),
        ("302400", 0),
        ("020600", DAY + 360),
        ("151200", None),
        ("011260", None),
    ],
)
def test_the_day_of_a_heading_is_the_nearest(yygggg, minutes):
    first_of_may = START + 4 * DAY
    assert time_of(yygggg, first_of_may // DAY) == (None if minutes is None else first_of_may + minutes)


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_a_simulated_week_of_200_centres(db):
    """The eighth day is ordinary. On the ninth, twenty centres stop."""
    arrivals, ninth = week.traffic(200, 9), EIGHTH + DAY
    stops = {cccc: ninth - 30 + 11 * number % 60 for number, cccc in enumerate(week.centres(200)[::10])}
    shift = week.watch(db, arrivals, range(EIGHTH, ninth + 8 * HOUR, 15), stops)
    false = {cccc: times for cccc, times in shift.alarms.items() if times[0] < stops.get(cccc, ninth * 2)}
    assert false == {}
    missed = week.first_missed(arrivals, stops)
    assert missed.keys() == stops.keys() == shift.alarms.keys()
    assert max(shift.first_named(cccc, usual) - usual for cccc, usual in missed.items()) <= HOUR
