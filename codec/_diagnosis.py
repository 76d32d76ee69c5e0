"""Adds the likely cause to a decoding error, where the message shows what was done to it."""

import re
import unicodedata

from codec._errors import DecodeError
from codec._message import Message

TEXT_MODE = "it looks like a transfer in text mode, which changes line ends: transfer it again in binary mode"

_MAX_WORD_BYTES = 24
_VALUES_SEARCHED = 200


def diagnose(error: DecodeError, data: bytes) -> DecodeError:
    """The same error, with the likely cause of the damage in its reason if one shows."""
    if error.cause != "damaged":
        return error
    if data.startswith(b"BUFR") and _has_changed_line_ends(data):
        error.reason += f"; {TEXT_MODE}"
    elif data.startswith(b"CREX") and not _name_odd_character(error, data) and error.partial:
        _blame_short_text(error, error.partial)
    error.args = (error.reason,)
    return error


def _has_changed_line_ends(data: bytes) -> bool:
    """Whether the message is longer or shorter than it states by carriage returns that came or went."""
    stated, end = int.from_bytes(data[4:7]), data.rfind(b"7777") + 4
    if data[7:8] < b"\2" or end < 8:
        return False
    feeds, pairs = data.count(b"\n", 0, end), data.count(b"\r\n", 0, end)
    if end > stated:
        return end - stated <= pairs == feeds
    if end == stated or data[end:].strip(b"\r\n\x03"):
        return False
    return stated - end <= feeds and not pairs


def _name_odd_character(error: DecodeError, data: bytes) -> bool:
    """Word processors put in dashes and spaces that look like the plain ones."""
    found = re.match(rb"[^ \t\r\n+]+", data[error.offset or 0 :][:_MAX_WORD_BYTES])
    if not found or found[0].isascii():
        return False
    try:
        word = found[0].decode()
    except UnicodeDecodeError:
        word = found[0].decode("cp1252", "replace")
    odd = next(each for each in word if not each.isascii())
    name = f"{unicodedata.name(odd, 'character').lower()} (U+{ord(odd):04X})"
    plain = {"Pd": "a plain minus sign", "Sm": "a plain sign", "Zs": "a plain space"}.get(
        unicodedata.category(odd)
    )
    error.reason = error.reason.replace(repr(found[0].decode("latin-1")), repr(word))
    error.reason += f"; it holds the {name}" + (f": write {plain}" if plain else "")
    return True


def _blame_short_text(error: DecodeError, message: Message) -> None:
    """A text that is not padded to its width takes in the groups after it, and the fault shows only later."""
    if error.subset is None or error.offset is None or message._program is None:
        return
    try:
        codes, values = message._codes(error.subset), message._values(error.subset)
    except IndexError:
        return
    for code, text in zip(reversed(codes[-_VALUES_SEARCHED:]), reversed(values), strict=False):
        element = message._program.plan.tables.element(code) if isinstance(text, str) else None
        if not (isinstance(text, str) and element and element.crex_width):
            continue
        taken = re.search(r"(?<=\S) ((?:-?\d\d+|//+)(?: (?:-?\d+|/+))*)$", text)
        start = message._data.rfind(text.encode(errors="replace"), 0, error.offset)
        if taken and start >= 0 and len(text) >= element.crex_width - 1:
            error.reason = (
                f"B{code:05d} needs {element.crex_width} characters, and seems to have taken in the groups "
                f"{taken[1]!r}: pad it with spaces. Later, {error.reason}"
            )
            error.offset, error.descriptor = start, f"B{code:05d}"
            return
