import mmap

import pytest

from codec._extent import find_messages, section_4_start
from tests.support.wrappers import CREX, TRAPS, bufr


def messages(data):
    return [bytes(data[start:end]) for start, end in find_messages(data)]


@pytest.mark.parametrize("edition", range(5))
@pytest.mark.parametrize("section_2", [None, b"7777 local"])
def test_a_message_is_delimited_by_its_lengths(edition, section_2):
    message = bufr(TRAPS, edition, section_2=section_2)
    assert messages(b"title " + message + b"\0\0" + message + b"\n") == [message, message]


def test_a_whole_message_may_lie_in_the_data_of_another():
    outer = bufr(bufr() + b"more")
    assert messages(outer) == [outer]


def test_a_cut_off_message_never_swallows_the_next_ones():
    long, short = bufr(b"x" * 200), bufr()
    for size in range(8, len(long)):
        assert messages(long[:size] + short * 5) == [long[:size], *[short] * 5]


@pytest.mark.parametrize("off_by", [-20, -1, 1, len(bufr()), 100_000])
def test_the_sections_decide_when_the_total_length_is_wrong(off_by):
    wrong = bufr(stated=len(bufr()) + off_by)
    assert messages(wrong + bufr()) == [wrong, bufr()]


@pytest.mark.parametrize("size", range(4, 12))
def test_a_message_cut_off_in_its_first_bytes_is_found(size):
    assert messages(bufr() + bufr()[:size]) == [bufr(), bufr()[:size]]


@pytest.mark.parametrize(
    "text",
    [
        b"BUFR is a code",
        b"BUFR\0\0\x20\5 and so on",
        b"IN BUFR\r\r\n\x03",
        b"USE CREX++ NOW",
        b"IN BUFR",
        b"",
    ],
)
def test_words_are_no_messages(text):
    assert messages(text) == []


@pytest.mark.parametrize(
    "message",
    [
        CREX,
        b"CREX ++\nT000101 A000 B01015++\nA++ 7777\n++\nSUPP notes++\n\n7777",
        b"CREX++ T000101 A000 B01015++ SEE CREX++ 7777      ++ 7777",
    ],
)
def test_crex_ends_at_its_last_ending(message):
    assert messages(message + b"\nstray 7777\n" + message + bufr()) == [message, message, bufr()]


def test_damaged_crex_is_kept_apart_from_its_neighbours():
    damaged = b"CREX++ rubbish ++ 7777"
    assert messages(CREX[:40] + CREX + b"\n" + damaged) == [CREX[:40], CREX, damaged]


@pytest.mark.parametrize("start", [b"CREX++", b"CREX++\n", b"BUFR\0\0\x20\4"])
def test_a_flood_of_false_starts_is_one_message(start):
    assert messages(start * 50_000 + bufr()) == [start * 50_000, bufr()]


def test_a_blok_segment_is_one_message():
    assert messages(b"BLOK" + bufr()) == [b"BLOK" + bufr()]


def test_any_buffer_will_do():
    data = bufr() + CREX
    with mmap.mmap(-1, len(data)) as mapped:
        mapped.write(data)
        assert messages(mapped) == messages(memoryview(data)) == messages(bytearray(data)) == [bufr(), CREX]


@pytest.mark.parametrize("edition", range(5))
@pytest.mark.parametrize("section_2", [None, b"7777 local"])
def test_section_4_is_found_once_its_opening_octets_are_there(edition, section_2):
    message = bufr(b"the data", edition, section_2=section_2)
    start = message.index(b"the data") - 4
    found = [section_4_start(message[:size]) for size in range(len(message))]
    assert found == [None] * (start + 4) + [start] * (len(message) - start - 4)
