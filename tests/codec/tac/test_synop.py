"""The values of SYNOP and SHIP reports, and what a slip in one of them costs."""

import pytest

from codec import DecodeError
from tests.support.text import SHIP, SYNOP, decode_text, values_of, with_periods

START = "11520 12560 52405 10123 20087"


def synop(text, hour="05121"):
    [message] = decode_text(f"AAXX {hour}\n{text}=")
    return message


def ship(text):
    [message] = decode_text(f"BBXX\n{text}=")
    return message


def assert_holds(message, wanted):
    """`wanted` is pairs such as 012101=285.45, with commas between values. Nothing after = means missing."""
    found = values_of(message)
    for descriptor, _, values in (pair.partition("=") for pair in wanted.split()):
        assert found.get(descriptor, []) == [float(each) for each in values.split(",") if each], descriptor


def test_the_example_of_the_guide_gives_the_values_of_its_crex_twin():
    message = synop(SYNOP, "09091")
    assert (message.form, message.descriptors, message.warnings) == ("SYNOP", ["307080"], [])
    assert_holds(
        message,
        "001001=3 001002=75 002001=1 004003=9 004004=9 020013=300 020001=30000 020010=75 011001=240 "
        "011002=13 012101=265.85 012103=262.65 010004=99620 010051=100010 010063=5 010061=-190 020003=15 "
        "020004=6 020005=2 020011=6 020012=38,20,10 013011=",
    )


def test_a_ship():
    message = ship(f"{SHIP} 32718 40907 51104 62051 80098 ICE 21340")
    assert (message.form, message.descriptors, message.warnings) == ("SHIP", ["308009"], [])
    assert message.subsets[0].station == "ZQAB7"
    assert_holds(
        message,
        "005002=51.2 006002=-18.7 011002=10.3 002002=12 001012=270 001013=7 002038=2 022043=285.65 022012=6 "
        "022022=2 022003=270,180 022013=9,11 022023=3.5,2 020033=4 020031=0.05 020032=1 002039=0 "
        "012102=282.95 020034=2 020037=1 020035=3 020038=180 020036=0",
    )


@pytest.mark.parametrize(
    ("group", "place"), [("10187", (51.2, 18.7)), ("30187", (-51.2, 18.7)), ("51800", (-51.2, -180))]
)
def test_quadrants(group, place):
    [subset] = ship(SHIP.replace("70187", group)).subsets
    assert (subset.latitude, subset.longitude) == place


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("11520 42900 00000 10123", "011001=0 011002=0 020001=0 020010=0 020013= 020012=30,20,10 020003=508"),
        (
            "11520 43/89 99902 1012/ 29087",
            "011001=0 011002=2 020001=70000 020010=113 012101=285.15 013003=87",
        ),
        ("11520 42599 13699 00104 11000", "011001=360 011002=104 020001=50000 020010=13 012101=273.15"),
        (f"{START} 38512 48493 58120", "010004=85120 010051= 007004=85000 010009=1493 010061=-1200"),
        (f"{START} 30012 47012 54000", "010004=100120 007004=70000 010009=3012 010061=0"),
        (f"{START} 39/// 49987 57///", "010004= 010051=99870 010061= 010063=7"),
        ("11520 47560 52405 10123 76132", "002001=0 020003=161 020004=13 020005=12"),
        ("11520 44560 52405 10123 76132", "020003=61 020004=3"),
        (f"{START} 8507/", "008002=8,7,8,9 020011=5 020012=30,27,60"),
        (f"{START} 333 10156 21012 31102 4/997", "012111=288.75 012112=271.95 012113=271.15 013013=-0.01"),
        (f"{START} 333 43112 50124 59031", "020062=13 013013=1.12 013033=1.2 002004=4 010062=-310"),
        (f"{START} 333 55074 21234 55305 01000 20250", "014031=30,444 014028=250000,12340000 014016=1000000"),
        (f"{START} 333 55300 10080 20000 30000", "014016=-80000 012111= 012112= 020062="),
        (f"{START} 333 55408 41200", "014030=1200000 013013="),
        (f"{START} 333 82708 83920 86456", "020011=2,3,6 020013=600,240,600,1800 020012=7,9,4"),
        (f"{START} 333 79999 555 10077 70123", "013023=-0.1 012111="),
        (f"{START} 333 80000 10077", "012111= 031001=0,0"),
        ("89002 12560 52405 11123 333 72308", "013023="),
        ("22217 42560 33312 10123 22212 00085 333 10156", "001002=217 011001=330 011002=12 012111=288.75"),
    ],
)
def test_groups(text, wanted):
    message = synop(text)
    assert message.warnings == []
    assert_holds(message, wanted)


@pytest.mark.parametrize(
    ("text", "hour", "amounts"),
    [
        (f"{START} 69902", "05121", [(-12, -0.1)]),
        ("11520 02560 52405 10123 60121 333 55310 21234 69937", "05121", [(-6, 12), (-3, 0.3)]),
        ("11520 32560 52405 10123", "05091", [(-3, 0)]),
        ("11520 42560 52405 10123", "05121", []),
        (f"{START} 6003/", "05121", [(None, 3)]),
        ("42182 22560 52405 10123 333 6003/", "05124", [(-9, 3)]),
        ("42182 22560 52405 10123 333 6003/", "05034", [(-24, 3)]),
        (f"{START} 333 55310 21234 60017", "05121", []),
    ],
)
def test_precipitation(text, hour, amounts):
    assert with_periods(synop(text, hour), "013011") == amounts


@pytest.mark.parametrize(
    ("groups", "hour", "gusts"),
    [
        ("91012 91120", "05121", [(-10, 12), (-360, 20)]),
        ("90710 91120", "05094", [(-60, 10.3)]),
        ("91199 00110", "05101", [(-60, 110)]),
        ("91012", "0512/", []),
    ],
)
def test_gusts(groups, hour, gusts):
    assert with_periods(synop(f"{START} 333 {groups}", hour), "011041", 2) == gusts


@pytest.mark.parametrize(
    ("station", "hour", "start"), [("11520", "06", -12), ("72503", "00", -18), ("11520", "09", None)]
)
def test_the_period_of_an_extreme_is_the_regions(station, hour, start):
    message = synop(f"{station}{START[5:]} 333 20050", f"05{hour}1")
    assert with_periods(message, "012112", 2) == [(start, 278.15)]


def test_the_actual_time_may_be_on_the_day_before():
    assert str(synop(f"{START} 92350", "01001").time) == "2025-12-31 23:50:00+00:00"


@pytest.mark.parametrize(
    ("text", "named", "wanted"),
    [
        ("11520 12560 52405 1X123 20087 40123", "1X123", "011002=5 012101= 012103=281.85 010051=101230"),
        ("11520 12560 10405 1012 20087", "1012", "011001=40 012101= 012103=281.85"),
        ("11520 12560 5405 10123", "5405", "011002= 020001=10000 012101=285.45"),
        (f"{START} 333 59077 58022", "59077", "010062= 012101=285.45"),
        (f"{START} TWPPT 60011", "TWPPT", "010061= 013011=1"),
        (f"{START} 39799P40007", "39799P40007", "010004=97990 010051=100070"),
        (f"11520 {START}", "11520", "001002=520 011001=240 012101=285.45"),
        ("11520 12560 50005 10123", "50005", "011001= 011002=5"),
        ("78310 52405 10123 20087 40123", "52405", "011002= 020001= 012101= 010051=101230"),
        ("11520 392// 12560 52405 10123", "392//", "011002= 020001= 012101=285.45"),
        (f"{START} 40123 40008 60011", "40008", "010051= 013011=1"),
        (f"{START} 85100 10156 20050 60117 70114", "70114", "012101=285.45 013011= 020004=10,"),
        (f"{START} 33 10156 70114", "70114", "012101=285.45 020003=508 013023="),
    ],
)
def test_a_slip_is_named_and_gives_no_wrong_value(text, named, wanted):
    [_, message] = (
        decode_text(f"AAXX 05121\n11518{START[5:]}=\n{text}=") if text[0] == "1" else [0, synop(text)]
    )
    assert named in " ".join(message.warnings).split()
    assert_holds(message, wanted)


def test_no_damaged_group_changes_another_value():
    text = (
        "11520 02560 52405 10123 20087 39875 40123 57012 60021 76162 85532 333 10156 20050 69937 70123 91120"
    )
    groups, whole = text.split(), values_of(synop(text))
    measured = [
        "011001",
        "011002",
        "011041",
        "012101",
        "012103",
        "012111",
        "010004",
        "010051",
        "013011",
        "020001",
    ]
    for at in range(1, len(groups)):
        for damaged in (["QWERT"], [groups[at][:-1]], [groups[at][:2], groups[at][2:]], [groups[at]] * 2):
            message = synop(" ".join(groups[:at] + damaged + groups[at + 1 :]))
            assert message.subsets[0].station == "11520"
            found = values_of(message)
            assert all(set(found.get(each, ())) <= set(whole[each]) for each in measured), message.text


@pytest.mark.parametrize("text", [START[6:], "52007 333// 00656 10277", "81100 22213 00160 20202 32700"])
def test_groups_without_their_station_are_no_report(text):
    with pytest.raises(DecodeError, match="holds no SYNOP report that can be read"):
        synop(text)


def test_a_ship_with_a_damaged_position_or_time_keeps_the_rest():
    unplaced, undated = ship(SHIP.replace("70187", "20187")), ship(SHIP.replace("09064", "0906"))
    assert (unplaced.subsets[0].latitude, unplaced.warnings) == (None, ["not understood: 99512 20187"])
    assert (undated.subsets[0].time, undated.subsets[0].latitude) == (None, 51.2)
    assert_holds(undated, "012101=284.35 011002=")


@pytest.mark.parametrize(
    "fragment",
    [
        "11400 22253 00187 20302 309// 40503 80151",
        "11400 22253 00187 10302 20302",
        "11006 82625 83358",
        "11200 83100 22235 00187 20403",
        "11150 12421 13425 14733 15512",
    ],
)
def test_the_end_of_a_report_is_no_report_even_in_a_known_block(fragment):
    messages = decode_text(f"AAXX 05121\n{START}=\n{fragment}=")
    assert [message.text for message in messages] == [START]


@pytest.mark.parametrize(
    ("rest", "wanted"),
    [
        ("333 20061 58004117 40122 59008 333 20101", "012112=279.25 013013= 010062="),
        ("333 10150 333 20101", "012111=288.15 012112="),
        ("30012 40120 81200 1152 2560 10171 20102 39870 40131 333 20101", "012101=285.45 012112="),
        ("333 333 20101", "012112=283.25"),
    ],
)
def test_the_groups_of_a_report_that_has_run_in_give_no_value(rest, wanted):
    message = synop(f"{START} {rest}")
    assert_holds(message, wanted)
    assert message.warnings


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("11520 42560 52405 10123 20087 63011", "013011="),
        ("11520 32560 52405 10123 20087 333 68041", "013011="),
        ("11520 32560 52405 10123 20087 60024", "013011=2"),
        ("11520 12560 52405 10123 20087 63011", "013011=301"),
    ],
)
def test_a_downpour_needs_its_indicator(text, wanted):
    assert_holds(synop(text), wanted)


@pytest.mark.parametrize(("group", "metres"), [("47440", 2440), ("47260", 3260), ("42260", 260)])
def test_the_height_of_a_standard_level_in_a_deep_low(group, metres):
    assert values_of(synop(f"{START} {group}"))["010009"] == [metres]


def test_a_group_copied_over_its_neighbour_gives_no_wind():
    assert_holds(synop("11520 32970 32970 10123 20087"), "011001= 011002= 020001= 012101=285.45")


def test_a_ship_without_its_start_is_no_land_station():
    cut, short = "11598 72010 10123 20087 40090 22243 00135", "11598 72010 10123 20087 40090"
    assert [message.text for message in decode_text(f"AAXX 05121\n{START}=\n{cut}=\n{short}=")] == [
        START,
        short,
    ]


def test_a_report_with_no_dewpoint_is_found_after_a_lost_sign():
    first, second = f"{START} 333 56900", "71090 46660 83405 11060 39630 40310"
    assert [message.text for message in decode_text(f"AAXX 05121\n{first} {second}=")] == [first, second]


def test_a_report_that_breaks_off_takes_no_values_from_the_next():
    with pytest.raises(DecodeError, match="in doubt"):
        synop("11520 12560 16010 11560 80505 10041 20012 39470")


def test_a_lost_333_gives_no_tendency():
    assert_holds(synop(f"{START} 40091 82540 58012 70004"), "010051=100910 010061= 020003=508")


def test_a_ship_with_no_temperature_that_has_lost_a_group():
    assert_holds(ship("ZQAB7 09064 99512 70187 82520 49970 22200 20302"), "011001= 011002= 020001=")
