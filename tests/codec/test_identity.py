"""Station, time and position, in Python and in the record."""

import json
from datetime import datetime

import pytest

import codec
from codec._records import Origin, View, render_payloads


def decoded(pairs, **header):
    return codec.decode(codec.encode(codec.Draft([d for d, _ in pairs], [[v for _, v in pairs]], **header)))


def date(*parts):
    return [(f"00400{number}", part) for number, part in enumerate(parts, 1)]


def envelope(pairs, **header):
    message = decoded(pairs, **header)
    [subset] = message.subsets
    record = json.loads(render_payloads(message, Origin(), View())[0][0])
    assert record["time"] == (subset.time and f"{subset.time:%FT%TZ}")
    for name in ("station", "wigos_id", "latitude", "longitude"):
        assert record[name] == getattr(subset, name)
    return record


@pytest.mark.parametrize(
    ("pairs", "station"),
    [
        ([("001015", "LERWICK"), ("001001", 3), ("001002", 5)], "03005"),
        ([("001001", None), ("001002", 5), ("001011", "DBLK")], "DBLK"),
        ([("001003", 6), ("001020", 2), ("001005", 81)], "62081"),
        ([("001087", 4401552)], "4401552"),
        ([("001006", "EX12"), ("001008", "EU0001")], "EU0001"),
        ([("001011", 'a"\\\n<b>')], 'a"\\\n<b>'),
        ([("001001", 0), ("001002", 0), ("001102", 598017), ("001015", "QUAY")], "598017"),
        ([("001001", 0), ("001002", 0), ("001102", 0), ("001015", "QUAY")], "QUAY"),
        ([("001001", 0), ("001002", 0)], None),
        ([("001011", "EAST REEF"), ("001005", 55999)], "55999"),
        ([("001087", 5500999), ("001011", "EAST REEF")], "5500999"),
        ([("001011", "DBLK"), ("001087", 5500999)], "DBLK"),
        ([("001087", None), ("001011", "DBLK")], "DBLK"),
        ([("001015", "Denver"), ("001062", "KDEN")], "KDEN"),
        ([("001011", "AB\0x")], "AB"),
        ([("001011", "\0 AB")], "AB"),
        ([("001011", ""), ("012101", 280)], None),
    ],
)
def test_station(pairs, station):
    assert envelope(pairs)["station"] == station


def test_wigos_id():
    pairs = [("001125", 0), ("001126", 20000), ("001127", 0), ("001128", "11518")]
    assert envelope(pairs)["wigos_id"] == "0-20000-0-11518"
    assert envelope([*pairs[:3], ("001128", None)])["wigos_id"] is None
    assert envelope([*pairs[:3], ("001128", "11518\0x")])["wigos_id"] == "0-20000-0-11518"


@pytest.mark.parametrize("first", ["001005", "001087", "001011"])
@pytest.mark.parametrize("second", ["001005", "001087", "001011"])
def test_a_subset_may_go_on_to_another_buoy(first, second):
    one, other = (str(n) if d == "001011" else n for d, n in [(first, 62081), (second, 62082)])
    message = decoded([(first, one), ("012101", 280), (second, other), ("012101", 281)])
    record = json.loads(render_payloads(message, Origin(), View("observations"))[0][0])
    assert [each["properties"]["station"] for each in record["features"]] == ["62081", "62082"]


@pytest.mark.parametrize(
    ("parts", "time"),
    [
        ([2024, 2, 29, 23, 59, 58], "2024-02-29T23:59:58Z"),
        ([2024, 2, 29, 6], "2024-02-29T06:00:00Z"),
        ([2024, 2, 29, 6, 5, None], "2024-02-29T06:05:00Z"),
        ([2023, 2, 29, 6, 0], None),
        ([2024, 2, 29, None, 0], None),
        ([2024, 2, 29, 7, None], None),
        ([2024, 2, 29, 24, 0], "2024-03-01T00:00:00Z"),
        ([2021, 12, 31, 24], "2022-01-01T00:00:00Z"),
        ([2023, 2, 29, 24, 0], None),
        ([2024, 2, 29, 24, 1], None),
        ([2024, 2, 29, 25, 0], None),
        ([524, 2, 28, 6, 0], None),
    ],
)
def test_time(parts, time):
    record = envelope(date(*parts))
    assert (record["time"], record["warnings"]) == (time, [])


@pytest.mark.parametrize(
    ("parts", "category", "time", "warning"),
    [
        ([24, 2, 29, 6, 0], 0, "2024-02-29T06:00:00Z", "two digits, and was read as 2024"),
        ([98, 2, 28, 6], 0, "1998-02-28T06:00:00Z", "two digits, and was read as 1998"),
        ([2024, 2, 29, 9, None], 4, "2024-02-29T09:20:00Z", "taken from section 1"),
        ([2024, 2, 29, 6, None], 0, "2024-02-29T06:00:00Z", "synoptic hour"),
        ([2024, 2, 29, 6, None], 4, None, None),
    ],
)
def test_a_mended_time_has_a_warning(parts, category, time, warning):
    record = envelope(date(*parts), category=category, time=datetime(2024, 2, 29, 9, 20))
    assert record["time"] == time
    assert [warning in each for each in record["warnings"]] == ([True] if warning else [])


@pytest.mark.parametrize("compressed", [False, True])
def test_the_time_is_that_of_the_observations_and_not_of_the_last_fix(compressed):
    descriptors = ["008021", "301011", "301012", "008021", "301011", "301012"]
    rows = [[figure, 2024, 2, 28, 21, 40, 25, 2024, 2, 29, 6, 0] for figure in (26, 25)]
    message = codec.decode(codec.encode(codec.Draft(descriptors, rows, compressed=compressed)))
    times = [json.loads(each)["time"] for each in render_payloads(message, Origin(), View())[0]]
    assert times == ["2024-02-29T06:00:00Z", "2024-02-28T21:40:00Z"]


def test_the_time_of_the_last_fix_serves_if_there_is_no_other():
    assert envelope([("008021", 26), *date(2024, 2, 28, 21, 40)])["time"] == "2024-02-28T21:40:00Z"


def test_a_later_time_lends_nothing_to_the_first():
    first = [("004001", 2024), ("004002", 2), ("004003", 1), ("004004", 6)]
    assert envelope([*first, ("004004", 7), ("004005", 30)])["time"] == "2024-02-01T06:00:00Z"


def test_position_is_the_first_and_must_be_possible():
    record = envelope([("005001", 95.5), ("006001", -0.00001), ("005001", 10), ("006001", 20)])
    assert (record["latitude"], record["longitude"]) == (None, -0.00001)
