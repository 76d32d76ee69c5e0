"""How a bulletin is cut into reports, and how they are dated, told apart and written."""

from datetime import UTC, datetime

import pytest

import codec
from codec import DecodeError, Limits
from codec._tac import TextDecoder, as_bufr, report_form
from codec._tac.explain import explain
from tests.codec.records.making import records
from tests.support.text import METAR, SHIP, SYNOP, decode_text, values_of
from tools import text_reports

OTHER = SYNOP.replace("03075", "03091")
BARE = METAR.removeprefix("METAR ")
SECOND = BARE.replace("EGPC", "EGPD")


@pytest.mark.parametrize(
    ("heading", "body", "texts"),
    [
        ("SMUK01", f"AAXX 09091\r\r\n{SYNOP} =\r\n\0{OTHER}", [SYNOP, OTHER]),
        ("SMUK01", f"aaxx\n09091 {SYNOP} 333 10012 {OTHER}=", [f"{SYNOP} 333 10012", OTHER]),
        ("SMUK01", f"AAXX 09091\n03074 nil {SYNOP}=\n03076 NIOL=\n{SHIP}=\n{OTHER}=", [SYNOP, SHIP, OTHER]),
        (
            "SMUK01",
            f"AAXX 09091\n{SYNOP}=\nOOXX\n{SHIP}=\nBBXX\n{SHIP} {SHIP}=\n{OTHER}=",
            [SYNOP, SHIP, SHIP, OTHER],
        ),
        ("SMUK01", f"AAXX 09091\n1234 QWERT 55 66=\n{SYNOP.replace(' ', chr(10))}=", [SYNOP]),
        ("SMVX01", f"{SHIP}=", [SHIP]),
        ("SAUK31", f"METAR\r\r\n{BARE}\r\r\n{SECOND}=\r\r\nTX_OPMET", [BARE, SECOND]),
        (
            "SAUK31",
            f"MTRPC\n{METAR} METAR EGPB 090920Z NIL\nSPECI COR {SECOND}",
            [METAR, f"SPECI COR {SECOND}"],
        ),
        ("SAUK31", f"2026/01/09 09:20\n{BARE}\n\n2026/01/09 09:20\n{SECOND}\n", [BARE, SECOND]),
        ("SAUK31", METAR.replace(" FEW", "\xa0\r\r\n     FEW"), [METAR]),
    ],
)
def test_reports_are_found(heading, body, texts):
    assert [message.text for message in decode_text(body, f"{heading} EGRR 090900")] == texts


@pytest.mark.parametrize(
    ("ttaaii", "body", "form"),
    [
        ("SXUS70", b"METAR KBIS", "METAR"),
        ("SMVD01", b"45148 22091", "SHIP"),
        ("SMUK01", b"OOXX\nAB123", None),
        ("FTUK31", b"TAF EGPC 090500Z 0906/0915", None),
        ("USUK01", b"TTAA 09121", None),
        (None, BARE.encode(), "METAR"),
        (None, b"Dear colleague", None),
    ],
)
def test_which_text_holds_reports(ttaaii, body, form):
    assert report_form(ttaaii and (ttaaii, "EGRR", "090900", None), body) == form


def test_lines_hold_for_the_reports_after_them():
    first, second = decode_text(f"AAXX 09091\n{SYNOP}=\nAAXX 09124\n{SYNOP}=")
    assert [(each.time.hour, values_of(each)["011002"]) for each in (first, second)] == [
        (9, [13]),
        (12, [6.7]),
    ]
    special, old = decode_text(f"SPECI\n{BARE}=\nMETAR 090950Z\nEGPD 24005KT 9999 21/10=")
    assert (special.subcategory, old.subcategory, old.time.minute) == (11, 10, 50)


def test_without_its_day_and_hour_a_synop_takes_the_headings_and_no_wind_speed():
    [message] = decode_text(f"AAXX\n{SYNOP}=", "SMUK01 EGRR 091200")
    assert (message.time.hour, message.subsets[0].station, message.subsets[0]["011002"]) == (
        12,
        "03075",
        None,
    )
    assert "the time is the heading's" in message.warnings[0]


@pytest.mark.parametrize(
    ("now", "day", "date"),
    [
        ("2026-03-01", 31, "2026-01-31"),
        ("2026-01-01", 31, "2025-12-31"),
        ("2025-12-31", 1, "2026-01-01"),
        ("2026-01-10", 12, "2025-12-12"),
        ("2024-03-02", 29, "2024-02-29"),
    ],
)
def test_the_date_is_the_latest_that_is_at_most_a_day_ahead(now, day, date):
    when = datetime.fromisoformat(now).replace(tzinfo=UTC).timestamp()
    [message] = decode_text(f"AAXX {day:02d}091\n{SYNOP}=", when=when)
    assert f"{message.subsets[0].time:%F}" == date


def test_a_report_has_one_digest_in_all_bulletins():
    def digest(body, **options):
        return decode_text(body, **options)[-1].digest

    assert digest(METAR) == digest(
        f"METAR\n{SECOND}=\n{BARE.replace(' 9999', '  9999')} =", heading="SAEW KAWN 091000"
    )
    assert digest(f"AAXX 09091 {SYNOP}") == digest(f"AAXX 09091\n{OTHER}=\n{SYNOP}=")
    others = [METAR, f"METAR COR {BARE}", *(f"AAXX {hour} {SYNOP}" for hour in ("09091", "09121", "09094"))]
    assert len({*map(digest, others), digest(METAR, when=0)}) == 6


def test_counts():
    decoder = TextDecoder()
    assert len(decode_text(f"AAXX 09091\n{SYNOP}=\n03076 NIL=\n123 45 67=\n{SHIP}=", decoder=decoder)) == 2
    assert decode_text("METAR EGPC 090920Z NIL=\nEGPD NIL=", decoder=decoder) == []
    assert (decoder.nil, decoder.unplaced, decoder.unread) == (3, 1, 1)


def test_limits():
    with pytest.raises(DecodeError, match=r"limits\.values") as caught:
        decode_text(f"{METAR}=" * 10, decoder=TextDecoder(limits=Limits(values=300)))
    assert caught.value.cause == "limit"
    [message] = decode_text(f"METAR EGPC 090920Z 24005KT{' RA' * 100_000}=")
    assert len(message.text) <= 760
    assert "too long" in message.warnings[-1]
    assert codec.decode(as_bufr(message)).subsets[0].station == "EGPC"


@pytest.mark.parametrize("form", ["SYNOP", "SHIP", "METAR"])
def test_a_report_goes_through_every_layout_and_into_bufr(form):
    body = text_reports.bulletin(form, text_reports.reports(form, 4)).split(b"\n", 1)[1]
    for message in decode_text(body):
        for layout in ("flat", "named", "observations"):
            [record] = records(message, layout)
            assert (record["message"]["form"], record["text"], record["warnings"]) == (form, message.text, [])
        assert codec.decode(as_bufr(message)).subsets[0].values == message.subsets[0].values
        explained = sorted(index for each in explain(message) for index in each.indexes)
        assert len(explained) == len(set(explained)) > 15


def test_what_bufr_cannot_hold_is_not_written_wrong():
    [message] = decode_text("METAR CYXJ 090900Z 23014KT 60SM VV060 M02/M05")
    found = values_of(codec.decode(as_bufr(message)))
    assert (found["020001"], found.get("020002")) == ([81900], None)


@pytest.mark.parametrize(
    ("body", "texts"),
    [
        (
            "#" * 300 + f"\n# METAR from EGPC\n\n201903090920 {METAR}\n# Next\n202004090920 {METAR}=\n",
            [METAR, METAR],
        ),
        (f"2019/03/09 09:20\r\n{BARE}\r\n\r\n2020/04/09 09:20\r\n{BARE}\r\n", [BARE, BARE]),
        (
            f"03075,2019,03,09,09,00,AAXX 09091 {SYNOP}==\n03075,2020,04,09,09,00,AAXX 09091 {SYNOP}==\n",
            [SYNOP, SYNOP],
        ),
    ],
)
def test_the_time_stamps_of_an_archive_give_the_month_and_year(body, texts):
    messages = decode_text(body)
    assert [message.text for message in messages] == texts
    assert [values_of(each)["004001"] + values_of(each)["004002"] for each in messages] == [
        [2019, 3],
        [2020, 4],
    ]


def test_a_lost_aaxx_costs_only_the_wind_speed():
    [message] = decode_text(f"{SYNOP}=", "SMUK01 EGRR 090900")
    values = values_of(message)
    assert (values["004004"], values["012101"], values.get("011002")) == ([9], [265.85], None)
    assert "no AAXX" in message.warnings[0]


def test_the_text_keeps_its_small_letters():
    [small], [capital] = decode_text(f"{METAR.lower()}="), decode_text(f"{METAR}=")
    assert small.text == METAR.lower()
    assert values_of(small) == values_of(capital)
