import pytest

import codec
from tests.support.bits import bufr, subset_of

DATA = "001001 012101 010004"
FIELDS = [(11, 7), (28815, 16), (10000, 14)]


def bitmap(pattern):
    return [(int(bit), 1) for bit in pattern]


def test_quality_values_belong_to_the_zero_bits():
    subset = subset_of(
        f"{DATA} 222000 101003 031031 001031 101002 033007",
        *FIELDS,
        *bitmap("010"),
        (98, 16),
        (70, 7),
        (80, 7),
    )
    assert subset.values[3:] == [0, 1, 0, 98, 70, 80]
    assert subset.links == [[7, 0], [8, 2]]


def test_a_bitmap_covers_the_last_values_and_counts_but_no_operators():
    subset = subset_of(
        "001001 101000 031001 012101 205001 222000 101002 031031 101002 033007",
        *[(11, 7), (1, 8), (28815, 16), (65, 8), *bitmap("00"), (70, 7), (80, 7)],
    )
    assert subset.links == [[6, 1], [7, 2]]


@pytest.mark.parametrize("operator", ["223", "224", "232"])
def test_a_marker_is_shaped_like_its_target(operator):
    subset = subset_of(
        f"201132 202129 012101 201000 202000 {operator}000 101001 031031 {operator}255",
        *[(288151, 20), (0, 1), (290002, 20)],
    )
    assert (subset.descriptors[-1], subset.values[-1], subset.links) == (f"{operator}255", 290.002, [[2, 0]])


def test_a_difference_is_signed_and_one_bit_wider():
    subset = subset_of(
        "012101 225000 101001 031031 008024 225255", FIELDS[1], (0, 1), (2, 6), (65536 - 150, 17)
    )
    assert subset.values[-1] == -1.5


def test_later_bitmaps_count_back_from_the_first():
    subset = subset_of(
        f"{DATA} 222000 101003 031031 033007 223000 101002 031031 223255",
        *[*FIELDS, *bitmap("011"), (70, 7), *bitmap("01"), (29000, 16)],
    )
    assert subset.links == [[6, 0], [9, 1]]


def test_a_kept_bitmap_is_reused_after_another():
    subset = subset_of(
        f"{DATA} 222000 236000 101003 031031 033007 222000 101003 031031 033007 224000 237000 224255",
        *[*FIELDS, *bitmap("110"), (70, 7), *bitmap("011"), (80, 7), (9000, 14)],
    )
    assert subset.links == [[6, 2], [10, 0], [11, 2]]
    assert subset.values[-1] == 90000


def test_235_sets_a_new_back_reference():
    subset = subset_of(
        "001001 222000 101001 031031 033007 235000 012101 222000 101001 031031 033007",
        *[(11, 7), (0, 1), (70, 7), (28815, 16), (0, 1), (80, 7)],
    )
    assert subset.links == [[2, 0], [5, 3]]


def test_compressed_bitmaps():
    columns = [
        (28815, 16),
        (0, 6),
        (1, 7),
        (0, 6),
        (0, 1),
        (0, 6),
        (1, 1),
        (0, 6),
        (70, 7),
        (2, 6),
        (0, 2),
        (3, 2),
    ]
    data = bufr("012101 001001 222000 101002 031031 033007", *columns, subsets=2, compressed=True)
    subsets = codec.decode(data).subsets
    assert [subset.values[2:] for subset in subsets] == [[0, 1, 70], [0, 1, None]]
    assert [subset.links for subset in subsets] == [[[4, 0]]] * 2


def test_too_long_a_bitmap_links_nothing():
    message = codec.decode(bufr("001001 222000 101002 031031 033007", (11, 7), *bitmap("00"), (70, 7)))
    assert message.subsets[0].links == []
    assert "more bits than values" in message.warnings[0]


def test_a_marker_without_a_target_has_no_width():
    with pytest.raises(codec.DecodeError, match="width is unknown"):
        codec.decode(bufr("001001 223000 101001 031031 223255", (11, 7), (1, 1), (0, 16)))
