"""Observations as CSV, one to a row."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from codec import Message
from codec._message import Value
from codec._records.coordinates import CoordinateWalk
from codec._records.elements import ElementInfo
from codec._records.place import Stated
from codec._records.shape import Shape, shapes
from codec._records.view import Origin, Selection, selected_subsets

HEADER = (
    b"id,heading,station,wigos_id,latitude,longitude,pressure,height,time,period_start,"
    b"descriptor,name,value,unit,meaning,qualifiers,attributes\r\n"
)
FORMULA_STARTS = ("=", "+", "-", "@")
# Few tools cope with a line end within a cell, and a terminal would obey the other controls.
CONTROLS = dict.fromkeys((*range(0x20), *range(0x7F, 0xA0)), " ")


def lines(message: Message, origin: Origin, selection: Selection | None = None) -> Iterator[bytes]:
    """The rows of a message, each with its line end."""
    wanted = selection.descriptors if selection else frozenset()
    digest, heading = message.digest, _cell(origin.heading and " ".join(filter(None, origin.heading)))
    for subset, shape in shapes(message, selected_subsets(message, selection)):
        values, infos = message._values(subset), shape.infos
        last_where = last_qualifiers = None
        for index, where, (time, start), qualifiers in CoordinateWalk(message, subset, shape, values):
            info, value = infos[index], values[index]
            if wanted and not info.is_among(wanted):
                continue
            if where is not last_where:
                last_where, place = where, f"{digest}-{subset},{heading},{','.join(map(_cell, where))}"
            if qualifiers is not last_qualifiers:
                last_qualifiers, listed = qualifiers, _pairs(qualifiers)
            name, unit = _labels(info)
            meaning = _meaning(info, value) if info.is_coded else ""
            attributes = _pairs(_attributes(shape, index, values)) if index in shape.attributes else ""
            cell = _cell(value) if isinstance(value, str) else value
            yield (
                f"{place},{time or ''},{start or ''},{name},{cell},{unit},{meaning},{listed},{attributes}\r\n"
            ).encode()


@lru_cache(maxsize=1024)
def _labels(info: ElementInfo) -> tuple[str, str]:
    return f"{info.descriptor},{_cell(info.name)}", _cell(info.unit)


@lru_cache(maxsize=1024)
def _meaning(info: ElementInfo, value: Value) -> str:
    meaning = info.meaning(value)
    return _cell("; ".join(meaning) if isinstance(meaning, list) else meaning)


def _attributes(shape: Shape, index: int, values: Sequence[Value]) -> Iterator[Stated]:
    """The attributes of a value. Each comes after the values that say what it means."""
    for about in shape.attributes[index]:
        for each in (*shape.qualifiers.get(about, ()), about):
            yield shape.infos[each], values[each]


def _pairs(stated: Iterable[Stated]) -> str:
    return _cell("; ".join([f"{info.name}={value}" for info, value in stated if value is not None]))


def _cell(value: Value) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = value if value.isprintable() else value.translate(CONTROLS)
    if text.lstrip().startswith(FORMULA_STARTS):
        text = "'" + text
    # Where the decimal mark is a comma, spreadsheets split at semicolons.
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text or ";" in text else text
