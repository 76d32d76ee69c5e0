"""The observations layout: a GeoJSON feature for each measured value."""

from collections.abc import Iterable, Iterator

from orjson import dumps

from codec import Message
from codec._records.coordinates import CoordinateWalk
from codec._records.elements import to_json
from codec._records.envelope import check_record_size
from codec._records.place import Stated, Where
from codec._records.shape import Shape, shapes

OPENING = b',"type":"FeatureCollection","features":['
NO_QUALIFIERS = b',"qualifiers":[]'
NO_ATTRIBUTES = b',"attributes":[]}},'


class _Items(dict[Stated, bytes]):
    """A cache of qualifiers as JSON, so that a change in one does not write the others again."""

    def __missing__(self, stated: Stated) -> bytes:
        item = self[stated] = stated[0].open_item(stated[1])
        return item


def members(
    message: Message, subsets: Iterable[int], wanted: frozenset[str]
) -> Iterator[tuple[int, list[bytes]]]:
    """The JSON members after the envelope, for each subset that has a wanted value.

    The text is large, so it stays in pieces until the record is joined.
    """
    for subset, shape in shapes(message, subsets):
        pieces = _features(message, subset, shape, wanted)
        if pieces:
            pieces[-1] = pieces[-1].removesuffix(b",")
        if pieces or not wanted:
            yield subset, [OPENING, *pieces, b"]"]


def _features(message: Message, subset: int, shape: Shape, wanted: frozenset[str]) -> list[bytes]:
    """A subset's features, each with a comma after it. Coordinates are formatted only when they change."""
    pieces: list[bytes] = []
    size = 0
    values, infos, attributes = message._values(subset), shape.infos, shape.attributes
    item_of = _Items().__getitem__
    last_where = last_when = last_qualifiers = None
    opening = level = time = listed = b""
    for index, where, when, qualifiers in CoordinateWalk(message, subset, shape, values):
        info = infos[index]
        if wanted and not info.is_among(wanted):
            continue
        if where is not last_where:
            last_where = where
            opening, level = _write_where(where)
        if when is not last_when:
            last_when, time = when, b"," + dumps({"time": when[0], "period_start": when[1]})[1:-1]
        if qualifiers is not last_qualifiers:
            items = b"},".join(map(item_of, qualifiers))
            last_qualifiers, listed = qualifiers, b',"qualifiers":[%b}]' % items if items else NO_QUALIFIERS
        item, ending = info.open_item(values[index]), NO_ATTRIBUTES
        if index in attributes:
            ending = b',"attributes":%b}},' % shape.attributes_json(index, values)
        pieces += opening, item, time, level, listed, ending
        size += len(opening) + len(item) + len(time) + len(level) + len(listed) + len(ending)
        check_record_size(size)
    return pieces


def _write_where(where: Where) -> tuple[bytes, bytes]:
    station, wigos_id, latitude, longitude, pressure, height = where
    point = (
        b"null" if latitude is None else b'{"type":"Point","coordinates":%b}' % dumps((longitude, latitude))
    )
    members = to_json(pressure), to_json(height), dumps(station), dumps(wigos_id)
    return (
        b'{"type":"Feature","geometry":%b,"properties":' % point,
        b',"pressure":%b,"height":%b,"station":%b,"wigos_id":%b' % members,
    )
