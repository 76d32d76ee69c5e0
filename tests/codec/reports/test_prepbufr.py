"""The rows of NCEP's PREPBUFR, whose values are stacks of events."""

from datetime import UTC, datetime

import pytest

from codec import Draft, encode, read
from codec._reports.arrow import as_table
from codec._reports.collection import Arrival, Choice, Collection
from tests.codec.tables.test_learning import NCEP_FORM, element, learn, table_message
from tests.support.reports import columns

CYCLE = datetime(2024, 3, 1, tzinfo=UTC)
NUMBERS = {
    "XOB": "006240",
    "YOB": "005002",
    "DHR": "004215",
    "ELV": "010199",
    "TYP": "055007",
    "T29": "055008",
    "POB": "007245",
    "PQM": "007246",
    "TOB": "012245",
    "TQM": "012246",
    "TPC": "012247",
    "TFC": "012249",
    "ZOB": "010007",
    "ZQM": "010246",
    "DDO": "011001",
    "FFO": "011252",
    "DFQ": "011218",
}
CODES = {"TYP", "T29", "PQM", "TQM", "TPC", "ZQM", "DFQ"}
STACKS = {
    "348171": ["POB", "PQM"],
    "348173": ["TOB", "TQM", "TPC"],
    "348174": ["ZOB", "ZQM"],
    "348176": ["DDO", "FFO", "DFQ"],
}


def level(pressure, temperatures=(), heights=(), winds=()):
    """Each stack lists its events, the newest first. The level ends with a background temperature."""
    stacks = [[(pressure, 2)], temperatures, heights, winds]
    return [*(value for stack in stacks for value in (len(stack), *sum(stack, ()))), -55]


def report(name, report_type, dump_type, *levels):
    values = [value for each in levels for value in each]
    return [name, 255, 40, -1, 1600, report_type, dump_type, len(levels), *values]


def table_of(*reports, **choice):
    elements = [element("001194", "SID      STATION", "CCITT IA5", "+0", "+0", "64")]
    for name, code in NUMBERS.items():
        form = ("CODE TABLE", "+0", "+0", "10") if name in CODES else ("NUMERIC", "+1", "-9000", "20")
        elements.append(element(code, f"{name:8} ELEMENT {name}", *form))
    sequences = {
        "348102": ["001194", *list(NUMBERS.values())[:6], "360002", "348002"],
        "348002": [*(code for stack in STACKS for code in ("360003", stack)), NUMBERS["TFC"]],
        **{code: [NUMBERS[name] for name in names] for code, names in STACKS.items()},
    }
    sent = table_message(elements, sequences, NCEP_FORM, 7)
    data = encode(Draft(["348102"], reports, centre=7, category=102, time=CYCLE), learn(sent))
    with Collection(Choice(**choice)) as collection:
        for message in read(sent + data):
            collection.add(message, Arrival())
        return as_table(collection.batches()).to_pylist()


def test_the_mass_and_the_wind_of_a_sounding_make_one_report():
    mass = report("72469", 120, 11, level(700, [(-5, 2, 1)], [(3010, 2)]), level(500, [(-20.5, 2, 1)]))
    wind = report("72469", 220, 11, level(700, heights=[(3010, 2)], winds=[(270, 36, 2)]))
    rows = table_of(mass, wind)
    assert set(columns(rows, "kind", "platform", "elevation", "longitude", "time")) == {
        ("sounding", "72469", 1600, -105, datetime(2024, 2, 29, 23, tzinfo=UTC))
    }
    assert sorted(columns(rows, "pressure", "variable", "value", "height")) == [
        (50000, "air_temperature", 252.65, None),
        (70000, "air_temperature", 268.15, 3010),
        (70000, "geopotential_height", 3010, 3010),
        (70000, "wind_from_direction", 270, 3010),
        (70000, "wind_speed", 18.52, 3010),
    ]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([(11, 1, 5), (21, 2, 1)], [(284.15, None)]),
        ([(12, 2, 8), (10, 2, 1)], [(283.15, None)]),
        ([(12, 13, 10), (12, 2, 8), (10, 2, 1)], [(283.15, "bad")]),
        ([(12, 2, 8)], []),
        ([(10, 3, 1)], [(283.15, "suspect")]),
        ([(10, 9, 4), (10, 2, 1)], [(283.15, None)]),
    ],
)
def test_a_temperature_is_the_newest_that_is_not_virtual_with_the_newest_marker(events, expected):
    assert columns(table_of(report("72469", 120, 11, level(850, events))), "value", "flag") == expected


def test_an_aircraft_at_two_levels_makes_two_reports():
    reports = [
        report("EU1", 131, 41, level(pressure, [(-50, 1, 1)], [(height, 2)]))
        for pressure, height in ((250, 10363), (300, 9164))
    ]
    assert columns(table_of(*reports), "kind", "pressure", "height", "height_kind", "elevation") == [
        ("aircraft", 25000, 10363, "pressure_altitude", None),
        ("aircraft", 30000, 9164, "pressure_altitude", None),
    ]


def test_a_surface_report_has_its_pressure_as_a_value_unless_it_is_an_estimate():
    rows = table_of(report("72469", 181, 511, level(835.3)), report("72470", 183, 511, level(834)))
    assert columns(rows, "kind", "platform", "variable", "value", "pressure") == [
        ("land", "72469", "surface_air_pressure", 83530, None)
    ]


def test_one_message_holds_ships_and_buoys():
    reports = report("PBVO", 180, 522, level(1001)), report("41001", 180, 561, level(1002))
    assert columns(table_of(*reports), "kind", "platform") == [("ship", "PBVO"), ("buoy", "41001")]
    assert columns(table_of(*reports, kinds=frozenset({"buoy"})), "platform") == ["41001"]


def test_a_bogus_report_has_no_rows():
    assert table_of(report("VB01", 210, 0, level(850, winds=[(90, 60, 0)]))) == []
