import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.content import BULLETIN_SIZE
from ingestd.gts.framer import Framer, read_payload
from ingestd.gts.heading import parse_heading
from tests.support.wrappers import (
    BULLETINS,
    CREX,
    EOL,
    TEXT,
    TRAPS,
    WRAPPERS,
    bufr,
    counted,
    described,
    envelope,
    feed,
    grib,
    raw,
    wrapped,
)

HEADING = "ISMD01 OKPR 211200"
GOOD = (HEADING, "BUFR", bufr())
each_wrapper = pytest.mark.parametrize("wrapper", WRAPPERS)


def frame(data, **options):
    """The items of `data`, which must be the same when it comes byte by byte."""
    items = feed(Framer(**options), data)
    assert feed(Framer(**options), data, range(len(data))) == items
    return described(items)


@each_wrapper
def test_every_wrapper_gives_the_same_bulletins(wrapper):
    assert frame(wrapped(wrapper)) == BULLETINS


@each_wrapper
def test_one_wrapper_may_follow_another(wrapper):
    for other in WRAPPERS:
        assert described(feed(Framer(), wrapped(wrapper) + wrapped(other))) == BULLETINS * 2, other


def test_sequence_numbers_and_offsets_are_kept():
    data = wrapped("socket") + wrapped("telex") + wrapped("format 01")
    items = feed(Framer(), data, [100, 700])
    assert [item.sequence for item in items[:: len(BULLETINS)]] == ["00001", "001", None]
    assert all(data.startswith(item.body, item.offset) for item in items)


@pytest.mark.parametrize("wrapper", ["format 00", "format 01", "envelope", "flag field"])
@pytest.mark.parametrize(
    "body", [b"\nA\0\x03B\x1e\x01 \r\r\n\r\r\n", b"A\nSMUK01 EGRR 090900\nNNNN\n", b"IN BUFR"]
)
def test_a_wrapper_that_marks_the_end_keeps_a_text_exactly(wrapper, body):
    assert frame(WRAPPERS[wrapper](raw(HEADING, body)) * 2) == [(HEADING, "text", body)] * 2


@pytest.mark.parametrize("wrapper", ["format 00", "format 01", "envelope"])
@pytest.mark.parametrize(
    ("form", "body"),
    [("BUFR", bufr(bytes(90))[:70]), ("binary", b"\0\x03\n\x03\0\xff7777"), ("BUFR", b"BLOK\0\1\2")],
)
def test_segments_pass_whole(wrapper, form, body):
    heading = f"{HEADING} PAB"
    assert frame(WRAPPERS[wrapper](raw(heading, body)) * 2) == [(heading, form, body)] * 2


def test_bare_messages_are_a_bulletin_each_and_what_lies_between_is_stray():
    data = (
        b"\xef\xbb\xbfOn BUFR\n"
        + CREX
        + b"\n"
        + bufr(TRAPS)
        + b"\0\0"
        + grib(TRAPS, 1)
        + b"ab"
        + bufr(edition=1)
    )
    assert frame(data) == [
        ("stray", b"On BUFR\n"),
        (None, "CREX", CREX),
        (None, "BUFR", bufr(TRAPS)),
        (None, "GRIB", grib(TRAPS, 1)),
        ("stray", b"ab"),
        (None, "BUFR", bufr(edition=1)),
    ]


def test_a_message_after_a_finished_text_is_not_under_its_heading():
    assert frame(raw(HEADING, TEXT) + EOL + bufr()) == [(HEADING, "text", TEXT), (None, "BUFR", bufr())]


@pytest.mark.parametrize(("form", "body"), [("CREX", CREX), ("NIL", b"NIL")])
def test_the_body_may_start_on_the_line_of_the_heading(form, body):
    assert frame(HEADING.encode() + b" " + body) == [(HEADING, form, body)]


def test_a_heading_from_the_file_name_covers_only_what_has_none():
    named = parse_heading("ISMD09 EDZW 010000")
    assert frame(bufr() * 2, heading=named) == [(str(named), "BUFR", bufr() * 2)]
    assert frame(TEXT + EOL, heading=named) == [(str(named), "text", TEXT)]
    assert frame(b"Title\n" + raw(HEADING, bufr()), heading=named) == [("stray", b"Title\n"), GOOD]


@each_wrapper
@pytest.mark.parametrize("body", [bufr(bytes(range(40, 240))), CREX, TEXT * 6])
def test_the_bulletins_after_one_that_is_cut_off_are_found(wrapper, body):
    first, good = WRAPPERS[wrapper](raw(HEADING, body)), WRAPPERS[wrapper](raw(HEADING, bufr()))
    for size in range(1, len(first)):
        assert described(feed(Framer(), first[:size] + b"\n" + good * 4))[-4:] == [GOOD] * 4, size


@pytest.mark.parametrize("wrapper", ["format 00", "format 01", "envelope", "flag field"])
def test_a_text_that_is_cut_off_is_not_passed_on(wrapper):
    whole = WRAPPERS[wrapper](raw(HEADING, TEXT))
    *damage, good = feed(Framer(), whole[:-12] + whole)
    assert [type(item) for item in damage] == [Damage] * len(damage)
    assert b"".join(item.data for item in damage) == whole[:-12]
    assert good.body == TEXT


@pytest.mark.parametrize("off_by", [-9, -5, 1, 10, 99, 50_000_000])
def test_a_wrong_length_is_reported_and_the_bulletin_still_read(off_by):
    content = envelope(raw(HEADING, bufr()))
    wrong = counted(content, off_by=off_by)
    assert frame(wrong + counted(content) * 2) == [("framing", wrong[:10]), GOOD, GOOD, GOOD]


def test_a_cut_off_grib_message_and_a_text_without_heading_are_damage():
    assert frame(grib()[:-3] + grib()) == [("framing", grib()[:-3]), (None, "GRIB", grib())]
    assert frame(envelope(TEXT)) == [("framing", envelope(TEXT)[:-4])]


@each_wrapper
def test_a_bulletin_over_the_limit_is_refused_alone(wrapper):
    data = b"".join(WRAPPERS[wrapper](raw(HEADING, body)) for body in (bufr(bytes(500)), bufr()))
    refused, good = feed(Framer(400), data)
    assert (refused.cause, str(refused.heading), good.body) == ("limit", HEADING, bufr())
    assert "limit of 400" in refused.reason


def test_many_messages_under_one_heading_come_in_parts():
    parts = frame(raw(HEADING, bufr() * 30), limit=400)
    assert {part[0] for part in parts} == {HEADING}
    assert b"".join(part[2] for part in parts) == bufr() * 30


def test_endless_rubbish_is_not_held():
    framer, rubbish = Framer(), b"1" * (BULLETIN_SIZE + (1 << 20))
    (piece,) = framer.feed(rubbish)
    assert piece.cause == "limit"
    rest, good = feed(framer, bufr())
    assert (len(piece.data) + len(rest.data), good.body) == (len(rubbish), bufr())


@pytest.mark.parametrize("word", [b"BUFR", b"CREX++", b"GRIB\0\0\x20\1\0", b"BUFR\0\0\x20\4"])
def test_a_flood_of_false_starts_is_one_item(word):
    assert len(feed(Framer(), word * 20_000, range(0, 80_000, 1000))) == 1


@pytest.mark.parametrize(
    "data", [bufr(), envelope(raw(HEADING, TEXT)), counted(envelope(raw(HEADING, CREX)))]
)
def test_a_finished_bulletin_does_not_wait_for_more(data):
    assert len(Framer().feed(data)) == 1


@pytest.mark.parametrize("body", [bufr() + EOL, CREX + b"\n", b"A=\nSMUK01 EGRR 090900\nB=\n", b"\n\xff\0\n"])
def test_a_raw_payload_comes_back_exactly(body):
    (bulletin,) = read_payload(raw(HEADING, body))
    assert bulletin.raw() == raw(HEADING, body)


@each_wrapper
def test_a_payload_may_hold_several_bulletins(wrapper):
    assert described(read_payload(wrapped(wrapper))) == BULLETINS


PIECES = [
    *(wrap(raw(HEADING, body)) for wrap in WRAPPERS.values() for body in (bufr(), TEXT)),
    *(
        bufr(TRAPS),
        bufr(edition=0),
        grib(),
        CREX,
        TRAPS,
        b"BUFR",
        b"BLOK",
        b"NIL",
        b"0" * 10,
        b"\xef\xbb\xbf",
    ),
    *(EOL, b"\x03", b" " * 300, b"x" * 300),
    *(
        b"\nwwxx01 demo 051200 cca\n",
        b"=\n  SAEW KAWN 051200\n",
        b"\n123 \n",
        b"\nNNNN",
        b"CDF\1",
        b"\2\4" * 300,
    ),
]
piece = st.sampled_from(PIECES)
cut_piece = st.builds(
    lambda data, start, end: data[start:end], piece, st.integers(0, 30), st.integers(-60, 90)
)
streams = st.lists(piece | cut_piece | st.binary(max_size=5), max_size=12).map(b"".join)


@settings(derandomize=True, max_examples=250, deadline=None)
@given(streams, st.lists(st.integers(0, 3000)), st.sampled_from([None, parse_heading(HEADING)]))
def test_no_stream_depends_on_how_it_is_cut(data, cuts, heading):
    whole = feed(Framer(heading=heading), data)
    assert feed(Framer(heading=heading), data, cuts) == whole
    assert feed(Framer(heading=heading), data, range(len(data))) == whole
    kept = [item.body if isinstance(item, Bulletin) else item.data for item in whole]
    assert all(data.startswith(content, item.offset) for content, item in zip(kept, whole, strict=True))
    assert sum(content.count(bufr()) for content in kept) == data.count(bufr())
