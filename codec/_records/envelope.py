"""What every record has around its values, as JSON, and the bound on the size of records."""

import time
from collections.abc import Iterator
from functools import lru_cache

from orjson import dumps

from codec import DecodeError, Message
from codec._records.view import Origin

NO_WARNINGS = b',"warnings":[]}'

MAX_RECORD_BYTES = 128 << 20
MAX_OUTPUT_BYTES = 512 << 20


@lru_cache(maxsize=1)  # The reports of a text bulletin are many small messages with one origin.
def origin_members(origin: Origin) -> bytes:
    heading, received, source, wis2 = origin
    parts = heading and {"ttaaii": heading[0], "cccc": heading[1], "yygggg": heading[2], "bbb": heading[3]}
    members = _receipt(received, source) + dumps(parts)
    return b'%b,"wis2":%b' % (members, wis2.encode()) if wis2 else members


@lru_cache(maxsize=1)  # Bulletins that came in one read or one file follow each other.
def _receipt(received: float | None, source: str | None) -> bytes:
    when = None if received is None else f"{_second(int(received))}.{int(received % 1 * 1000):03d}Z"
    return b'"received":%b,"source":%b,"heading":' % (dumps(when), dumps(source))


@lru_cache(maxsize=64)
def _second(seconds: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(seconds))


def closing(message: Message) -> bytes:
    """The end of every record of this message."""
    warnings = message.warnings
    return b',"warnings":%b}' % dumps(warnings) if warnings else NO_WARNINGS


def within_budget(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Pass the pieces on, and raise `DecodeError` once they are too large to hold all at once."""
    size = 0
    for piece in pieces:
        size += len(piece)
        if size > MAX_OUTPUT_BYTES:
            limit = f"the limit of {MAX_OUTPUT_BYTES >> 20} MiB"
            reason = f"the records of one message would pass {limit}: select less, or use the flat layout"
            raise DecodeError(reason, "limit")
        yield piece
