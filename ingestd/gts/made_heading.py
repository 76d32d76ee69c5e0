"""The heading that is made for data which came without one."""

import re
from datetime import datetime

from codec import DecodeError, read_header
from codec._extent import find_messages
from ingestd.gts.forms import Form
from ingestd.gts.heading import Heading

CORRECTION_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWX"
"""The Manual on the GTS repeats X for every later correction."""

_GRIB = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
_GRIB_DAY_OFFSETS = {1: 22, 2: 31}
"""By edition, where the reference time's day, hour and minute are."""
_SYNOP_TIME = re.compile(rb"\s*AAXX\s+([0-2]\d|3[01])([01]\d|2[0-3])[\d/]\s")


def made_heading(ttaaii: str, cccc: str, yygggg: str, revision: int) -> Heading:
    """`revision` is 0 for an original, 1 for its first update, and so on."""
    letter = CORRECTION_LETTERS[:revision][-1:]
    return Heading(ttaaii, cccc, yygggg, f"CC{letter}" if letter else None)


def yygggg_of(time: datetime) -> str:
    return f"{time:%d%H%M}"


def message_yygggg(form: Form, body: bytes) -> str | None:
    """The day, hour and minute that the first message states for itself, if it does."""
    if form == "GRIB" and (grib := _GRIB.search(body)):
        start = grib.start() + _GRIB_DAY_OFFSETS[grib[0][-1]]
        day, hour, minute = body[start : start + 3].ljust(3, b"\xff")
        return f"{day:02}{hour:02}{minute:02}" if 1 <= day <= 31 and hour < 24 and minute < 60 else None
    if synop := _SYNOP_TIME.match(body):
        return (synop[1] + synop[2]).decode() + "00"
    if form in ("BUFR", "CREX"):
        for start, end in find_messages(body):
            try:
                if time := read_header(body[start:end]).time:
                    return yygggg_of(time)
            except DecodeError:
                continue
    return None
