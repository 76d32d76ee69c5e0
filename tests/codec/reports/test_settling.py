"""Many versions of a report become one."""

from random import Random

import pytest

import codec
from codec._reports import collection as collection_module
from codec._reports.settle import Fate
from tests.support.reports import (
    WHERE,
    bufr,
    collect,
    columns,
    message,
    profile,
    settled,
    station,
    text_report,
    when,
)
from tools.reports import NOON

T = NOON.timestamp()
TEXT = "AAXX 05121 11518 41560 72705 10150 20100 39800 40150="


def synop(temperature, dew_point=None, number=11518, **header):
    return message([*station(number), ("012101", temperature), ("012103", dew_point)], **header)


def values(*arrivals, **choice):
    return columns(settled(*arrivals, **choice), "value")


def fates(*arrivals, **choice):
    with collect(arrivals, **choice) as collection:
        list(collection.batches())
        return {fate.name: count for fate in Fate if (count := collection.counts["land"][fate])}


@pytest.mark.parametrize(
    "correction",
    [(synop(281), "CCA", 1), (synop(281, update=1), None, 1), (synop(281), None, 1, 10, True)],
    ids=["letter", "update", "WIS2"],
)
def test_a_correction_replaces_the_whole_report_and_so_can_withdraw_a_value(correction):
    original = synop(280, 270), None, 20, 5
    assert values(correction, original) == values(original, correction) == [281]
    assert fates(correction, original) == {"TAKEN": 1, "REPLACED": 1}


def test_a_late_bulletin_is_no_correction_and_is_merged_by_receipt():
    first, later = (synop(280, 270), None, 1), (synop(281), "RRA", 2)
    assert values(first, later) == values(later, first) == [281, 270]
    assert fates(first, later) == {"TAKEN": 1, "MERGED": 1}


def test_without_a_time_of_receipt_the_later_message_wins():
    assert values(synop(280), synop(281)) == [281]
    assert values((synop(280), None, T), synop(281)) == [281]


def test_a_correction_leaves_a_part_in_another_template_alone():
    part = message([*station(), ("012101", 279), ("013021", 4)])
    assert values((synop(281), "CCA"), part) == [281, 4]


def test_a_nil_report_replaces_nothing():
    arrivals = synop(280), (synop(None), "CCA")
    assert (values(*arrivals), fates(*arrivals)) == ([280], {"TAKEN": 1, "NIL": 1})


def test_a_nil_report_does_not_upset_the_settling_of_the_others():
    def collective(first, second):
        return message([*station(11001), ("012101", first)], [*station(11002), ("012101", second)])

    arrivals = collective(None, 270), collective(280, 271), (collective(281, None), "CCA")
    assert sorted(values(*arrivals)) == [271, 281]
    assert fates(*arrivals) == {"TAKEN": 2, "MERGED": 1, "REPLACED": 1, "NIL": 2}


def test_a_repeat_counts_once_under_any_heading_and_in_any_message():
    report = [*station(), ("012101", 280), ("012103", None)]
    collective = message(report, [*station(11520), *report[-2:]], compressed=True)
    arrivals = synop(280), (synop(280), "RRA"), collective
    assert columns(settled(*arrivals), "platform") == ["11518", "11520"]
    assert fates(*arrivals) == {"TAKEN": 2, "REPEAT": 2}


def test_a_second_correction_may_restore_the_original():
    assert values(synop(280), (synop(281), "CCA"), (synop(280), "CCB")) == [280]


def test_reports_that_cannot_be_recognised_stay_apart_unless_they_are_equal():
    subsets = [[*when(), ("012101", value)] for value in (280, 281, 280)]
    assert sorted(values(message(*subsets))) == [280, 281]


def test_bufr_wins_over_text_value_by_value_whatever_the_rank():
    coded = message(
        [*station(), ("007030", 364), ("007032", 2), ("012101", 288.24), ("007032", 12), ("011002", 5.4)]
    )
    rows = settled(coded, (text_report(TEXT), "CCA"))
    by_variable = {row["variable"]: (row["value"], row["form"]) for row in rows}
    assert len(by_variable) == len(rows)
    assert by_variable["air_temperature"] == (288.24, "BUFR")
    assert by_variable["wind_speed"] == (5.4, "BUFR")
    assert by_variable["dew_point_temperature"] == (283.15, "SYNOP")
    assert set(columns(rows, "latitude", "longitude", "elevation")) == {(50, 14, 364)}


def test_a_thermometer_at_the_ground_does_not_stand_for_the_screen():
    def at(height, value):
        return message([*station(), ("007032", height), ("012101", value)])

    assert values(at(None, 280), at(0.05, 275)) == [275, 280]
    assert values(at(2, 280), at(1.5, 281)) == [281]
    assert values(at(2, 280), at(30, 279)) == [279, 280]


def test_cor_in_a_metar_is_a_correction():
    corrected, original = (
        text_report(f"METAR {each}=") for each in ("COR EHAM 051200Z 18/// Q////", "EHAM 051200Z 17/09 Q1016")
    )
    assert values(corrected, (original, "RRA")) == [291.15]


def test_the_parts_of_a_sounding_add_up_level_by_level():
    def part(*levels):
        listed = [
            [("004086", seconds), ("007004", pressure), ("012101", value)]
            for seconds, pressure, value in levels
        ]
        return message([("002011", 141), *station(), *profile(*listed)], category=2)

    rows = settled(part((None, 85000, 280), (None, 70000, 270)), part((300, 85000, 280.4), (900, 50000, 250)))
    assert sorted(columns(rows, "pressure", "value")) == [(50000, 250), (70000, 270), (85000, 280.4)]


def test_a_message_that_is_mostly_unread_is_flagged_and_wins_nothing():
    data = bytearray(bufr([*station(), ("012101", 250), ("012103", 240)], update=1))
    start = codec.decode(data)._starts[4]
    data[-4:-4] = b"\x5a" * 400
    data[4:7], data[start : start + 3] = len(data).to_bytes(3), (len(data) - 4 - start).to_bytes(3)
    rows = settled(synop(280), codec.decode(data))
    assert columns(rows, "value", "flag") == [(280, None), (240, "suspect")]


def test_the_window_includes_its_start_and_not_its_end():
    times = [(8, 59), (9, 0), (14, 59), (15, 0)]
    reports = message(
        *[[*station(hour=hour, minute=minute), ("012101", 200 + hour)] for hour, minute in times]
    )
    assert values(reports, window=(T - 10800, T + 10800)) == [209, 214]


def test_a_sounding_that_starts_in_the_window_stays_whole():
    levels = [[("004086", seconds), ("007004", 90000 - seconds), ("012101", 250)] for seconds in (0, 6000)]
    assert len(settled(message([*station(), *profile(*levels)], category=2), window=(T, T + 60))) == 2


def test_a_correction_after_the_cut_off_is_left_out():
    arrivals = (synop(280), None, T), (synop(281), "CCA", T + 1)
    assert (values(*arrivals, cut_off=T), fates(*arrivals, cut_off=T)) == ([280], {"TAKEN": 1, "LATE": 1})


def test_a_box_goes_by_the_corrected_position():
    moved = message([*station()[:-1], ("006001", 20), ("012101", 281), ("012103", None)])
    arrivals = synop(280), (moved, "CCA"), synop(282, number=11520)
    assert values(*arrivals, bbox=(13, 49, 15, 51)) == [282]
    assert values(*arrivals, bbox=(19, 49, 21, 51)) == [281]
    assert fates(*arrivals, bbox=(19, 49, 21, 51)) == {"TAKEN": 1, "REPLACED": 1, "NOT_CHOSEN": 1}


def test_kinds_stations_and_variables_are_chosen():
    ship = message([("001011", "PBVO"), *when(), *WHERE, ("012101", 290)], category=1)
    arrivals = synop(280, 270), synop(281, number=11520), ship
    assert values(*arrivals, kinds=frozenset(["ship"])) == [290]
    assert values(*arrivals, stations=frozenset(["0-20000-0-11520", "PBVO"])) == [281, 290]
    assert values(*arrivals, variables=frozenset(["dew_point_temperature"])) == [270]


@pytest.mark.parametrize("seed", range(25))
def test_the_order_of_arrival_does_not_change_which_correction_wins(seed, monkeypatch):
    monkeypatch.setattr(collection_module, "ROWS_AT_ONCE", 3)
    monkeypatch.setattr(collection_module, "BYTES_IN_MEMORY", 300)
    random, bulletins, expected = Random(seed), [], {}
    for letter, update in sorted(random.sample([(a, b) for a in range(4) for b in range(3)], 6)):
        reports = {
            number: (random.randrange(250, 300), random.choice([None, 240 + letter]))
            for number in random.sample(range(11001, 11007), 3)
        }
        expected |= reports
        subsets = [[*station(n), ("012101", warm), ("012103", dew)] for n, (warm, dew) in reports.items()]
        decoded = message(*subsets, update=update, compressed=random.random() < 0.5)
        bbb = f"CC{'ABC'[letter - 1]}" if letter else random.choice([None, "RRZ"])
        bulletins += [(decoded, bbb)] * random.choice([1, 1, 2])
    wanted = sorted((str(number), value) for number, pair in expected.items() for value in pair if value)
    for _ in range(5):
        random.shuffle(bulletins)
        rows = settled(*[(*bulletin, T + order) for order, bulletin in enumerate(bulletins)])
        assert sorted(columns(rows, "platform", "value")) == wanted
