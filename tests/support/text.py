"""Text reports for tests, and a short way to decode them."""

from datetime import UTC, datetime

from codec import DecodeError
from codec._tac import TextDecoder

SYNOP = "03075 41480 62413 11073 21105 39962 40001 55019 71562 86800"
"""The example of WMO's guide to table-driven codes, which it gives under AAXX 09091."""
SHIP = "ZQAB7 09064 99512 70187 41497 82520 10112 20087 40093 57014 76162 886// 22263 04125 20604"
METAR = "METAR EGPC 090920Z 24013G25KT 9999 -SHSN FEW012 BKN020CB M07/M10 Q1000"
WHEN = datetime(2026, 1, 10, tzinfo=UTC).timestamp()


def decode_text(text, heading=None, when=WHEN, decoder=None):
    """The messages of a bulletin. Its error, if it has one, is raised."""
    parts = heading and (*heading.split(), None)[:4]
    body = text if isinstance(text, bytes) else text.encode()
    outcomes = [outcome for _, _, outcome in (decoder or TextDecoder()).decode(body, parts, when)]
    if outcomes and isinstance(outcomes[-1], DecodeError):
        raise outcomes[-1]
    return outcomes


def values_of(message):
    """The values that are not missing, by descriptor."""
    found, [subset] = {}, message.subsets
    for descriptor, value in zip(subset.descriptors, subset.values, strict=True):
        if value is not None:
            found.setdefault(descriptor, []).append(value)
    return found


def with_periods(message, descriptor, before=1):
    """Each value of this descriptor, after the value that stands so many places before it."""
    [subset] = message.subsets
    places = [at for at, each in enumerate(subset.descriptors) if each == descriptor]
    return [(subset.values[at - before], subset.values[at]) for at in places if subset.values[at] is not None]
