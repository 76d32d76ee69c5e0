"""The marks by which wrappers and messages are recognised."""

import re
from collections.abc import Callable
from functools import cached_property

from codec._extent import BLOK_START, BUFR_START, CREX_START, NEXT_START, bufr_end
from ingestd.gts.content import GRIB_START
from ingestd.gts.heading import BLANK, HEADING_LINE, INDENT, TYPED_LINE

SOH, ETX = 0x01, 0x03
LOOKAHEAD = 256
"""The greatest length of a mark, in bytes."""

_KIND = rb"(?:00|AN|BI|FX|\0\0)"
_FLAG_FIELD = rb"\*{4}(\d{10})\*{4}\n|####018(\d{6})####\n|####\d{3}(\d{11})[ -~]{0,100}?####\n"
_SOH = rb"\x01(?:\r\r\n\d{3}|\s{0,8}(?:\d{1,8}\s{1,8})?" + HEADING_LINE + rb")"
_ZCZC = rb"ZCZC[ -~]{0,64}\s{1,16}" + HEADING_LINE
# In running text only a regular heading counts, and not after a word.
_HEADING = rb"(?<![!-~] )[A-Z]{4}\d\d [A-Z][A-Z0-9]{3} \d{6}(?: [A-Z]{3})? {0,64}(?:[\r\n]|BUFR| CREX)"
_NUMBERED = rb"\d{3,5} ?\r{0,2}\n" + _HEADING
_FORMAT_01 = rb"(?<=\d{8}01\r\r\n)" + HEADING_LINE


class Mark:
    """A pattern for any of several marks. It is compiled on first use, since most files need few of them."""

    def __init__(self, *marks: bytes) -> None:
        self._pattern = b"|".join(marks)

    @cached_property
    def match(self) -> Callable[[bytes, int, int], re.Match[bytes] | None]:
        return re.compile(self._pattern, re.DOTALL).match

    @cached_property
    def search(self) -> Callable[[bytes, int, int], re.Match[bytes] | None]:
        return re.compile(self._pattern, re.DOTALL).search


class Finder(Mark):
    """Searches quickly for any of several marks.

    With `typed`, it also finds the line end before a heading that is not in the regular form.
    """

    def __init__(self, *marks: bytes, typed: bool = False) -> None:
        # Listing the first bytes of the marks lets a search run through figures many times as fast.
        # Most capitals are then ruled out at once, since a mark that starts with one has four.
        any_mark = b"|".join(marks)
        word = rb"[A-Z][A-Z0-9]{2}(?<=(?=%b)....)" % any_mark
        sign = rb"(?<=[\x01\x03*#])(?<=(?=%b).)" % any_mark
        line = rb"(?<=[\r\n])(?![\r\n\d])(?!%b)%b%b" % (_HEADING, INDENT, TYPED_LINE)
        if typed:
            super().__init__(rb"[\x01\x03*#A-Z\r\n](?:%b|(?<![A-Z])(?:%b|%b))" % (word, line, sign))
        else:
            super().__init__(rb"[\x01\x03*#A-Z](?:%b|%b)" % (word, sign))

    def find(self, data: bytes, start: int, stop: int) -> int:
        found = self.search(data, start, stop)
        return found.start() if found else -1


# What may start at a given place.
_PADDING = Mark(
    rb"(?:\0+|[\s\x03\x1a]+|\xef\xbb\xbf|NNNN|0{8}(?:0[01]|AN|BI)|%b{1,8}+(?=[A-Za-z]{4}))*+" % BLANK
)
COUNT = Mark(rb"(\d{8})(?:" + _KIND + rb"(?=\x01)|0[01](?=\s{0,8}" + HEADING_LINE + rb"))", _FLAG_FIELD)
ENVELOPE = Mark(_SOH)
# A product that was saved without its SOH still has its sequence number.
HEADED = Mark(
    rb"(?:ZCZC[ -~]{0,64}\s{1,16}|\d{3,5} {0,2}[\r\n]\s{0,8})?" + HEADING_LINE,
    rb"(?=" + BLOK_START + rb")BLOK",
)
MESSAGE = Mark(BUFR_START, rb"CREX\s{0,16}\+\+", rb"BUFR(?:\0.{0,2})?\Z", GRIB_START)
# Padding, and then a few bytes that cannot be part of any mark, before a BUFR message.
ALIGNMENT = Mark(rb"[\0\s\x03\x1a]*+([^\r\n\x01\xef\xa0\xe2\xe3N0C*#G]{0,7}?)(?=" + BUFR_START + rb")")

# What ends a stretch that does not state its length. A body passes over whole messages.
_ANY_WRAPPER = (_SOH, _FLAG_FIELD, _ZCZC, _HEADING)
_LOOSE_ETX = rb"(?<=[\n=7])\x03\s{0,8}(?:" + b"|".join([_ZCZC, _NUMBERED, _HEADING, NEXT_START]) + rb")"
_ETX = rb"(?<=\r\r\n)\x03"
IN_ENVELOPE = Finder(_ETX, _LOOSE_ETX, _SOH, _FLAG_FIELD, _FORMAT_01, NEXT_START, GRIB_START)
IN_ENVELOPE_AFTER_MESSAGE = Finder(_ETX, _LOOSE_ETX, *_ANY_WRAPPER, NEXT_START, GRIB_START)
IN_OPEN_BODY = Finder(rb"(?<=\n)\x03", rb"(?<=[\r\n])NNNN", *_ANY_WRAPPER, NEXT_START, GRIB_START, typed=True)
AFTER_MESSAGE = Finder(*_ANY_WRAPPER, NEXT_START, GRIB_START, typed=True)
AFTER_STRAY = Finder(*_ANY_WRAPPER, BUFR_START, CREX_START, GRIB_START, typed=True)
# Binary data hold every short mark sooner or later, so only the start of another bulletin ends them.
_SURE_SOH = rb"\x01\s{0,8}(?:\d{1,8}\s{1,8})?(?:" + b"|".join([HEADING_LINE, NEXT_START, GRIB_START]) + rb")"
IN_BINARY_ENVELOPE = Finder(_LOOSE_ETX, _SURE_SOH, _FLAG_FIELD, _FORMAT_01)
IN_OPEN_BINARY = Finder(_SURE_SOH, _FLAG_FIELD, _ZCZC, _HEADING)
COUNT_BEFORE = Mark(rb"\d{8}(?:" + _KIND + rb"|01\r\r\n)\Z")

# A record inside another of its kind, which shows that the outer one's length is wrong.
INNER_ENVELOPE = Mark(rb"\x01(?<=\d{8}" + _KIND + rb"\x01)")
INNER_FORMAT_01 = Mark(rb"01\r\r\n" + _FORMAT_01)
INNER_FLAG_FIELDS = {
    ord("*"): Mark(rb"\*\*\*\*\d{10}\*{4}\n"),
    ord("#"): Mark(rb"####\d{9}[ -~]{0,105}?####\n"),
}


def after_padding(data: bytes, start: int, stop: int) -> int:
    """The position after any blank lines, NULs, byte order mark, ends of wrappers and empty records."""
    padding = _PADDING.match(data, start, stop)
    return padding.end() if padding else start


def starts_an_item(data: bytes, start: int, stop: int) -> bool:
    return any(mark.match(data, start, stop) for mark in (COUNT, ENVELOPE, HEADED, MESSAGE))


def length_in(count: re.Match[bytes]) -> int:
    """The length that a match of COUNT states."""
    return int(count[1] or count[count.lastindex or 0])


def covers_another(inner: Mark | re.Pattern[bytes], data: bytes, start: int, end: int) -> bool:
    """Whether an `inner` record starts in `data[start:end]`, other than in the data of a whole message."""
    while record := inner.search(data, start, end):
        while start <= record.start():
            message = data.find(b"BUFR", start, record.start())
            if message < 0 or not (start := bufr_end(data, message, end)):
                return True
    return False
