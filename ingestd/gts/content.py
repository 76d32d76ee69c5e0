"""What lies inside a wrapper once its extent is known: a sequence number, a heading and a body."""

import re
from itertools import islice

from codec._extent import BLOK_START, START, is_borne_out
from ingestd.gts.bulletin import END_OF_LINE, Bulletin, Damage
from ingestd.gts.forms import FORMS, Form
from ingestd.gts.heading import Heading, read_heading

BULLETIN_SIZE = 32 << 20
"""The default limit on a body."""

GRIB_START = rb"GRIB...[\x01\x02]\0"

_GRIB_START = re.compile(GRIB_START, re.DOTALL)
_BLOK_START = re.compile(BLOK_START, re.DOTALL)
# The signatures of netCDF, HDF, PNG, JPEG, JPEG 2000, TIFF, GIF, PDF and archives, after any line that
# names the product. Whatever such a file holds is its own affair.
_OTHER_FORMAT = re.compile(
    rb"(?:[ -~]{1,16}\r{0,2}\n)?(?:CDF[\1\2\5]|\x89HDF|\x0e\x03\x13\x01|\x89PNG|\xff\xd8\xff|\xff\x4f\xff\x51"
    rb"|\0\0\0\x0cjP  |II\*\0|MM\0\*|GIF8[79]a|%PDF-|\x1f\x8b\x08|BZh[1-9]1AY|PK\x03\x04"
    rb"|\xfd7zXZ\0|\(\xb5/\xfd)"
)
_BEFORE_HEADING = re.compile(
    rb"(?:\x01\s*+(?:(\d{1,8})\s)?|ZCZC *[A-Z]{0,3}(\d{3,5})?[^\r\n]*|(\d{3,5}) {0,2}[\r\n])?\s*"
)
_NIL = re.compile(rb"\s*NIL\s*=?\s*")
_NOT_TEXT = bytes([0, 2, *range(4, 9), *range(0x0E, 0x1E), 0xFF])
_SAMPLE_BYTES = 512
_STARTS_CHECKED = 16


def form_of(body: bytes) -> Form:
    """What a body holds, whatever its heading says."""
    if body.startswith(b"BLOK") and _BLOK_START.match(body):
        return "BUFR"  # It goes to the decoder, whose refusal names it.
    if _OTHER_FORMAT.match(body):
        return "binary"
    message = START.search(body) if b"BUFR" in body or b"CREX" in body else None
    if message and message.start() and is_binary(body, 0, message.start()):
        # Among binary data the word can stand by chance.
        starts = islice(START.finditer(body, message.start()), _STARTS_CHECKED)
        message = next((each for each in starts if is_borne_out(body, each.start())), None)
    if b"GRIB" in body and _GRIB_START.search(body, 0, message.start() if message else _SAMPLE_BYTES):
        return "GRIB"
    if message:
        return "BUFR" if body[message.start()] == 0x42 else "CREX"
    if _NIL.fullmatch(body):
        return "NIL"
    return "binary" if _is_not_text(body[:_SAMPLE_BYTES]) else "text"


def is_whole_grib(body: bytes) -> bool:
    """Whether the last GRIB message in a body has its end."""
    position, is_whole = 0, False
    while message := _GRIB_START.search(body, position):
        position = grib_end(body, message.start())
        if not (is_whole := body.endswith(b"7777", message.end(), position) and position <= len(body)):
            # A very long message of edition 1 states its length in another way.
            return body.rstrip().endswith(b"7777")
    return is_whole


def grib_end(data: bytes, start: int) -> int:
    """Where the GRIB message at `start` says that it ends."""
    section_0 = data[start : start + 16]
    return start + int.from_bytes(section_0[4:7] if section_0[7:8] == b"\x01" else section_0[8:])


def is_other_format(data: bytes, start: int) -> bool:
    """Whether an image, an archive or a netCDF file begins at `start`."""
    return _OTHER_FORMAT.match(data, start) is not None


def is_binary(data: bytes, start: int, end: int) -> bool:
    """Whether `data[start:end]` is not text. Both ends count, since many formats begin with a few lines."""
    return (
        _is_not_text(data[start : min(end, start + _SAMPLE_BYTES)])
        or ends_as_binary(data, start, end)
        or _OTHER_FORMAT.match(data, start, end) is not None
    )


def ends_as_binary(data: bytes, start: int, end: int) -> bool:
    return end - start > _SAMPLE_BYTES and _is_not_text(data[end - _SAMPLE_BYTES : end].rstrip(b"\0"))


def _is_not_text(sample: bytes) -> bool:
    return len(sample) - len(sample.translate(None, _NOT_TEXT)) > 1 + len(sample) // 25


def start_of_body(data: bytes, start: int, stop: int) -> int:
    """Where the body starts: after any SOH, sequence number and heading."""
    lead = _BEFORE_HEADING.match(data, start, stop)
    return read_heading(data, lead.end() if lead else start)[1]


def unwrap(
    data: bytes, start: int, end: int, base: int, limit: int, heading: Heading | None = None
) -> Bulletin | Damage:
    """Read `data[start:end]`, from any SOH, ZCZC or number to the end of the body.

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
    sequence = lead[1] or lead[2] or lead[3]
    return tuple.__new__(Bulletin, (heading, body, form, sequence and sequence.decode(), base + body_start))


def before_ending(data: bytes, start: int, end: int) -> int:
    """Where the body ends in `data[start:end]`: before any ETX, and before one line end."""
    if data.endswith(b"\x03", start, end):
        end -= 1
    if data.endswith(END_OF_LINE, start, end):
        return end - len(END_OF_LINE)
    last = end - (2 if data.endswith(b"\r\n", start, end) else data.endswith(b"\n", start, end))
    # Some senders put no line end before ETX. If theirs is the regular one, a shorter one is data.
    is_data = data.startswith(b"\x01" + END_OF_LINE, start) and not data.endswith(b"7777", start, last)
    return end if is_data and last < end and is_binary(data, start, last) else last


def too_large(size: int, limit: int) -> str:
    return f"a bulletin of {size} bytes is over the limit of {limit} (limits.bulletin_size)"
