import pytest

import codec
from tests.support.bits import bufr, text, values_of

CASES = {
    "shared": ("001001", [(11, 7), (0, 6)], [11, 11]),
    "all missing": ("001001", [(127, 7), (0, 6)], [None, None]),
    "a one-bit increment of 1": ("001001", [(11, 7), (1, 6), (0, 1), (1, 1)], [11, None]),
    "a sum of all ones": ("008009", [(13, 4), (2, 6), (0, 2), (2, 2)], [13, 15]),
    "a sum beyond the width": ("008009", [(14, 4), (3, 6), (0, 3), (5, 3)], [14, 19]),
    "a shared bit of 1": ("031031", [(1, 1), (0, 6)], [1, 1]),
    "shared text": ("205002", [text("ab"), (0, 6)], ["ab", "ab"]),
    "text ignores its minimum": ("205002", [text("zz"), (2, 6), text("ab"), text(b"\xff\xff")], ["ab", None]),
    "narrow text": ("001015", [(0, 160), (1, 6), text("a"), text("b")], ["a", "b"]),
    "203": ("203008 007001 203255 007001", [(128 + 5, 8), (0, 6), (6, 15), (0, 6)], [1, 1]),
    "203 from ecCodes": ("203008 007001 203255 007001", [(128 + 5, 8), (600, 15), (0, 6)], [595, 595]),
}


@pytest.mark.parametrize(("descriptors", "fields", "column"), CASES.values(), ids=CASES)
def test_columns(descriptors, fields, column):
    assert values_of(bufr(descriptors, *fields, subsets=2, compressed=True)) == [[value] for value in column]


@pytest.mark.parametrize(("increment", "warned"), [(2, False), (3, False), (6, True), (7, False)])
def test_a_value_beyond_its_width_gets_a_warning(increment, warned):
    message = codec.decode(bufr("002001", (0, 2), (3, 6), (1, 3), (increment, 3), subsets=2, compressed=True))
    assert message.warnings == ["a compressed value of 002001 does not fit its 2 bits"] * warned


def test_one_subset_obeys_the_flag():
    assert values_of(bufr("001001 001002", (11, 7), (0, 6), (5, 10), (0, 6), compressed=True)) == [[11, 5]]


def test_an_associated_field_has_its_own_column_and_is_never_missing():
    fields = [(2, 6), (0, 6), (0, 2), (2, 6), (0, 2), (3, 2), (11, 7), (0, 6)]
    data = bufr("204002 031021 001001", *fields, subsets=2, compressed=True)
    assert values_of(data) == [[2, 0, 11], [2, 3, 11]]


def test_counts_must_agree():
    fields = [(1, 8), (2, 6), (0, 2), (1, 2), (11, 7), (0, 6)]
    with pytest.raises(codec.DecodeError, match="differs between compressed subsets"):
        codec.decode(bufr("101000 031001 001001", *fields, subsets=2, compressed=True))
