from hashlib import sha256

import pytest

import codec
from tests.support.bits import bufr, values_of

GOOD = bufr("001001 012101", (11, 7), (28815, 16))


def with_number(data, at, number):
    return data[:at] + number.to_bytes(3) + data[at + 3 :]


@pytest.mark.parametrize("edition", range(5))
def test_every_edition(edition):
    data = bufr("001001", (11, 7), edition=edition, year=2026 if edition == 4 else 26, optional=b"ours")
    message = codec.decode(data + b"what follows")
    assert (message.edition, message.centre, message.category, message.update) == (edition, 89, 2, 1)
    assert (message.table_version, message.local_subcategory) == (35, 9)
    assert message.subcentre == (7 if edition >= 3 else None)
    assert message.subcategory == (4 if edition == 4 else None)
    assert f"{message.time:%F %T}" == "2026-05-06 12:30:" + ("45" if edition == 4 else "00")
    assert message.section2 == b"ours"
    assert message.digest == sha256(data).hexdigest()[:32]
    assert message.subsets[0].values == [11]


@pytest.mark.parametrize("edition", [3, 4])
@pytest.mark.parametrize(("stated", "year"), [(0, 2000), (50, 2050), (51, 1951), (100, 2000), (112, 2012)])
def test_short_years(edition, stated, year):
    assert codec.decode(bufr("001001", (1, 7), edition=edition, year=stated)).time.year == year


def test_an_impossible_date_is_no_time():
    assert codec.decode(GOOD[:25] + bytes(5) + GOOD[30:]).time is None


def test_no_subsets():
    assert values_of(bufr("001001", subsets=0)) == []


def test_reserved_flags_are_ignored():
    assert values_of(bufr("001001", (11, 7), flags=0xBF)) == [[11]]


@pytest.mark.parametrize("error", [-3, 2, 500])
@pytest.mark.parametrize(("at", "name"), [(4, "section 0"), (len(GOOD) - 11, "section 4")])
def test_one_wrong_length_is_a_warning(at, name, error):
    message = codec.decode(with_number(GOOD, at, int.from_bytes(GOOD[at : at + 3]) + error))
    assert message.subsets[0].values == [11, 288.15]
    assert message.warnings[0].startswith(f"{name} states")


@pytest.mark.parametrize("length", range(4, len(GOOD)))
def test_cut_off(length):
    with pytest.raises(codec.DecodeError, match="cut off") as caught:
        codec.decode(GOOD[:length])
    assert caught.value.offset == length


def test_too_little_data_names_the_place():
    with pytest.raises(codec.DecodeError, match="too short") as caught:
        codec.decode(bufr("001001 012101", (11, 7), (28815, 16), (12, 7), subsets=2))
    error = caught.value
    assert (error.cause, error.offset, error.subset, error.descriptor) == ("damaged", 48, 1, "012101")
    assert [subset.values for subset in error.partial.subsets] == [[11, 288.15], [12]]


def test_much_data_left_over_is_a_warning():
    assert "5 octets of section 4 are left over" in codec.decode(bufr("001001", (1, 7), (0, 40))).warnings[0]


@pytest.mark.parametrize(("spare", "mostly"), [(0, False), (24, False), (48, True)])
def test_a_message_that_is_mostly_left_unread_is_marked(spare, mostly):
    message = codec.decode(bufr("012101 012103", (1, 16), (1, 16), *[(1, 8)] * (spare // 8)))
    assert message._mostly_unread is mostly
    assert any("almost surely wrong" in warning for warning in message.warnings) is mostly


def test_a_message_without_subsets_may_be_padded_but_not_hold_data():
    assert codec.decode(bufr("001001", (0, 32), subsets=0)).warnings == []
    assert "left over" in codec.decode(bufr("001001", (1, 32), subsets=0)).warnings[0]


@pytest.mark.parametrize(
    ("data", "cause", "words"),
    [
        (b"", "damaged", "starts with BUFR or CREX"),
        (b"BLOK" + bytes(40), "unsupported", "BLOK segment"),
        (GOOD[:7] + b"\x05" + GOOD[8:], "unsupported", "edition 5"),
        (GOOD[:-1] + b"8", "damaged", "does not end in 7777"),
        (with_number(GOOD, 8, 3), "damaged", "section 1 states 3 octets"),
        (bufr("001001", (1, 7), master=10), "tables", "master table 10"),
        (bufr("063250", (1, 7)), "tables", "063250 is in no table .* centre 89, .* local version 0"),
        (bufr("223001 001001", (1, 7)), "unsupported", "Met Office"),
        (bufr("260001"), "unsupported", "no such operator"),
        (bufr("103002 001001", (1, 14)), "damaged", "3 descriptors are to be replicated, but 1 follow"),
        (bufr("101000 001001", (1, 7)), "damaged", "must be followed by a factor"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, cause, words):
    with pytest.raises(codec.DecodeError, match=words) as caught:
        codec.decode(data)
    assert caught.value.cause == cause


def test_the_header_is_read_without_the_tables():
    message = codec.read_header(bufr("063250", (1, 7), subsets=9))
    assert (message.subset_count, message.descriptors, len(message.subsets)) == (9, ["063250"], 0)


def test_radiation_is_read_with_the_stated_version():
    assert values_of(bufr("014002 001001", (2050, 12), (11, 7), version=13)) == [[2000, 11]]
    assert values_of(bufr("014002 001001", (65538, 17), (11, 7), version=14)) == [[2000, 11]]
