"""What lies inside a wrapper once its extent is known: a sequence number, a heading and a body."""

import re

from codec._extent import START
from ingestd.gts.bulletin import END_OF_LINE, Bulletin, Damage
from ingestd.gts.forms import FORMS, Form
from ingestd.gts.heading import Heading, read_heading

BULLETIN_SIZE = 32 << 20
"""The default limit on a body."""

GRIB_START = rb"GRIB...[\x01\x02]\0"

_GRIB_START = re.compile(GRIB_START, re.DOTALL)
_BEFORE_HEADING = re.compile(rb"(?:\x01\s*+(?:(\d{1,5})\s)?|ZCZC *[A-Z]{0,3}(\d{3,5})?[^\r\n]*)?\s*")
_NIL = re.compile(rb"\s*NIL\s*=?\s*")
_NOT_TEXT = bytes([0, 2, *range(4, 9), *range(0x0E, 0x1E), 0xFF])
_SAMPLE_BYTES = 512


def form_of(body: bytes) -> Form:
    """What a body holds, whatever its heading says."""
    if body.startswith(b"BLOK"):
        return "BUFR"  # It goes to the decoder, whose refusal names it.
    message = START.search(body)
    if _GRIB_START.search(body, 0, message.start() if message else _SAMPLE_BYTES):
        return "GRIB"
    if message:
        return "BUFR" if body[message.start()] == 0x42 else "CREX"
    if _NIL.fullmatch(body):
        return "NIL"
    sample = body[:_SAMPLE_BYTES]
    odd_bytes = len(sample) - len(sample.translate(None, _NOT_TEXT))
    return "binary" if odd_bytes > 1 + len(sample) // 25 else "text"


def start_of_body(data: bytes, start: int, stop: int) -> int:
    """Where the body starts: after any SOH, sequence number and heading."""
    lead = _BEFORE_HEADING.match(data, start, stop)
    return read_heading(data, lead.end() if lead else start)[1]


def unwrap(
    data: bytes, start: int, end: int, base: int, limit: int, heading: Heading | None = None
) -> Bulletin | Damage:
    """Read `data[start:end]`, from any SOH or ZCZC to the end of the body.

    `base` is the offset of `data` in its stream, and `heading` stands in if there is none.
    """
    lead = _BEFORE_HEADING.match(data, start, end)
    assert lead is not None
    own_heading, body_start = read_heading(data, lead.end())
    heading = own_heading or heading
    body = data[body_start:end]
    form: Form = "BUFR" if body[:5] == b"BUFR\0" and body[7:8] <= b"\4" else form_of(body)
    if len(body) > limit:
        return Damage(data[start:end], too_large(len(body), limit), base + start, "limit", heading)
    if heading is None and not FORMS[form].is_message:
        return Damage(data[start:end], "a bulletin has no heading and holds no message", base + start)
    sequence = lead[1] or lead[2]
    return tuple.__new__(Bulletin, (heading, body, form, sequence and sequence.decode(), base + body_start))


def before_ending(data: bytes, start: int, end: int) -> int:
    """Where the body ends in `data[start:end]`: before any ETX, and before one line end."""
    if data.endswith(b"\x03", start, end):
        end -= 1
    for line_end in (END_OF_LINE, b"\r\n", b"\n"):
        if data.endswith(line_end, start, end):
            return end - len(line_end)
    return end


def too_large(size: int, limit: int) -> str:
    return f"a bulletin of {size} bytes is over the limit of {limit} (limits.bulletin_size)"
