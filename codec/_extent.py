"""Where messages start and end among other bytes. Nothing is unpacked, and the work is linear."""

import mmap
import re
from collections.abc import Iterator
from itertools import islice

from codec._kernel import plain_bufr_end as plain_bufr_end

Buffer = bytes | bytearray | memoryview | mmap.mmap

# With an edition above 4, before the end of an envelope or in a sentence, BUFR and CREX are only words.
BUFR_START = rb"BUFR(?!\r\r\n\x03)...[\0-\4]"
CREX_START = rb"CREX(?:\s{0,16}\+\+\s{0,64}T\d|(?<! CREX)\s{0,16}\+\+)"
_CUT_IN_SECTION_0 = rb"BUFR(?:\0.{0,2}|(?<![^7]BUFR))\Z"
START = re.compile(b"|".join([BUFR_START, CREX_START, _CUT_IN_SECTION_0]), re.DOTALL)

# A message without a known end runs up to a start that section 1 bears out, so that a flood of false
# starts is one damaged message.
NEXT_START = (
    rb"BUFR(?:...[\2-\4]\0\0[\x11-\xff]|\0\0[\x11-\xff][\0\1]|...[\2-\4]\0[^\0])"
    rb"|CREX\s{0,16}\+\+\s{0,64}T\d{6}"
    rb"|CREX(?:(?<=7777CREX)|(?<=7777\sCREX)|(?<=7777\s\sCREX)|(?<=7777\s{3}CREX))\s{0,16}\+\+"
)
# A segment has binary figures after its name; a text may start with the same letters.
BLOK_START = rb"BLOK.{0,11}?[\0-\2\4-\x08]"
_NEXT_START = re.compile(NEXT_START, re.DOTALL)
_UP_TO_LAST_CREX_END = re.compile(rb".*\+\+\s*+7777", re.DOTALL)
_BUFR = re.compile(b"BUFR")

MAX_BUFR_LENGTH = 0xFFFFFF
_SHORTEST_BUFR = 12
_INNER_STARTS_CHECKED = 256


class IncompleteError(Exception):
    """The signal that a message's end cannot be found until more bytes arrive."""


def find_messages(data: Buffer) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each BUFR or CREX message in `data`, damaged ones included.

    A BLOK segment counts as one message, so that the decoder can say what it is.
    """
    position, stop = 0, len(data)
    if data[:4] == b"BLOK" and re.match(BLOK_START, data, re.DOTALL):
        yield 0, stop
        return
    while position < stop and (found := START.search(data, position)):
        start = found.start()
        is_bufr = data[start] == 0x42
        position = bufr_end(data, start, stop) if is_bufr else 0
        if not position:
            following = _NEXT_START.search(data, start + 4)
            position = following.start() if following else stop
            if not is_bufr:
                position = crex_end(data, start, position)
        yield start, position


def is_borne_out(data: Buffer, start: int) -> bool:
    """Whether more than the word at `start` shows that a message begins there."""
    return bool(_NEXT_START.match(data, start) or (data[start] == 0x42 and bufr_end(data, start, len(data))))


def bufr_end(data: Buffer, start: int, stop: int, final: bool = True) -> int:
    """Where the BUFR message at `start` ends, or 0 if it is damaged.

    Unless the data are `final`, a message that may reach past `stop` raises `IncompleteError`.
    """
    if start + 8 <= stop and data[start + 7] >= 2:
        end = start + (data[start + 4] << 16 | data[start + 5] << 8 | data[start + 6])
        if _ends_at(data, start, end, stop, final):
            return end
    end = _end_by_sections(data, start, stop)
    return end if _ends_at(data, start, end, stop, final) else 0


def crex_end(data: Buffer, start: int, stop: int) -> int:
    """Where the only CREX message before `stop` ends: at its last ending, since data can look like one."""
    found = _UP_TO_LAST_CREX_END.match(data, start + 4, stop)
    return found.end() if found else stop


def section_4_start(data: Buffer) -> int | None:
    """Where section 4 of a BUFR message starts, or None if its four opening octets cannot be found."""
    position = _section_start(data, 0, len(data), 4)
    return position if position and position + 4 <= len(data) else None


def _ends_at(data: Buffer, start: int, end: int, stop: int, final: bool) -> bool:
    if end > stop:
        if final or end - start > MAX_BUFR_LENGTH:
            return False
        raise IncompleteError
    if end - start < _SHORTEST_BUFR or data[end - 4 : end] != b"7777":
        return False
    return not (_BUFR.search(data, start + 4, end) and _shares_its_end(data, start, end))


def _shares_its_end(data: Buffer, start: int, end: int) -> bool:
    """The length of a message that was cut off can point at the 7777 of a later one."""
    inner_starts = islice(_BUFR.finditer(data, start + 4, end), _INNER_STARTS_CHECKED)
    return any(inner.start() + _length_at(data, inner.end()) == end for inner in inner_starts)


def _end_by_sections(data: Buffer, start: int, stop: int) -> int:
    """Add up the lengths of the sections. The result is past `stop` if they are not all there."""
    position = _section_start(data, start, stop, 5)
    return position + 4 if position else start


def _section_start(data: Buffer, start: int, stop: int, section: int) -> int:
    """Where section 3, 4 or 5 starts, or 0 if a length before it is impossible.

    If the data end too soon to tell, fewer than four octets lie between the result and `stop`.
    """
    if start + 18 > stop:
        return stop
    edition = data[start + 7]
    position = start + (8 if edition >= 2 else 4)
    has_section_2 = data[position + (9 if edition == 4 else 7)] & 0x80
    for _ in range(section - 1 if has_section_2 else section - 2):
        if position + 3 > stop:
            break
        length = _length_at(data, position)
        if length < 4:
            return 0
        position += length
    return position


def _length_at(data: Buffer, position: int) -> int:
    return int.from_bytes(data[position : position + 3])
