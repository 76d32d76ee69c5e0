"""The abbreviated heading of a bulletin: on its first line, and in the name of its file."""

import re
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from ingestd.gts.forms import FORMS

_LINE_END = rb"(?:\r{0,8}\n|\r{1,8}(?=[^\r]))"
# What senders write: ii may be short or absent, spaces repeated, and the time followed by Z or UTC.
# A message, NIL or a report may follow on the same line; anything else after BBB is dropped.
_SENT_LINE = (
    rb"([A-Z]{2}[A-Z0-9]{2})(\d{0,2})[ \t]{1,8}([A-Z][A-Z0-9]{3})[ \t]{1,8}(\d{6})(?:Z| ?UTC)?+"
    rb"(?:[ \t]{1,8}(?!NIL|TAF)([A-Z]{3})\d{0,2}(?![A-Z]))?+"
    rb"(?:[ \t]{0,8}(?=BUFR|CREX|GRIB|NIL)|[ \t]{1,8}+(?=[ -<>-~]{1,140}+=)"
    rb"|(?:[ \t][\t -~]{0,80})?" + _LINE_END + rb")"
)
# What people type: small letters, and the spaces of Unicode or Latin-1. Ordinary words could look like that,
# so the time must be a real one. Only a report may follow on the line, and only if the heading has its ii.
BLANK = rb"(?:[ \t]|\xc2?\xa0|\xe2\x80[\x80-\x8b\xaf]|\xe3\x80\x80)"
INDENT = rb"(?:%b|\f|\xef\xbb\xbf){0,8}+" % BLANK
"""What may stand before a heading on its line. Files that were joined keep their byte order marks."""
TYPED_LINE = (
    rb"(?=[A-Za-z]{4}(?:\d\d|(?![^\r\n]{0,200}=)))"
    rb"(?i:([A-Z]{4})(\d{0,2})%(blank)b{1,8}+([A-Z][A-Z0-9]{3})%(blank)b{1,8}+((?:[0-2]\d|3[01])[0-2]\d[0-5]\d)"
    rb"(?:Z| ?UTC)?+(?:%(blank)b{0,8}+((?:RR|CC|AA|P[A-Z])[A-Z]|COR|AMD|RTD)\d{0,2}(?![A-Z]))?+)"
    rb"(?:%(blank)b{0,32}+%(end)b|%(blank)b{1,8}+(?!(?!NIL|TAF)[A-Z]{3}(?![A-Z]))(?=[ -<>-~]{1,140}+=))"
) % {b"blank": BLANK, b"end": _LINE_END}
HEADING_LINE = rb"(?:%b|%b)" % (_SENT_LINE, TYPED_LINE)

REGULAR_LINE = re.compile(rb"([A-Z]{4}\d\d) ([A-Z]{4}) (\d{6})(?: (?!NIL|TAF)([A-Z]{3}))?\r{0,2}\n")
_WMO_NAME = re.compile(r"A_([A-Z]{4}\d\d)([A-Z][A-Z0-9]{3})(\d{6})([A-Z]{3})?(?![A-Z0-9])", re.ASCII)
_WMO_STAMP = re.compile(r"(?:[TAWZ]M?|X)_.+?_[A-Z]_[A-Z0-9]{4}_((?:19|2\d)\d{6})([\d-]{6})", re.ASCII)


class Heading(NamedTuple):
    """An abbreviated heading: TTAAii CCCC YYGGgg, and optionally BBB."""

    ttaaii: str
    cccc: str
    yygggg: str
    bbb: str | None = None

    def __str__(self) -> str:
        return " ".join(part for part in self if part)


class Segment(NamedTuple):
    """The place of a Pxx bulletin in its set."""

    number: int
    """From 0 for PAA. The last segment, PZx, gives only its number modulo 26."""
    last: bool


def read_heading(data: bytes, start: int = 0) -> tuple[Heading | None, int]:
    """The heading whose line begins at `start`, if there is one, and where the body begins."""
    if line := REGULAR_LINE.match(data, start):
        return regular_heading(line), line.end()
    if not (line := _irregular_line(data, start)):
        return None, start
    ttaa, ii, *rest = line.groups()
    return Heading(*[part.decode().upper() for part in (ttaa + ii.zfill(2), *rest) if part]), line.end()


def regular_heading(line: re.Match[bytes]) -> Heading:
    """The heading in a match of `REGULAR_LINE`."""
    ttaaii, cccc, yygggg, bbb = line.groups()
    return tuple.__new__(Heading, (ttaaii.decode(), cccc.decode(), yygggg.decode(), bbb and bbb.decode()))


def _irregular_line(data: bytes, start: int) -> re.Match[bytes] | None:
    if not data[start : start + 2].isalpha():
        return None
    # The typed form is tried first, because the other would drop a BBB in small letters.
    return re.compile(TYPED_LINE).match(data, start) or re.compile(_SENT_LINE).match(data, start)


def parse_heading(text: str) -> Heading | None:
    """Read a heading such as "ISMD01 OKPR 211200 CCA", in either case."""
    return read_heading(text.strip().upper().encode(errors="replace") + b"\n")[0]


def heading_text(heading: Heading | None) -> str:
    """A heading as the spool stores it: empty if there is none."""
    return "" if heading is None else " ".join(filter(None, heading))


def heading_from(text: str) -> Heading | None:
    """The reverse of `heading_text`."""
    if not text:
        return None
    parts = text.split(" ")
    return tuple.__new__(Heading, parts if len(parts) == 4 else (*parts, None))


def heading_from_file_name(name: str) -> Heading | None:
    """The heading in a name such as A_ISMD03OKPR211800RRA_C_EDZW_20260321181003.bin, after any folders."""
    found = _WMO_NAME.match(re.split(r"[/\\]", name)[-1].upper())
    return Heading(*found.groups()) if found else None


def time_in_file_name(name: str) -> float | None:
    """The time stamp in a WMO file name, in seconds since 1970. An archive's member counts first."""
    for part in reversed(name.split("[")):
        if found := _WMO_STAMP.match(re.split(r"[/\\]", part)[-1].upper()):
            with suppress(ValueError):  # A part that the sender does not state is written as dashes.
                stamp = datetime.strptime(found[1] + found[2].replace("-", "0"), "%Y%m%d%H%M%S")
                return stamp.replace(tzinfo=UTC).timestamp()
    return None


def wmo_file_name(heading: Heading | None, form: str, received: float, unique: str) -> str:
    """A name by the WMO convention, safe whatever the heading holds. `unique` is its free part."""
    if heading:
        product = f"A_{_plain(str(heading))}_C_{_plain(heading.cccc)}"
    else:
        product = f"Z_{_plain(form).upper()}_C_XXXX"
    when = time.strftime("%Y%m%d%H%M%S", time.gmtime(received))
    return f"{product}_{when}_{_plain(unique)}.{'txt' if FORMS[form].is_text else 'bin'}"


def segment_of(heading: Heading | None) -> Segment | None:
    """Which segment a heading with BBB = Pxx announces; None for any other."""
    if not (heading and heading.bbb and re.fullmatch("P[A-Z]{2}", heading.bbb)):
        return None
    high, low = (ord(letter) - ord("A") for letter in heading.bbb[1:])
    return Segment(low, last=True) if heading.bbb[1] == "Z" else Segment(26 * high + low, last=False)


def _plain(text: str) -> str:
    return re.sub("[^A-Za-z0-9-]", "", text)
