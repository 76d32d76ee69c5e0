"""The members of a record that the kernel cannot know, as JSON."""

import time
from functools import lru_cache

from orjson import dumps

from codec import Message
from ingestd.layouts.view import Origin

NO_ORIGIN = Origin()
NO_ORIGIN_MEMBERS = b'"received":null,"source":null,"heading":null'
NO_WARNINGS = b',"warnings":[]}'


def origin_members(origin: Origin) -> bytes:
    if origin == NO_ORIGIN:
        return NO_ORIGIN_MEMBERS
    heading, received, source = origin
    parts = heading and {"ttaaii": heading[0], "cccc": heading[1], "yygggg": heading[2], "bbb": heading[3]}
    when = None if received is None else f"{_second(int(received))}.{int(received % 1 * 1000):03d}Z"
    return dumps({"received": when, "source": source, "heading": parts})[1:-1]


@lru_cache(maxsize=64)
def _second(seconds: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(seconds))


def closing(message: Message) -> bytes:
    """The end of every record of this message."""
    warnings = message.warnings
    return b',"warnings":%b}' % dumps(warnings) if warnings else NO_WARNINGS
