from datetime import datetime, timedelta
from itertools import accumulate

import pytest

import codec
from codec._records import Origin
from codec._records.csv import lines as csv_rows
from tests.codec.records.making import NOON, column, message, observations, records
from tests.support.messages import kula01

NOON_TIME = "2026-05-05T12:00:00Z"
UPPER_AIR = {"category": 2}


def spans(*groups, **header):
    """The start of each observation's period and its time, in minutes from the report's noon."""

    def minutes(text):
        return text and (datetime.fromisoformat(text) - datetime.fromisoformat(NOON_TIME)) / timedelta(
            minutes=1
        )

    found = observations(message(NOON, *groups, **header))
    return [(minutes(each["period_start"]), minutes(each["time"])) for each in found]


def test_kula01_has_a_pressure_and_a_time_for_each_level():
    [sounding] = codec.read(kula01())
    levels = [each for each in observations(sounding) if each["descriptor"] == "015003"]
    first, last = (
        (each["value"], each["pressure"], each["height"], each["time"]) for each in (levels[0], levels[-1])
    )
    assert len(levels) == 82
    assert {each["position"] for each in levels} == {(-85.93, 75.98)}
    assert first == (0.003, 101370, None, "1998-04-29T23:18:00Z")
    assert last == (0.0108, 2420, None, "1998-04-30T01:13:00Z")


def test_the_tide_gauge_counts_back_from_its_time():
    values = ["RI010", 1998, 1, 23, 15, 0, 276.1, 0, 0, 30, -30, *[1.407, 1.225] * 6]
    found = observations(message(("D06025", values), form="CREX", category=1))
    times = [each["time"][11:16] for each in found if each["descriptor"] == "022038"]
    assert times == ["15:00", "14:30", "14:00", "13:30", "13:00", "12:30"]


@pytest.mark.parametrize(
    ("descriptors", "values", "expected"),
    [
        pytest.param("004024 013011", [-24, 1.5], [(-1440, 0)], id="single"),
        pytest.param("004024 004024 012111", [-12, 0, 290.0], [(-720, 0)], id="pair"),
        pytest.param(
            "004024 004024 012111", [-24, -12, 290.0], [(-1440, -720)], id="pair that ended earlier"
        ),
        pytest.param("004024 004025 012111", [-2, -30, 290.0], [(-120, -30)], id="pair in two units"),
        pytest.param("004023 013011", [-2, 1.5], [(-2880, 0)], id="days"),
        pytest.param("004024 004024 012111", [None, 0, 290.0], [(None, 0)], id="start missing"),
        pytest.param("004024 004024 013011", [None, -6, 1.0], [(-360, 0)], id="cancelled and stated anew"),
        pytest.param(
            "004024 013011 004024 013011", [-6, 1.0, None, 2.0], [(-360, 0), (None, 0)], id="cancelled"
        ),
        pytest.param("004024 012111 012101", [-12, 290.0, 280.0], [(-720, 0), (None, 0)], id="not the next"),
        pytest.param("004024 004024 012111 012101", [-24, -12, None, 280.0], [(None, 0)], id="nor its end"),
        pytest.param(
            "004024 020004 020005 020010", [-6, 1, 2, 50], [(-360, 0)] * 2 + [(None, 0)], id="weather"
        ),
        pytest.param(
            "004024 013011 013023", [-6, 1.0, 2.0], [(-360, 0), (-1440, 0)], id="part of the element"
        ),
        pytest.param("012114 010061", [290.0, 10], [(-720, 0), (-180, 0)], id="only part of the element"),
        pytest.param("004024 013011", [12, 1.0], [(-720, 0)], id="sign left out"),
        pytest.param("004024 004024 012112", [12, 0, 270.0], [(-720, 0)], id="sign left out of a pair"),
        pytest.param("004025 012101 013003", [-30, 280.0, 50], [(None, -30)] * 2, id="displacement"),
        pytest.param("008021 004024 013011", [4, 6, 1.0], [(None, 360)], id="forecast"),
        pytest.param("008021 004024 013011", [7, 6, 1.0], [(0, 360)], id="forecast total"),
        pytest.param(
            "008021 004025 011001 011002 008021 011041 012101",
            [2, -10, 90, 5.0, None, 9.0, 280.0],
            [(-10, 0)] * 3 + [(None, 0)],
            id="mean wind",
        ),
        pytest.param("008021 004025 011002 022070", [2, -10, 5.0, 1.0], [(-10, 0), (None, 0)], id="buoy"),
        pytest.param(
            "004025 008023 010004 012101 008023 012103",
            [-10, 9, 20, 0.5, None, 270.0],
            [(-10, 0)] * 2 + [(None, 0)],
            id="statistics",
        ),
        pytest.param(
            "102000 031000 004025 013155 012101", [1, -10, 0.001, 280.0], [(-10, 0), (None, 0)], id="option"
        ),
        pytest.param(
            "004024 013011 004004 013011", [-6, 1.0, 13, 2.0], [(-360, 0), (None, 60)], id="new time"
        ),
        pytest.param("004023 004004 004005 012101", [-1, 6, 30, 280.0], [(None, -1770)], id="day before"),
        pytest.param(
            "004015 101003 012101", [10, 1.0, 2.0, 3.0], [(None, 10), (None, 20), (None, 30)], id="step"
        ),
        pytest.param(
            "004015 101001 012101 004015 101000 031001 012101",
            [10, 1.0, 5, 2, 2.0, 3.0],
            [(None, 10), (None, 15), (None, 20)],
            id="steps add up",
        ),
        pytest.param(
            "004014 004015 101002 012101", [1, 30, 1.0, 2.0], [(None, 90), (None, 180)], id="two units"
        ),
        pytest.param(
            "102002 004015 012101", [5, 1.0, 7, 2.0], [(None, 5), (None, 12)], id="step in each pass"
        ),
        pytest.param("004015 101000 031001 012101 012103", [10, 0, 1.0], [(None, 0)], id="no pass, no step"),
        pytest.param(
            "004015 101001 012101 012103", [None, 1.0, 2.0], [(None, None), (None, 0)], id="no step"
        ),
        pytest.param(
            "004015 004025 004065 101002 013011", [-2, -1, 1, 0.1, 0.2], [(-2, -1), (-1, 0)], id="series"
        ),
    ],
)
def test_times_and_periods_at_a_station(descriptors, values, expected):
    assert spans((descriptors, values)) == expected


def test_a_forecast_is_not_taken_for_a_missing_sign():
    assert spans(("004024 013011", [6, 1.0]), observed=False) == [(None, 360)]


def test_a_station_reports_the_past_even_if_its_message_is_not_flagged_as_observed():
    assert spans(("002001 004025 011041", [0, 10, 8.0]), observed=False) == [(-10, 0)]


def test_the_span_of_a_satellites_images_does_not_move_its_wind():
    wind = "004086 011002 103001 004086 004086 011003", [3600, 6.9, -900, 900, 3.1]
    assert spans(wind, category=5) == [(None, 0), (-15, 15)]
    assert column(message(NOON, wind, category=5), "qualifiers") == [{"004086": 3600}, {}]


def test_the_day_of_a_first_guess_is_not_that_of_the_scans():
    first_guess = "008021 301011 004004 008021 004024", [27, 2026, 5, 4, 12, 25, 12]
    assert spans(first_guess, ("008021 004004 004005 011002", [29, 12, 15, 5.0]), category=5) == [(None, 15)]


def test_a_profilers_mean_covers_every_level():
    profile = "008021 004025 103002 007007 011002 021030", [2, -60, 500, 5.0, 10, 900, 6.0, 12]
    assert spans(profile, **UPPER_AIR) == [(-60, 0)] * 4


def test_a_period_that_may_run_either_way_is_passed_on():
    [delay] = observations(message(NOON, ("008021 004025 012101", [23, 15, 280.0])))
    assert (delay["time"], delay["period_start"], delay["qualifiers"]["004025"]) == (NOON_TIME, None, 15)


def test_a_level_without_a_time_has_the_launch_only_until_the_sonde_has_left():
    levels = "102003 004086 012101", [None, 1.0, 60, 2.0, None, 3.0]
    assert spans(levels, **UPPER_AIR) == [(None, 0), (None, 1), (None, None)]


def test_the_time_of_a_buoys_last_position_is_not_that_of_its_readings():
    assert spans(("008021 301011 301012 008021 022043", [26, 2026, 5, 4, 3, 0, None, 280.0])) == [(None, 0)]


def test_an_unused_date_between_time_significances_is_passed_over():
    first_guess = "008021 004001 004002 004003 004004", [None] * 5
    assert spans(first_guess, ("008021 004004 004005 011002", [29, 12, 15, 5.0]), category=5) == [(None, 15)]


def test_a_lone_missing_increment_leaves_the_stated_time():
    assert spans(("004016 012101", [None, 280.0]), category=3) == [(None, 0)]


def test_a_climate_report_covers_its_month_and_its_normals_their_years():
    month = "301011 301012 004074 004023 008023 012101 008023", [2026, 4, 1, 0, 0, -1, 30, 4, 280.0, None]
    frost = "008052 008022", [10, 3]
    normals = "004001 004001 004002 004003 004004 004022 008023 012101", [1991, 2020, 4, 1, 0, 1, 4, 279.0]
    found = observations(message(month, frost, normals))
    assert [(each["value"], each["period_start"], each["time"], each["qualifiers"]) for each in found] == [
        (280.0, "2026-03-31T23:00:00Z", "2026-04-30T23:00:00Z", {"008023": 4}),
        (3, "2026-03-31T23:00:00Z", "2026-04-30T23:00:00Z", {"008052": 10}),
        (279.0, "1991-04-01T00:00:00Z", "2020-05-01T00:00:00Z", {"008023": 4}),
    ]


@pytest.mark.parametrize(
    "parts", [[2026, 2, 30, 0, 0], [2026, 5, 5, None, 0], [126, 5, 5, 0, 0], [2026, 5, 5, 24, 30]]
)
def test_a_missing_or_impossible_time_replaces_the_one_before(parts):
    assert spans(("301011 301012 012101", [*parts, 280.0])) == [(None, None)]


def test_fractions_of_a_second_are_kept():
    assert column(message(NOON, ("004007 012101", [1.25, 280.0])), "time") == ["2026-05-05T12:00:01.25Z"]


def test_a_time_beyond_the_calendar_is_null():
    assert column(message(NOON, ("004011 101008 012101", [1000, *[1.0] * 8])), "time")[-2:] == [
        "9026-05-05T12:00:00Z",
        None,
    ]


def test_hour_24_ends_each_day_of_a_month():
    days = [30, 24, -24, 1.5, 31, 24, -24, 0.5]
    report = message(("004001 004002 104002 004003 004004 004024 013011", [2025, 12, *days]))
    expected = [
        ("2025-12-30T00:00:00Z", "2025-12-31T00:00:00Z"),
        ("2025-12-31T00:00:00Z", "2026-01-01T00:00:00Z"),
    ]
    assert [(each["period_start"], each["time"]) for each in observations(report)] == expected
    rows = b"".join(csv_rows(report, Origin())).decode().splitlines()
    assert [(row.split(",")[9], row.split(",")[8]) for row in rows] == expected


@pytest.mark.parametrize(
    ("descriptor", "amount", "date"),
    [("004022", -1, "2024-02-29"), ("004022", 11, "2025-02-28"), ("004021", -125, "1899-03-31")],
)
def test_steps_of_months_and_years_follow_the_calendar(descriptor, amount, date):
    report = message((f"301011 301012 {descriptor} 012101", [2024, 3, 31, 6, 0, amount, 280.0]), **UPPER_AIR)
    assert column(report, "time") == [f"{date}T06:00:00Z"]


def sounding(increments):
    levels = [value for level, step in enumerate(increments) for value in (step, 100000 - 500 * level, 250.0)]
    return message(NOON, ("103000 031002 004015 007004 012101", [len(increments), *levels]), **UPPER_AIR)


def minutes_and_warnings(report):
    [record] = records(report, "observations")
    times = [datetime.fromisoformat(each["properties"]["time"]) for each in record["features"]]
    return [(time - datetime.fromisoformat(NOON_TIME)).total_seconds() / 60 for time in times], record[
        "warnings"
    ]


@pytest.mark.parametrize(
    "since_launch",
    [list(range(90)), list(range(90, 0, -1)), [level // 3 for level in range(120)], [*range(60), 10, 20, 30]],
    ids=["upwards", "downwards", "levels that share a minute", "wind levels at the end"],
)
def test_times_since_launch_are_not_added_up(since_launch):
    report = sounding(since_launch)
    minutes, [warning] = minutes_and_warnings(report)
    assert minutes == since_launch
    assert "times since launch" in warning
    assert report.warnings == []


@pytest.mark.parametrize(
    "steps",
    [[1] * 90, [1, 2, 3, 4, 5, 6], [60] * 48, [50, 70] * 24],
    ids=["even", "short", "days", "uneven days"],
)
def test_true_increments_are_added_up(steps):
    assert minutes_and_warnings(sounding(steps)) == (list(accumulate(steps)), [])
