from contextlib import closing

import pytest

from ingestd.availability import DAY, HOUR, KEPT
from ingestd.availability.stations import Station, call_roll, cycle_of, last_cycle
from ingestd.spool import history
from ingestd.spool.database import connect
from tools.week import START

NOON = START + 7 * DAY + 12 * HOUR


@pytest.fixture
def db(tmp_path):
    with closing(connect(tmp_path, create=True)) as db:
        yield db


def reported(db, platform, hours, days_ago=range(1, 8), position=(50.0, 14.0), now=NOON):
    times = [NOON - ago * DAY + round(hour * HOUR) for ago in days_ago for hour in hours]
    history.learn_stations(db, [Station(platform, "land", *position, times)], now)


def short(db, now=NOON + 5 * HOUR):
    return [
        (each.platform, each.expected, each.received)
        for each in call_roll(history.stations(db), NOON, now).short
    ]


def test_a_cycle_has_its_start_and_not_its_end():
    assert [cycle_of(NOON + minutes) - NOON for minutes in (-181, -180, 179, 180)] == [-360, 0, 0, 360]
    assert [last_cycle(NOON + minutes) - NOON for minutes in (179, 180)] == [-360, 0]


def test_stations_are_held_to_their_own_habits(db):
    for platform in ("whole", "half", "silent"):
        reported(db, platform, range(-6, 6))
    reported(db, "whole", range(-3, 3), [0])
    reported(db, "half", [-3, -2, 0, 0, 3], [0])
    reported(db, "main hours", [0], range(8))
    reported(db, "at night", [-12])
    reported(db, "now and then", [0], [1, 2, 5])
    assert short(db) == [("silent", 6, 0), ("half", 6, 3)]
    assert call_roll(history.stations(db), NOON, NOON + DAY)[1:3] == (7, 4)


def test_a_cycle_in_which_no_station_ever_reports_does_not_make_the_history_short(db):
    reported(db, "11518", [0], range(1, 9))
    roll = call_roll(history.stations(db), NOON - 6 * HOUR, NOON)
    assert (roll.days, roll.expected) == (7, 0)


def test_a_cycle_under_way_expects_only_what_is_an_hour_old(db):
    reported(db, "11518", range(-3, 3))
    reported(db, "11518", [-3, -2], [0])
    assert [short(db, NOON + minutes) for minutes in (-1, 0)] == [[], [("11518", 3, 2)]]


def test_a_report_with_no_position_leaves_the_known_one_and_old_reports_go(db):
    reported(db, "11518", [0])
    reported(db, "11518", [0], [0], position=(None, None), now=NOON + KEPT - DAY)
    assert list(history.stations(db)) == [("11518", "land", 50.0, 14.0, (NOON - DAY, NOON))]
