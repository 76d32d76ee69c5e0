"""Station, time and position, in Python and in the record."""

import json

import pytest

import codec
from codec._records import Origin, View, render_payloads


def envelope(pairs):
    message = codec.decode(codec.encode(codec.Draft([d for d, _ in pairs], [[v for _, v in pairs]])))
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
        ([("001011", ""), ("012101", 280)], None),
    ],
)
def test_station(pairs, station):
    assert envelope(pairs)["station"] == station


def test_wigos_id():
    pairs = [("001125", 0), ("001126", 20000), ("001127", 0), ("001128", "11518")]
    assert envelope(pairs)["wigos_id"] == "0-20000-0-11518"
    assert envelope([*pairs[:3], ("001128", None)])["wigos_id"] is None


@pytest.mark.parametrize(
    ("parts", "time"),
    [
        ([2024, 2, 29, 23, 59, 58], "2024-02-29T23:59:58Z"),
        ([2024, 2, 29, 6], "2024-02-29T06:00:00Z"),
        ([2024, 2, 29, 6, 5, None], "2024-02-29T06:05:00Z"),
        ([2023, 2, 29, 6, 0], None),
        ([2024, 2, 29, None, 0], None),
        ([2024, 2, 29, 6, None], None),
        ([2024, 2, 29, 24, 0], None),
        ([24, 2, 29, 6, 0], None),
    ],
)
def test_time(parts, time):
    assert envelope([(f"00400{number}", part) for number, part in enumerate(parts, 1)])["time"] == time


def test_a_later_time_lends_nothing_to_the_first():
    first = [("004001", 2024), ("004002", 2), ("004003", 1), ("004004", 6)]
    assert envelope([*first, ("004004", 7), ("004005", 30)])["time"] == "2024-02-01T06:00:00Z"


def test_position_is_the_first_and_must_be_possible():
    record = envelope([("005001", 95.5), ("006001", -0.00001), ("005001", 10), ("006001", 20)])
    assert (record["latitude"], record["longitude"]) == (None, -0.00001)
