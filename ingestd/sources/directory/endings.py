"""Whether the last items of a file look finished, or as if the writer had only paused."""

from collections.abc import Sequence
from enum import Enum, auto

from codec._extent import find_messages
from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.forms import DECODABLE

BLANKS = b" \t\r\n\0"
ENVELOPE_ENDS = (b"\x03", b"NNNN")
TEXT_ENDS = (b"=", b"\n", b"\r")


class Ending(Enum):
    """How finished the end of a file looks."""

    WHOLE = auto()
    OPEN = auto()
    """Text with nothing to mark its end."""
    MID_LINE = auto()
    """Such text, whose last line has no end either."""
    BINARY = auto()
    """Binary data with nothing to mark their end."""
    CUT_OFF = auto()


def is_archive_fault(item: Bulletin | Damage) -> bool:
    return isinstance(item, Damage) and item.cause == "archive"


def ending_of_archive(tail: Sequence[Bulletin | Damage], kind: str) -> Ending:
    if tail and is_archive_fault(tail[-1]):
        return Ending.CUT_OFF
    return Ending.OPEN if kind == "compress" else Ending.WHOLE  # A .Z file has no end mark.


def ending_of(tail: Sequence[Bulletin | Damage], last_bytes: bytes, is_writing: bool) -> Ending:
    ending = _ending_of_content(tail)
    if ending is Ending.CUT_OFF or not tail or isinstance(tail[-1], Damage):
        return ending
    closed = last_bytes.rstrip(BLANKS).endswith(ENVELOPE_ENDS)
    if tail[-1].sequence:  # A sequence number shows an envelope, and that has an end of its own.
        if ending is Ending.BINARY:  # Its data can look like that end.
            return Ending.WHOLE if closed and not is_writing else ending
        ending = Ending.WHOLE if closed else Ending.OPEN
    if ending is Ending.OPEN and not closed and not last_bytes.rstrip(b" \0").endswith(TEXT_ENDS):
        return Ending.MID_LINE if tail[-1].form == "text" else ending
    return ending


def _ending_of_content(tail: Sequence[Bulletin | Damage]) -> Ending:
    if not tail:
        return Ending.WHOLE
    # A record that lacks its last bytes gives two items: its length, as damage, and its bulletin.
    if any(isinstance(item, Damage) and item.cause != "stray" for item in tail[-2:]):
        return Ending.CUT_OFF
    last = tail[-1]
    if isinstance(last, Damage):
        return Ending.OPEN
    body = last.body.rstrip(BLANKS)
    if last.form in DECODABLE:
        return _ending_of_messages(body)
    if last.form == "GRIB":
        return Ending.OPEN if body.endswith(b"7777") else Ending.CUT_OFF
    if last.form == "binary":
        return Ending.BINARY
    return Ending.CUT_OFF if b"BUFR".startswith(body) else Ending.OPEN


def _ending_of_messages(body: bytes) -> Ending:
    start, end = max(find_messages(body), default=(0, 0))
    # 7777 occurs inside data too. Editions before 2 state no length.
    counted = body.startswith(b"BUFR", start) and body[start + 7 : start + 8] >= b"\2"
    stated = int.from_bytes(body[start + 4 : start + 7]) if counted else 0
    if not body.endswith(b"7777", start, end) or stated > end - start:
        return Ending.CUT_OFF
    return Ending.WHOLE if end == len(body) else Ending.OPEN
