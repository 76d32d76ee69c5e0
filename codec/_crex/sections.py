"""Section 1 of a CREX message: its descriptors, and the errors for a malformed one."""

import re
from collections.abc import Iterator

from codec._descriptors import parse
from codec._errors import DecodeError

MAX_QUOTE_LENGTH = 24


def read_descriptors(data: bytes, start: int, end: int) -> Iterator[int]:
    for word in re.compile(rb"\S+").finditer(data, start, end):
        text = word[0][:MAX_QUOTE_LENGTH].decode("latin-1")
        try:
            yield parse(text if text[0].isalpha() else "")
        except ValueError:
            raise DecodeError(f"{text!r} in section 1 is not a descriptor", offset=word.start()) from None


def malformed(data: bytes, reached: int) -> DecodeError:
    """The error for a section 1 whose header groups are sound only up to `reached`."""
    opening = re.match(rb"CREX\s*\+\+", data)
    if not opening:
        return DecodeError("CREX is not followed by ++", offset=4)
    if data.find(b"++", opening.end()) < 0:
        return DecodeError("the message is cut off: section 1 does not end in ++", offset=len(data))
    found = (data[reached : reached + MAX_QUOTE_LENGTH].split() or [b""])[0].decode("latin-1")
    reason = (
        f"section 1 should be header groups, such as T000103 A000, and descriptors; at {found!r} it is not"
    )
    return DecodeError(reason, offset=reached)
