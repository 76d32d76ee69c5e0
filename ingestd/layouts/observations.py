"""The observations layout: a GeoJSON feature for each measured value."""

from collections.abc import Iterable, Iterator

from orjson import dumps

from codec import Message
from ingestd.layouts.budget import check_record_size
from ingestd.layouts.coordinates import Walk
from ingestd.layouts.outline import Outline, outlines
from ingestd.layouts.site import Where
from ingestd.layouts.terms import to_json

OPENING = b',"type":"FeatureCollection","features":['


def members(message: Message, subsets: Iterable[int], wanted: frozenset[str]) -> Iterator[tuple[int, bytes]]:
    """What follows the envelope, for each subset that has something wanted."""
    for subset, outline in outlines(message, subsets):
        features = _features(message, subset, outline, wanted)
        if features or not wanted:
            yield subset, b"".join((OPENING, memoryview(features)[:-1], b"]"))


def _features(message: Message, subset: int, outline: Outline, wanted: frozenset[str]) -> bytearray:
    """Each is followed by a comma. Neighbours share most coordinates, which are written out only once."""
    values, terms, attributes = message._values(subset), outline.terms, outline.attributes
    out = bytearray()
    last_where = last_when = last_qualifiers = None
    opening = station = level = time = listed = b""
    for index, where, when, qualifiers in Walk(message, subset, outline, values):
        term = terms[index]
        if wanted and not term.is_among(wanted):
            continue
        if where is not last_where:
            last_where = where
            opening, station, level = _write_where(where)
        if when is not last_when:
            last_when, time = when, dumps({"time": when[0], "period_start": when[1]})[1:-1]
        if qualifiers is not last_qualifiers:
            items = b"},".join([each.open_item(value) for each, value in qualifiers])
            last_qualifiers, listed = qualifiers, items + b"}" if items else b""
        out += b'%b%b,%b,%b,%b,"qualifiers":[%b],"attributes":%b}},' % (
            opening,
            term.open_item(values[index]),
            station,
            time,
            level,
            listed,
            outline.attributes_json(index, values) if index in attributes else b"[]",
        )
        check_record_size(len(out))
    return out


def _write_where(where: Where) -> tuple[bytes, bytes, bytes]:
    station, wigos_id, latitude, longitude, pressure, height = where
    point = None if latitude is None else {"type": "Point", "coordinates": (longitude, latitude)}
    return (
        b'{"type":"Feature","geometry":%b,"properties":' % dumps(point),
        dumps({"station": station, "wigos_id": wigos_id})[1:-1],
        b'"pressure":%b,"height":%b' % (to_json(pressure), to_json(height)),
    )
