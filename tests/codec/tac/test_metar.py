"""The values of METAR and SPECI reports."""

import pytest

from tests.support.text import METAR, decode_text, values_of, with_periods


def metar(text):
    [message] = decode_text(f"{text}=", "SAXX01 DEMO 091200")
    return message


def holds(message, wanted):
    found = values_of(message)
    return {descriptor: found.get(descriptor) for descriptor in wanted} == wanted


def test_a_whole_report():
    message = metar(
        f"{METAR} RESN WS R31 W07/S4 R31/490295 NOSIG".replace("9999", "200V280 4000 1200NE R31/P1500U")
    )
    assert (message.form, message.subsets[0].station, message.warnings) == ("METAR", "EGPC", [])
    assert str(message.subsets[0].time) == "2026-01-09 09:20:00+00:00"
    wanted = {"011001": [240], "011002": [6.7], "011041": [12.9], "011016": [200], "011017": [280]}
    wanted |= {"020001": [4000], "020059": [1200], "005021": [45], "020061": [1500], "008014": [1]}
    wanted |= {"020019": ["-SHSN"], "020011": [13, 12], "020013": [370, 610], "020012": [9], "008002": [1, 4]}
    wanted |= {"012101": [266.15], "012103": [263.15], "010052": [100000], "020020": ["SN"], "011070": ["31"]}
    wanted |= {"022043": [280.15], "022061": [4], "020086": [4], "020088": [0.002], "020089": [95]}
    assert holds(message, wanted)


@pytest.mark.parametrize(
    ("groups", "wanted"),
    [
        ("00000KT CAVOK", {"011001": [0], "011002": [0], "020001": [10000], "020009": [2]}),
        ("VRB02MPS 9999NDV", {"011001": [0], "011002": [2], "020001": [10000]}),
        ("36036GP99KMH 0000 VV001", {"011001": [360], "011002": [10], "008054": [1], "020002": [30]}),
        ("/////KT //// // ////// 21/M01", {"011002": None, "020001": None, "012101": [294.15]}),
        ("24005KT 1 1/2SM 21/", {"020001": [2410], "012101": [294.15], "012103": None}),
        ("24005KT M1/4SM A2992", {"020001": [400], "010052": [101320]}),
        ("24005KT 11/2SM", {"020001": [2410]}),
        ("24005KT 60SM", {"020001": [96560]}),
        ("24005KT 21/10 A2990 Q1012", {"010052": [101200]}),
        ("24005KT 21/10 Q1012 A2990", {"010052": [101200]}),
        ("21/10 Q1012 TEMPO 30020G35KT 2000 TSRA", {"011002": None, "020001": None, "020019": None}),
        ("24005KT 9999 FEW020 21/10 Q1012 BLU 27010G20KT BKN005", {"011041": None, "020011": [13]}),
        ("24005KT 21/10 Q1012 FM1300 30020G30KT 3000", {"011041": None, "020001": None}),
        (
            "24005KT 21/10 Q1012 RMK SLP123 T02140102 60012",
            {"010051": None, "012101": [294.15], "013011": None},
        ),
    ],
)
def test_groups(groups, wanted):
    message = metar(f"EHWO 091200Z {groups}")
    assert message.warnings == []
    assert holds(message, wanted)


@pytest.mark.parametrize(
    ("groups", "named", "wanted"),
    [
        ("32009KT9000 21/10", "32009KT9000", {"011001": [320], "020001": [9000]}),
        ("2400KT 9999 23/-1 Q1016", "2400KT", {"011002": None, "012101": [296.15], "012103": None}),
        ("2400 5KT 9999 21/10", "2400", {"020001": [10000]}),
        ("24005KT 1 0SM 21/10", "0SM", {"020001": None}),
        ("24005KT FEW020 21/10 Q 1012", "1012", {"020001": None, "010052": None}),
        ("24005KT 21/10 Q1012 TMPO 30020G35KT 2000", "30020G35KT", {"011041": None, "020001": None}),
        ("47005KT 9999 21/10 Q0101", "47005KT", {"011001": None, "010052": None, "012101": [294.15]}),
    ],
)
def test_a_slip_is_named_and_gives_no_wrong_value(groups, named, wanted):
    message = metar(f"EHWO 091200Z {groups}")
    assert named in " ".join(message.warnings).split()
    assert holds(message, wanted)


def test_north_american_remarks():
    remarks = "AO2 PK WND 28045/15 SLP524 P0000 4/012 60017 70125 T10561083 11011 21072 58033 $"
    message = metar(f"KBIS 091153Z 24005KT 10SM CLR M06/M08 A3098 RMK {remarks}")
    assert message.warnings == []
    wanted = {"012101": [267.55], "012103": [264.85], "010051": [105240], "010061": [-330], "013013": [0.3]}
    assert holds(message, wanted | {"011046": [23.2], "012111": [272.05], "012112": [265.95]})
    assert with_periods(message, "013011") == [(-1, -0.1), (-6, 4.3), (-24, 31.8)]


def test_rain_in_a_special_report_has_no_known_period():
    assert with_periods(metar("SPECI KBIS 091220Z 24005KT RMK AO2 P0010"), "013011") == [(None, 2.5)]


def test_tenths_that_contradict_the_report_are_not_read():
    message = metar("KBIS 091153Z 24005KT 21/10 RMK T12110100")
    assert holds(message, {"012101": [294.15]})
    assert "T12110100" in message.warnings[0]


@pytest.mark.parametrize(
    ("start", "status", "update"),
    [
        ("METAR COR EGPC 091150Z", 1, 1),
        ("EGPC 091150Z AUTO COR", 1, 1),
        ("SPECI EGPC 091150Z", 6, 0),
        ("SPECI CYOW 091150Z CCB", 7, 2),
    ],
)
def test_a_correction_raises_the_update_number(start, status, update):
    message = metar(f"{start} 24005KT 21/10")
    assert (message.subsets[0]["008079"], message.update, message.warnings) == (status, update, [])


def test_a_damaged_time_is_not_guessed():
    message = metar("EGPC 09115Z 24005KT 9999 21/10")
    assert (message.subsets[0].time, message.warnings) == (None, ["not understood: 09115Z"])


def test_what_follows_a_second_wind_is_not_of_this_report():
    [message] = decode_text("METAR KBIS 090920Z 24013KT 9SM FEW012 KFAR 0920 10005KT 03/01 A2990 RMK SLP130=")
    assert not values_of(message).keys() & {"012101", "010052", "010051"}
    assert "10005KT 03/01 A2990" in message.warnings[-1]


@pytest.mark.parametrize(
    ("groups", "descriptor", "values"),
    [
        ("1200SW 6000N BR FEW012 03/01", "020059", [1200]),
        ("3000 6000N BR FEW012 03/01", "020059", None),
        ("3000 1200SW BR FEW012 03/01", "020059", [1200]),
        ("9999 FEW012 M 03/M05 Q1013", "012101", None),
        ("9999 M 03/M05 Q1013", "012101", [276.15]),
        ("9999 FEW012 03/01 QNH1013", "010052", [101300]),
        ("9999 FEW012 03/01 Q1013HPA", "010052", [101300]),
    ],
)
def test_groups_that_may_be_taken_for_others(groups, descriptor, values):
    [message] = decode_text(f"METAR EGPC 090920Z 24013KT {groups}=")
    assert values_of(message).get(descriptor) == values


@pytest.mark.parametrize("groups", ["24013KT M1/ 4SM", "24013KT2 1/2SM"])
def test_a_piece_of_a_visibility_gives_no_value(groups):
    [message] = decode_text(f"METAR KBIS 090920Z {groups} OVC002 03/01 A2990=")
    assert "020001" not in values_of(message)


def test_a_synop_after_the_remarks_is_no_remark():
    [message] = decode_text("METAR KBIS 091153Z 24013KT 9SM 03/01 RMK SLP130 AAXX 09124 72764 10031 52004=")
    assert values_of(message).keys() & {"010051", "012111", "010061"} == {"010051"}
