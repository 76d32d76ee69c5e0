import pytest

import codec
from tests.support.bits import values_of


def crex(descriptors, data, header="T000103 A000", ending="7777"):
    return f"CREX++\r\r\n{header} {descriptors}++\r\r\n{data}++\r\r\n{ending}".encode()


CASES = {
    "Celsius": ("B12101", "-0730", [265.85]),
    "a difference takes no offset": ("B12049", "-05", [-5]),
    "missing": ("B12101 B01006", "//// ////////", [None, None]),
    "octal flags": ("B08006", "400", [256]),
    "terminators in text": ("B01006 B01006 B01002", "7777 ++a A + B    777", ["7777 ++a", "A + B", 777]),
    "text trimmed at a line end": ("B01015 B01001", "PRAHA\n11", ["PRAHA", 11]),
    "nested replication": (
        "R03000 B01001 R01002 B01002",
        "0002 01 001 002 02 003 004",
        [2, 1, 1, 2, 2, 3, 4],
    ),
    "a zero count": ("R01000 B01001 B01002", "0000 005", [0, 5]),
    "C01 acts once": ("C01004 B01001 B01001", "0011 12", [11, 12]),
    "C02": ("C02001 B10004", "00105", [10.5]),
    "a negative C02": ("C02-02 B10004", "01013", [101300]),
    "C07": ("C07005 C01004 B12001", "2761", [276.1]),
    "knots": ("C07201 B11002", "0900", [46.3]),
    "inserted text": ("C05005 C60002 B01001", "a b c zz 11", ["a b c", "zz", 11]),
    "events": ("C41000 B01001 C41999", "11", [11]),
}


@pytest.mark.parametrize(("descriptors", "data", "values"), CASES.values(), ids=CASES)
def test_values(descriptors, data, values):
    message = codec.decode(crex(descriptors, data))
    assert ([subset.values for subset in message.subsets], message.warnings) == ([values], [])
    assert values_of(codec.encode(message)) == [values]


@pytest.mark.parametrize("text", ["++ AB+CD", "   OK123"])
def test_text_may_open_a_line_with_a_terminator_or_blanks(text):
    data = crex("B01006 B01002 B01006 B01002", f"{text} 011\n{text} 012")
    assert values_of(data) == [[text, 11, text, 12]]


def test_edition_2():
    header = "T0002191900 A008002 P00089001 U01 S002 Y20110504 H0748"
    message = codec.decode(crex("B01001", "11+ 12", header))
    assert (message.edition, message.category, message.subcategory) == (2, 8, 2)
    assert (message.centre, message.subcentre, message.update, message.subset_count) == (89, 1, 1, 2)
    assert f"{message.time:%F %R}" == "2011-05-04 07:48"
    assert header.encode() in codec.encode(message)


def test_a_wrong_subset_count_is_a_warning():
    message = codec.decode(crex("B01001", "11", "T0002191900 A008002 P00089001 U01 S002 Y20110504 H0748"))
    assert message.warnings == ["section 1 states 2 subsets, but there are 1"]


@pytest.mark.parametrize(
    ("descriptors", "data", "values", "newer"),
    [
        ("B13071 B14002", "00123 -1234", [1.23, -1234000], []),
        ("B13071 B14002", "0123 -1234", [1.23, -1234000], ["B13071 has 4"]),
        ("B13071 B14002 E", "00123 1-12345", [1.23, -12345000], ["B13071 has 4", "B14002 has 5"]),
    ],
)
def test_a_group_may_have_the_width_of_the_newest_tables(descriptors, data, values, newer):
    message = codec.decode(crex(descriptors, data))
    assert message.subsets[0].values == values
    assert message.warnings == [f"{each} figures, as in later tables than those stated" for each in newer]


def test_supplement():
    message = codec.decode(crex("B01001", "11", ending="SUPP checked 7777 + twice++\n7777"))
    assert message.section2 == codec.decode(codec.encode(message)).section2 == b"checked 7777 + twice"


@pytest.mark.parametrize(
    "data",
    [b"CREX ++\nT000103 A000\nB01001\n++\n11\n++\n7777", b"CREX++ T000103 A000 B01001 ++ 11 ++ 7777"],
)
def test_any_layout(data):
    assert values_of(data) == [[11]]


def test_the_digest_ignores_carriage_returns():
    data = crex("B01001", "11")
    assert codec.decode(data).digest == codec.decode(data.replace(b"\r", b"") + b"\n").digest


@pytest.mark.parametrize(
    "data",
    ["011 1-0730+ 012 1////", "011 1-0730+ 212 3////", "111 2-0730+ 312 4////", "111 2-0730+ 112 2////"],
)
def test_every_convention_for_check_digits(data):
    assert values_of(crex("B01001 B12101 E", data)) == [[11, 265.85], [12, None]]


@pytest.mark.parametrize(
    ("data", "words", "descriptor"),
    [
        (
            crex("B01001 B01002 E", "011 2005"),
            "group 2, '2005', should begin with the check digit 1",
            "B01002",
        ),
        (crex("B01001 B01002", "11 05"), "group 2, '05', is not 3 digits", "B01002"),
        (crex("B01001 B01002", "11 0O5"), "'0O5', is not 3 digits", "B01002"),
        (crex("B14002", "123456"), "is not 4 digits", "B14002"),
        (crex("B14002", "12345+ 1234"), "'1234', is not 5 digits", "B14002"),
        (crex("C01004 B14002", "12345"), "is not 4 digits", "B14002"),
        (crex("B14057", "1234567"), "is not 4 digits", "B14057"),  # Its scale has changed too.
        (crex("B08006", "800"), "not 3 octal digits", "B08006"),
        (crex("B01001 B01002", "11"), "the subset ends before this value", "B01002"),
        (crex("B01001", "11 005"), "the subset goes on with '005'", None),
        (crex("R01000 B01001", "//// 11"), "count of a replication is missing", "B31002"),
        (crex("B63250", "1"), "B63250 is in no table", "B63250"),
        (crex("C07999 B12101", "2731"), "999", "B12101"),
        (crex("B0100", "1"), "'B0100' in section 1 is not a descriptor", None),
        (crex("B01001", "11", "T000303 A000"), "no CREX edition 3", None),
        (crex("B01001", "11", "T000103"), "section 1 should be header groups", None),
        (crex("B01001", "11", "T0001030 A000"), "at 'T0001030' it is not", None),
        (crex("B01001", "11", "T000103 A000 U1"), "at 'U1' it is not", None),
        (crex("B01001 + B01002", "11"), "section 1 should be header groups", None),
        (b"CREX++ T000103 A000 B01001+", "section 1 does not end in", None),
        (b"CREX+ T000103", "CREX is not followed by", None),
        (crex("B01001", "11", ending="SUPP x++ 777"), "not followed by 7777", None),
        (crex("B01001", "11", ending="777"), "not followed by 7777", None),
        (crex("B01001 B01002", "11 005")[:-10], "cut off", "B01002"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, words, descriptor):
    with pytest.raises(codec.DecodeError, match=words) as caught:
        codec.decode(data)
    assert caught.value.descriptor == descriptor
    assert caught.value.offset is not None
