from fractions import Fraction

import pytest

from codec import Tables
from codec._crex.units import conversion
from codec._tables.bundled import bundled_tables

# Descriptor, a value in its CREX unit, and the same in its BUFR unit.
EXAMPLES = [
    (12101, "-7.3", "265.85"),
    (15003, "30", "0.003"),
    (2168, "2", "2000"),
    (7010, "35000", "10668"),
    (13058, "1.5", "0.0015"),
    (13055, "3.6", "0.001"),
]


def converted(descriptor, value, unit_code=None):
    found = conversion(Tables().select_crex(0, 42).element(descriptor), unit_code)
    return Fraction(value) * found.factor + found.offset


@pytest.mark.parametrize(("descriptor", "crex", "bufr"), EXAMPLES)
def test_conversions_are_exact(descriptor, crex, bufr):
    assert converted(descriptor, crex) == Fraction(bufr)


def test_the_examples_cover_every_crex_unit_in_the_tables():
    elements = {element for table in bundled_tables() for element in table.elements.values()}
    pairs = {(e.crex_unit, e.unit) for e in elements if e.crex_unit and conversion(e)[:2] != (1, 0)}
    examples = [Tables().select_crex(0, 42).element(descriptor) for descriptor, _, _ in EXAMPLES]
    assert pairs == {(element.crex_unit, element.unit) for element in examples}


@pytest.mark.parametrize("descriptor", [12008, 12049, 12051, 12151, 12158, 12159, 13047, 13166, 13168])
def test_differences_of_temperature_take_no_offset(descriptor):
    assert converted(descriptor, 2) == 2


@pytest.mark.parametrize("descriptor", [12023, 22042, 15075])
def test_the_same_unit_is_left_alone(descriptor):
    assert converted(descriptor, 2) == 2


@pytest.mark.parametrize(
    ("descriptor", "code", "crex", "bufr"),
    [
        (12001, 5, "280", "280"),
        (12023, 5, "273.15", "0"),
        *((22042, code, "10", "283.15") for code in (40, 60, 350)),
        (12065, 350, "2", "2"),
        (11002, 201, "900", "463"),
        (11002, 741, "36", "10"),
        (11086, 741, "1.852", "1"),
        (20001, 740, "2.5", "2500"),
        (10004, 530, "1013.2", "101320"),
        (13011, 710, "4", "4"),
        (13011, 511, "1", "25.4"),
        (13011, 624, "4", "4"),
        (4025, 131, "2", "120"),
    ],
)
def test_a_unit_named_by_an_operator(descriptor, code, crex, bufr):
    assert converted(descriptor, crex, code) == Fraction(bufr)


@pytest.mark.parametrize(
    ("code", "reason"), [(201, "B12101 cannot be converted from kt to K"), (999, "C07999 names a unit")]
)
def test_a_unit_that_does_not_fit_is_refused(code, reason):
    with pytest.raises(LookupError, match=reason):
        converted(12101, 1, code)
