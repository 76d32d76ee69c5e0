"""The walk as other writers read it, and the spelling of numbers by the kernel's writers."""

import csv
import json

import orjson
import pytest

import codec
from codec._kernel import CoordinateWalk
from codec._records import Origin, Selection, View, line_writer, render_payloads
from codec._records.elements import elements_of
from tests.codec.records.making import NOON, PRAGUE, message
from tests.support.messages import kula01, satellite_bufr

NOON_MICROSECONDS = 1777982400 * 10**6


def test_the_walk_gives_wanted_values_and_on_request_missing_ones():
    report = message(NOON, PRAGUE, ("007032 004025 011002 012101 011002", [10.0, -10, None, 280.0, 4.0]))
    place, period = (None, None, 50.0, 14.5, None, None), (NOON_MICROSECONDS, NOON_MICROSECONDS - 600 * 10**6)
    for with_missing, indexes in ((False, [11]), (True, [9, 11])):
        walk = CoordinateWalk(report, elements_of(report), frozenset({"wind_speed"}), with_missing)
        assert walk.listed(0) == [(index, place, period, [(7032, 10.0)]) for index in indexes]


@pytest.mark.parametrize("value", [0.0, 1e-8, 9.99e-6, 1e-5, 9.999e-5, 1e-4, -0.00012345, 0.08])
def test_small_numbers_are_spelt_as_orjson_and_python_do(value):
    report = message(("015037", [value]))
    for layout in ("named", "observations"):
        [record], _ = render_payloads(report, Origin(), View(layout))
        assert b'"value":%b,' % orjson.dumps(value) in record
    [row] = csv.reader(b"".join(line_writer(View("csv"))(report, Origin())).decode().splitlines())
    assert row[12] == str(value)


def test_more_figures_than_the_cache_holds_keep_their_own_meanings():
    flags = list(range(0, 200_000, 331))
    report = message(("101000 031002 008042", [len(flags), *flags]))
    [record], _ = render_payloads(report, Origin(), View("named"))
    items = [item for [item] in json.loads(record)["data"][0]["replication"]]
    assert [(item["value"], len(item["meaning"])) for item in items] == [
        (each, each.bit_count()) for each in flags
    ]


@pytest.mark.parametrize(
    "view",
    [View("named"), View("observations"), View("csv"), View("flat", 1, Selection(frozenset({"latitude"})))],
)
def test_a_writer_keeps_nothing_of_the_message_before(view):
    messages = [
        *codec.read(kula01()),
        codec.decode(satellite_bufr(3)),
        message(NOON, PRAGUE, ("012101", [1.0])),
    ]
    lines = line_writer(view)
    next(iter(lines(messages[0], Origin())))
    for each in (*messages, *reversed(messages)):
        assert b"".join(lines(each, Origin())) == b"".join(line_writer(view)(each, Origin())) != b""
