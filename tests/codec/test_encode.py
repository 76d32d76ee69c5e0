from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest

import codec
from codec import Draft
from tests.support.bits import bufr, values_of


@pytest.mark.parametrize("edition", [3, 4])
def test_the_header_is_kept(edition):
    draft = Draft(
        ["001001"], [[11]], edition=edition, category=2, local_subcategory=9, centre=89, subcentre=7
    )
    draft = replace(draft, update=1, time=datetime(2000, 2, 29, 23, 59, tzinfo=UTC), local_table_version=0)
    draft = replace(draft, section2=b"ours", local_octets=b"\x15", observed=False)
    again = Draft.of(codec.decode(codec.encode(draft)))
    assert again == replace(draft, subcategory=255 if edition == 4 else None, references=[])


def test_edition_3_has_even_sections():
    starts = codec.decode(codec.encode(Draft(["001001"], [[11]], edition=3, section2=b"odd")))._starts
    assert [start % 2 for start in starts] == [0] * 6


def test_old_editions_become_edition_4():
    message = codec.decode(codec.encode(codec.decode(bufr("001001", (11, 7), edition=1, year=95))))
    assert (message.edition, message.time.year, message.subsets[0].values) == (4, 1995, [11])


def test_times_are_written_in_utc():
    time = datetime(2026, 1, 1, 0, 30, tzinfo=timezone(timedelta(hours=1)))
    assert codec.decode(codec.encode(Draft(["001001"], [[1]], time=time))).time == time


@pytest.mark.parametrize(
    ("value", "written"), [(1.005, 1.01), (-1.005, -1.01), (1.0049, 1.0), (Decimal("2.675"), 2.68), (3, 3.0)]
)
@pytest.mark.parametrize("form", ["BUFR", "CREX"])
def test_rounding_is_decimal(form, value, written):
    assert values_of(codec.encode(Draft(["005002"], [[value]], form=form))) == [[written]]


def test_compressed_values_may_be_all_ones():
    for column in ([15, 15], [15, None], [3, 15]):
        subsets = [[value] for value in column]
        assert values_of(codec.encode(Draft(["008009"], subsets, compressed=True))) == subsets


@pytest.mark.parametrize(
    ("descriptor", "value", "options", "words"),
    [
        ("001001", 127, {}, "value 1, 127, is outside the range of 0 to 126"),
        ("001001", 128, {"compressed": True}, "128, is outside the range"),
        ("012101", -0.01, {}, "-0.01, is outside the range of 0 to 655.34"),
        ("012101", float("nan"), {}, "is not a number"),
        ("012101", Decimal("1e999999999"), {}, "out of all range"),
        ("012101", "288", {}, "'288', is not a number"),
        ("012101", True, {}, "True, is not a number"),
        ("001006", 5, {}, "5, is not text"),
        ("001006", "NINE LONG", {}, "does not fit in 8 characters"),
        ("031031", None, {}, "never missing"),
        ("001001", 100, {"form": "CREX"}, "100, does not fit in 2 figures"),
        ("020003", -1, {"form": "CREX"}, "does not fit"),
        ("001006", " A", {"form": "CREX"}, "would not read back"),
        ("001006", "//", {"form": "CREX"}, "would not read back"),
    ],
)
def test_a_value_that_does_not_fit_is_named(descriptor, value, options, words):
    good = 0 if descriptor == "031031" else None
    with pytest.raises(codec.EncodeError, match=words) as caught:
        codec.encode(Draft(["001002", descriptor], [[1, good], [2, value]], **options))
    assert (caught.value.subset, caught.value.descriptor[1:]) == (1, descriptor[1:])


@pytest.mark.parametrize(
    ("draft", "words"),
    [
        (Draft(["301001"], [[11]]), "there are 1 values, but the descriptors take more"),
        (Draft(["001001"], [[11, 5]]), "there are 2 values, but the descriptors take 1"),
        (Draft(["1001"], [[11]]), "not a descriptor"),
        (Draft(["063250"], [[11]]), "in no table"),
        (Draft(["001001"], [[11]], edition=3, centre=300), "centre must be from 0 to 255"),
        (Draft(["001001"], [[11]], edition=5), "no BUFR edition 5"),
        (Draft(["001001"], [[11]], master_table=10), "master table 10"),
        (Draft(["001001"], [[11]], form="CREX", compressed=True), "no compression"),
        (Draft(["203010", "007001", "203255"], [[]]), "needs a new reference value"),
        (
            Draft(["101000", "031011", "001001"], [[2, 11, 12]]),
            "differs from the one that a delayed repetition",
        ),
        (
            Draft(["101000", "031001", "001001"], [[0], [1, 11]], compressed=True),
            "differs between compressed",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(draft, words):
    with pytest.raises(codec.EncodeError, match=words):
        codec.encode(draft)
