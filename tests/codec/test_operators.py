"""Replication and Table C, from bits written out by the rules. Each case must also survive the encoder."""

import pytest

import codec
from tests.support.bits import bufr, pack, subset_of, text, values_of

T = (28815, 16)  # 012101: 288.15 K

CASES = {
    "missing": ("012101 001015 020003", [(65535, 16), text(b"\xff" * 20), (511, 9)], [None, None, None]),
    "all ones is a count": ("101000 031001 031031", [(255, 8), *[(1, 1)] * 255], [255, *[1] * 255]),
    "a factor on its own": ("031001 001001", [(3, 8), (11, 7)], [3, 11]),
    "fixed replication": ("102002 001001 012101", [(1, 7), T, (2, 7), T], [1, 288.15, 2, 288.15]),
    "nested replication": (
        "104000 031000 101000 031002 001001 012101",
        [(1, 1), (2, 16), (1, 7), (2, 7), T],
        [1, 2, 1, 2, 288.15],
    ),
    "a zero count skips operators": ("102000 031001 201132 012101 012101", [(0, 8), T], [0, 288.15]),
    "a zero count skips the unknown": ("101000 031001 063250 012101", [(0, 8), T], [0, 288.15]),
    "a zero count ends a group": (
        "103002 101000 031001 001001 012101",
        [(0, 8), (0, 8), T],
        [0, 0, 288.15],
    ),
    "repetition": ("101000 031012 030001 001001", [(3, 16), (9, 4), (11, 7)], [3, 9, 9, 9, 11]),
    "repetition of nothing": ("101000 031011 030001 001001", [(0, 8), (11, 7)], [0, 11]),
    "201 and 202": ("201132 202129 012101 201000 202000 012101", [(288151, 20), T], [288.151, 288.15]),
    "201 spares codes, text and counts": (
        "201132 020003 001006 101000 031001 001001",
        [(5, 9), text("EX1", 8), (1, 8), (11, 11)],
        [5, "EX1", 1, 11],
    ),
    "a new 201 replaces the last": ("201132 201129 012101", [(28815, 17)], [288.15]),
    "203": (
        "203010 007001 203255 007001 203000 007001",
        [(512 + 500, 10), (10, 15), (10, 15)],
        [-490, -390],
    ),
    "205": ("205003 001001", [text("a b"), (11, 7)], ["a b", 11]),
    "206": ("206005 063250 206005 063251 001001", [(9, 5), (31, 5), (11, 7)], [9, None, 11]),
    "206 agrees with the table": ("201132 206016 012101", [T], [288.15]),
    "206 disagrees with the table": ("206008 012101", [(200, 8)], [200]),
    "206000 does nothing": ("206005 063250 206000 001001", [(9, 5), (11, 7)], [9, 11]),
    "207": ("207002 007001 207000 007001", [(40012, 22), (401, 15)], [0.12, 1]),
    "208": ("208003 001015 208000 001006", [text("abc"), text("EX1", 8)], ["abc", "EX1"]),
    "221": ("221003 001001 012101 004004 012101", [(11, 7), (6, 5), T], [11, 6, 288.15]),
    "events": ("241000 012101 241255 242000 242255 243000 243255", [T], [288.15]),
    "cancelling what is not in force": ("201000 203000 204000 237255 235000 012101", [T], [288.15]),
    "wider than 64 bits": ("201200 001001", [(2**78 + 1, 79)], [2**78 + 1]),
    "UTF-8": ("208005 001015", [text("Brüx")], ["Brüx"]),
    "Latin-1": ("208004 001015", [text("Brüx".encode("latin-1"))], ["Brüx"]),
}


@pytest.mark.parametrize(("descriptors", "fields", "values"), CASES.values(), ids=CASES)
def test_values(descriptors, fields, values):
    assert subset_of(descriptors, *fields).values == values
    assert codec.encode(codec.decode(bufr(descriptors, *fields))).endswith(pack(fields) + b"7777")


@pytest.mark.parametrize(
    ("octets", "value"),
    [(b"ab\0\0 \0", "ab"), (b"      ", ""), (b" ab   ", " ab"), ("abč€".encode()[:6], "abč")],
)
def test_padding_and_cut_characters(octets, value):
    assert subset_of("205006", text(octets)).values == [value]


def test_a_centre_may_have_a_factor_of_its_own(tmp_path):
    data = bufr("101000 031192 001001", (2, 32), (11, 7), (12, 7))
    with pytest.raises(codec.DecodeError, match="031192 is in no table"):
        codec.decode(data)
    (tmp_path / "element.table").write_text("031192|pixels|long|Number of pixels|Numeric|0|0|32|NA|0|0")
    tables = codec.Tables(tmp_path)
    message = codec.decode(data, tables)
    assert message.subsets[0].values == [2, 11, 12]
    assert codec.encode(message, tables) == data


def test_each_subset_starts_afresh():
    subset = [T, (28815, 20), (0, 6), (1, 2), (11, 11)]
    data = bufr("012101 201132 012101 204002 031021 001001", *subset, *subset, subsets=2)
    assert values_of(data) == [[288.15, 288.15, 0, 1, 11]] * 2


def test_nested_associated_fields_add_up():
    subset = subset_of(
        "204002 031021 001001 204003 031021 001006 204000 205001 001002 204000 012101",
        *[(2, 6), (3, 2), (11, 7), (7, 6), (17, 5), text("EX1", 8), text("x"), (0, 2), (5, 10), T],
    )
    listed = "031021 204002 001001 031021 204005 001006 205001 204002 001002 012101"
    assert subset.descriptors == listed.split()
    assert subset.values == [2, 3, 11, 7, 17, "EX1", "x", 0, 5, 288.15]
    assert subset.links == [[1, 2], [4, 5], [7, 8]]


def test_operators_that_leave_no_width_are_refused():
    with pytest.raises(codec.DecodeError, match="-20 bits wide") as caught:
        codec.decode(bufr("201101 001001", (0, 8)))
    assert caught.value.descriptor == "001001"


def test_a_doubtful_221_must_fit_the_data_exactly():
    assert "221001" in codec.decode(bufr("221001 301001", (11, 7), (5, 10))).warnings[0]
    with pytest.raises(codec.DecodeError, match="reads operator 221 another way"):
        codec.decode(bufr("221001 301001", (11, 7), (5, 10), (0, 32)))
