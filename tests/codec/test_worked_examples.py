"""The figures of WMO's own examples."""

import pytest

import codec
from tests.support.bits import bufr, pack, values_of
from tests.support.messages import kula01

SYNOP = (
    "01001 01002 02001 04001 04002 04003 04004 07001 05002 06002 20013 20001 20010 11011 11012 "
    "12004 12006 10004 10051 10063 10061 20003 20004 20005 20051"
)
SYNOP_GROUPS = "03 075 1 1989 01 09 09 00039 5845 -00308 0030 3000 075 240 0013 -073 -105 09962 10001 05 0019"
SYNOP_GROUPS += " 015 07 02 075 38 20 10"
SYNOP_VALUES = [3, 75, 1, 1989, 1, 9, 9, 39, 58.45, -3.08, 300, 30000, 75, 240, 1.3, 265.85, 262.65]
SYNOP_VALUES += [99620, 100010, 5, 190, 15, 7, 2, 75, 38, 20, 10]


def synop_in_crex(groups, ending=""):
    listed = " ".join("B" + element for element in SYNOP.split())
    return f"CREX++\nT000101 A000 {listed} R01003 B20012{ending}++\n{groups}++\n7777".encode()


def test_ozone_sounding():
    [message] = codec.read(kula01())
    [subset] = message.subsets
    assert (message.form, message.edition, message.category, message.warnings) == ("CREX", 1, 8, [])
    assert (subset.station, subset.latitude, subset.longitude) == ("71917", 75.98, -85.93)
    assert subset.time.isoformat() == "1998-04-29T23:18:00+00:00"
    assert len(subset.values) == 346
    assert subset.values[17:22] == [82, 0, 256, 101370, 0.003]
    assert subset.values[-4:] == [115, 2, 2420, 0.0108]


def test_ozone_sounding_is_written_with_the_figures_of_the_guide():
    groups = b" ".join(kula01().split())
    assert (
        b"D09040++ 71 917 EUREKA 7598 -08593 00010 18 1998 04 29 23 18 061 019 //// //// 375 0082" in groups
    )
    assert b"0082 0000 400 10137 030 0000 200 10000 030" in groups
    assert groups.endswith(b"0115 002 00242 108++ 7777")


def test_synop_in_crex():
    assert values_of(synop_in_crex(SYNOP_GROUPS)) == [SYNOP_VALUES]


def test_synop_with_check_digits():
    checked = " ".join(f"{number % 10}{group}" for number, group in enumerate(SYNOP_GROUPS.split()))
    assert values_of(synop_in_crex(checked, "E")) == [SYNOP_VALUES]


def test_synop_in_bufr_holds_the_same_to_its_own_precision():
    raws = [(3, 7), (75, 10), (1, 2), (1989, 12), (1, 4), (9, 6), (9, 5), (439, 15), (14845, 15), (17692, 16)]
    raws += [(70, 11), (3000, 13), (75, 7), (240, 9), (13, 12), (2659, 12), (2627, 12), (9962, 14)]
    raws += [(10001, 14), (5, 4), (519, 10), (15, 9), (7, 5), (2, 5), (75, 7), (38, 6), (20, 6), (10, 6)]
    descriptors = " ".join("0" + element for element in SYNOP.split()) + " 101003 020012"
    assert values_of(bufr(descriptors, *raws)) == [[*SYNOP_VALUES[:15], 265.9, 262.7, *SYNOP_VALUES[17:]]]
    written = codec.encode(codec.Draft(descriptors.split(), [SYNOP_VALUES]))
    assert written.endswith(pack(raws) + b"7777")


def test_six_compressed_subsets():
    descriptors = "001002 007001 010004 012004 012006"
    columns = [
        ((101, 10), 6, [0, 24, 26, 35, 37, 40]),
        ((691, 15), 6, [5, 0, 19, 4, 59, 34]),
        ((10050, 14), 7, [82, 72, 0, 69, 5, 25]),
        ((95, 12), 5, [27, 26, 10, 15, 0, 6]),
        ((89, 12), 5, [21, 21, 10, 13, 0, 2]),
    ]
    fields = [f for least, width, steps in columns for f in (least, (width, 6), *((s, width) for s in steps))]
    subsets = [
        [101, 296, 101320, 12.2, 11.0],
        [125, 291, 101220, 12.1, 11.0],
        [127, 310, 100500, 10.5, 9.9],
        [136, 295, 101190, 11.0, 10.2],
        [138, 350, 100550, 9.5, 8.9],
        [141, 325, 100750, 10.1, 9.1],
    ]
    assert values_of(bufr(descriptors, *fields, subsets=6, compressed=True)) == subsets
    written = codec.encode(codec.Draft(descriptors.split(), subsets, compressed=True))
    assert written.endswith(pack(fields) + b"7777")


@pytest.mark.parametrize("form", ["BUFR", "CREX"])
def test_weather_flags_of_an_automatic_station(form):
    """A moderate shower of rain and snow, with thunder and patches of fog, now and in the past hour."""
    descriptors = "020021 020022 020023 020024 020025 020026 020027"
    values = [
        1 << (30 - 5) | 1 << (30 - 7),
        3,
        1 << (18 - 8),
        2,
        1 << (21 - 1),
        2,
        1 << (9 - 1) | 1 << (9 - 2),
    ]
    written = codec.encode(codec.Draft(descriptors.split(), [values], form=form))
    if form == "CREX":
        assert b"\n0240000000 03 002000 2 4000000 02 600++" in written
    else:
        assert written.endswith(pack(list(zip(values, [30, 4, 18, 3, 21, 4, 9], strict=True))) + b"7777")
    assert values_of(written) == [values]
    tables = codec.Tables().select(0, 42, 0, 0, 0)
    assert [tables.figures(20021)[bit].lower() for bit in (5, 7)] == ["rain", "snow"]
    assert tables.figures(20023)[8].lower() == "thunderstorm"
