"""The abbreviated heading of a bulletin: on its first line, and in the name of its file."""

import re
import time
from typing import NamedTuple

from ingestd.gts.forms import FORMS

# What senders write: ii may be short or absent, spaces repeated, and the time followed by Z or UTC.
# CREX, BUFR or NIL may follow on the same line; anything else after BBB is dropped.
HEADING_LINE = (
    rb"([A-Z]{2}[A-Z0-9]{2})(\d{0,2})[ \t]{1,8}([A-Z][A-Z0-9]{3})[ \t]{1,8}(\d{6})(?:Z| ?UTC)?+"
    rb"(?:[ \t]{1,8}(?!NIL)([A-Z]{3})\d{0,2}(?![A-Z]))?+"
    rb"(?:[ \t]{0,8}(?=BUFR|CREX|GRIB|NIL)|(?:[ \t][\t -~]{0,80})?(?:\r{0,8}\n|\r{1,8}(?=[^\r])))"
)
_HEADING_LINE = re.compile(HEADING_LINE)
_WMO_NAME = re.compile(r"A_([A-Z]{4}\d\d)([A-Z][A-Z0-9]{3})(\d{6})([A-Z]{3})?(?![A-Z0-9])", re.ASCII)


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
    if not (line := _HEADING_LINE.match(data, start)):
        return None, start
    ttaa, ii, cccc, yygggg, bbb = line.groups()
    parts = (ttaa + ii.zfill(2)).decode(), cccc.decode(), yygggg.decode(), bbb and bbb.decode()
    return tuple.__new__(Heading, parts), line.end()


def parse_heading(text: str) -> Heading | None:
    """Read a heading such as "ISMD01 OKPR 211200 CCA", in either case."""
    return read_heading(text.strip().upper().encode(errors="replace") + b"\n")[0]


def heading_text(heading: Heading | None) -> str:
    """A heading as the spool stores it: empty if there is none."""
    return "" if heading is None else " ".join(filter(None, heading))


def heading_from(text: str) -> Heading | None:
    """The reverse of `heading_text`."""
    return Heading(*text.split(" ")) if text else None


def heading_from_file_name(name: str) -> Heading | None:
    """The heading in a name such as A_ISMD03OKPR211800RRA_C_EDZW_20260321181003.bin, after any folders."""
    found = _WMO_NAME.match(re.split(r"[/\\]", name)[-1].upper())
    return Heading(*found.groups()) if found else None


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
