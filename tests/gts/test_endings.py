"""Where a body without an envelope starts and ends, and what is taken for a heading or a message."""

import pytest

from ingestd.gts.content import form_of
from ingestd.gts.framer import Framer
from ingestd.gts.heading import parse_heading
from tests.support.wrappers import CREX, EOL, TEXT, bufr, counted, described, envelope, feed, grib, raw

METAR = "SAXX01 DEMO 051200", "text", b"METAR XMPL 051200Z 27012KT="
FIRST = METAR[0].encode() + b"\n" + METAR[2] + b"\n"
NAMED = parse_heading("NOXX01 DEMO 051200")


def items_of(data, **options):
    """The items of `data`, which must be the same when it comes byte by byte."""
    items = feed(Framer(**options), data)
    assert feed(Framer(**options), data, range(len(data))) == items
    return items


def frame(data, **options):
    return described(items_of(data, **options))


@pytest.mark.parametrize(
    ("typed", "heading"),
    [
        (b"wwxx01 demo 051200", "WWXX01 DEMO 051200"),
        (b"Wwxx01 Demo 051200 cca", "WWXX01 DEMO 051200 CCA"),
        (b"WWXX01 DEMO 051200 cca", "WWXX01 DEMO 051200 CCA"),
        (b"WWXX01\tDEMO\t051200\tRRB", "WWXX01 DEMO 051200 RRB"),
        (b" WWXX01  DEMO  051200Z ", "WWXX01 DEMO 051200"),
        ("WWXX01\u00a0DEMO\u202f051200\u00a0CCA\u00a0".encode(), "WWXX01 DEMO 051200 CCA"),
        ("WWXX01\u00a0DEMO\u00a0051200".encode("latin-1"), "WWXX01 DEMO 051200"),
        ("WWXX01\u2009DEMO\u3000051200".encode(), "WWXX01 DEMO 051200"),
        (b"WWXX01 DEMO 051200CCA", "WWXX01 DEMO 051200 CCA"),
        (b"SAEW KAWN 051200 RRG", "SAEW00 KAWN 051200 RRG"),
        (b"UBUS1 KNKA 051200", "UBUS01 KNKA 051200"),
    ],
)
@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_a_typed_heading_starts_a_bulletin_wherever_it_stands(typed, heading, end):
    second, expected = typed + end + b"GALE=", (heading, "text", b"GALE=")
    assert frame(second) == frame(envelope(second)) == [expected]
    assert frame(FIRST + second) == [METAR, expected]
    assert frame(b"A title\n\n" + second)[1:] == [expected]
    assert frame(raw(METAR[0], bufr()) + EOL + second) == [(METAR[0], "BUFR", bufr()), expected]


@pytest.mark.parametrize(
    "line",
    [b"TEMP DATA 051200", b"\nSent from 051200", b"\nfrom page 987654", b"see wwxx01 demo 051200", b"123"],
)
def test_a_line_of_a_text_is_not_taken_for_a_heading(line):
    text = b"NOTICE\n" + line
    assert frame(raw(METAR[0], text) + b"\n" + FIRST) == [(METAR[0], "text", text), METAR]


def test_a_report_on_the_line_of_its_heading_is_kept():
    assert frame(FIRST.replace(b"\n", b" ", 1)) == [METAR]
    assert frame(b"FTXX01 DEMO 051200 TAF XMPL NIL=\n") == [("FTXX01 DEMO 051200", "text", b"TAF XMPL NIL=")]


@pytest.mark.parametrize("number", [b"123 \n", b"123\n", b"123 " + EOL])
def test_the_number_of_a_saved_product_is_its_sequence_number(number):
    items = items_of((number + FIRST) * 2)
    assert (described(items), [item.sequence for item in items]) == ([METAR] * 2, ["123"] * 2)


@pytest.mark.parametrize("mark", [b"\n\x03", b"\nNNNN"])
def test_an_end_mark_ends_a_text_without_envelope_only_if_no_text_follows(mark):
    text = b"WIND 45 KT" + mark + b"\nIS NOT EXPECTED"
    assert frame((raw(METAR[0], text) + mark + b"\n") * 2) == [(METAR[0], "text", text)] * 2


@pytest.mark.parametrize("body", [b"  SEE\nSMUK01 EGRR 090900\nWHICH ENDS", b"\n\n\0\0\0\2\4\x03\n"])
def test_a_file_that_is_named_after_its_heading_is_one_body(body):
    assert [each[::2] for each in frame(body, heading=NAMED)] == [(str(NAMED), body)]
    assert [each[::2] for each in frame(raw(str(NAMED), body), heading=NAMED)] == [(str(NAMED), body)]


def test_a_named_file_may_still_hold_several_finished_bulletins():
    assert frame(raw(str(NAMED), TEXT) + EOL + FIRST, heading=NAMED) == [(str(NAMED), "text", TEXT), METAR]
    assert frame(b"\0\0\0\x30" + bufr(), heading=NAMED)[1:] == [(str(NAMED), "BUFR", bufr())]


@pytest.mark.parametrize(
    "wrap", [bytes, lambda data: counted(envelope(data)), lambda data: counted(EOL + data, b"01")]
)
def test_a_text_that_ends_in_the_zeros_of_an_unfilled_file_is_set_aside(wrap):
    data = wrap(raw(METAR[0], b"WIND 45 KT IS NOT EXPECTED BEFORE NOON="))
    data = data[: data.index(b"NOT")].ljust(len(data), b"\0")
    assert {item[0] for item in frame(data)} == {"framing"}


@pytest.mark.parametrize(
    ("stray", "is_filler"),
    [
        (b"77", True),
        (b"\xff\xff\xf0?\xff", True),
        (b"\x30\0\0\0\0\0\0\0\x30\0\0\0\0\0\0\0", True),
        (b"GALE=", False),
        (b"03075 41480=", False),
        (b"0000012", False),
        (bytes(range(128, 228)), False),
    ],
)
def test_only_bytes_that_say_nothing_are_filler(stray, is_filler):
    _, between, _, last = items_of((bufr() + stray) * 2)
    assert (between.data, between.is_filler, last.is_filler) == (stray, is_filler, is_filler)
    assert not items_of(stray)[0].is_filler


@pytest.mark.parametrize(
    ("body", "form"),
    [
        (b"CDF\1\0\0\0\0source\0\0BUFR\0\0\0\2", "binary"),
        (b"\x89HDF\r\n\x1a\n" + bufr(), "binary"),
        (bytes(range(20)) + b"made from BUFR\0\0\0\0", "binary"),
        (bytes(range(20)) + bufr(), "BUFR"),
        (b"BLOKHUS 27012KT=", "text"),
        (b"BLOK 12 IS CLOSED", "text"),
        (b"Ozone\n" + CREX, "CREX"),
    ],
)
def test_a_word_does_not_make_a_message(body, form):
    assert form_of(body) == form


def test_a_netcdf_file_without_a_heading_is_set_aside_whole():
    data = b"CDF\1\0\0\0\0source\0\0BUFR\0\0\0\2 and more"
    assert frame(data) == [("stray", data)]


def test_an_encoded_mail_is_set_aside_whole_and_a_plain_one_is_read():
    mail = b"From: a@example.org\nContent-Transfer-Encoding: %b\n\n" + FIRST
    encoded = (mail % b"Quoted-Printable").replace(b"=", b"=3D")
    assert frame(encoded) == frame(encoded, heading=NAMED) == [("framing", encoded)]
    assert frame(mail % b"7bit")[1:] == [METAR]


def test_a_cut_off_grib_message_under_a_heading_is_set_aside_unless_it_is_a_segment():
    cut = raw("HTXA50 ECMF 211200", grib(bytes(range(99)))[:-20])
    assert frame(cut) == [("framing", cut)]
    assert frame(cut.replace(b"200", b"200 PAA"))[0][1] == "GRIB"


@pytest.mark.parametrize("indent", ["\ufeff", "\f", "\u200b", "\u00a0\u00a0"])
@pytest.mark.parametrize("heading", ["WWXX01 DEMO 051200", "wwxx01 demo 051200"])
def test_what_cannot_be_seen_before_a_heading_is_in_neither_bulletin(indent, heading):
    data = FIRST + f"{indent}{heading}\nGALE=".encode()
    assert frame(data) == [METAR, (heading.upper(), "text", b"GALE=")]


def test_a_heading_with_a_report_on_its_line_starts_a_bulletin_after_a_finished_one():
    line = b"wwxx01 demo 051200 GALE WARNING="
    assert frame(FIRST + line) == [METAR, ("WWXX01 DEMO 051200", "text", b"GALE WARNING=")]
    for text in (b"WE WITHDRAW\n" + line, b"NIL=\nAUTO XMPL 051200Z 27012KT="):
        assert frame(raw(METAR[0], text)) == [(METAR[0], "text", text)]


def test_a_named_file_of_zeros_is_set_aside():
    assert frame(bytes(600), heading=NAMED) == [("framing", bytes(600))]


def test_the_short_cuts_give_what_the_long_way_gives():
    """A stream that comes byte by byte never has enough in hand for the short cuts."""
    fillers = [b"77", b"\0\0", b"\0\xff ", b"GALE=", b"x\n ", b"\x03\x02", b"NNNN", b"\x01", b""]
    texts = [b"NIL=", TEXT, bufr(), b"OPEN END", CREX, b"A=\n123 ", bytes(range(4, 32)) + b"=", b"A=\nNNNN"]
    assert len(items_of(b"".join(bufr() + each for each in fillers) + bufr() * 20)) > 30
    assert len(items_of(b"".join(raw(METAR[0], each) + EOL for each in texts * 4))) >= 32
