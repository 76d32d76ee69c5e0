"""Observations as CSV, one to a row."""

from collections.abc import Iterable, Iterator, Sequence

from codec import Message
from codec._subset import Value
from ingestd.layouts.coordinates import Walk
from ingestd.layouts.outline import Outline, outlines
from ingestd.layouts.qualifiers import Stated
from ingestd.layouts.selection import Selection, selected_subsets
from ingestd.layouts.view import Origin

CSV_HEADER = (
    b"id,heading,station,wigos_id,latitude,longitude,pressure,height,time,period_start,"
    b"descriptor,name,value,unit,meaning,qualifiers,attributes\r\n"
)
FORMULA_STARTS = ("=", "+", "-", "@")
# Few tools cope with a line end within a cell, and a terminal would obey the other controls.
CONTROLS = dict.fromkeys((*range(0x20), *range(0x7F, 0xA0)), " ")


def csv_rows(message: Message, origin: Origin, selection: Selection | None = None) -> Iterator[bytes]:
    """Each with its line end."""
    wanted = selection.descriptors if selection else frozenset()
    digest, heading = message.digest, _cell(origin.heading and str(origin.heading))
    for subset, outline in outlines(message, selected_subsets(message, selection)):
        values = message._values(subset)
        last_where = last_qualifiers = None
        for index, where, (time, start), qualifiers in Walk(message, subset, outline, values):
            term, value = outline.terms[index], values[index]
            if wanted and not term.is_among(wanted):
                continue
            if where is not last_where:
                last_where, place = where, ",".join(map(_cell, where))
            if qualifiers is not last_qualifiers:
                last_qualifiers, listed = qualifiers, _pairs(qualifiers)
            meaning = term.meaning(value)
            item = term.name, value, term.unit, "; ".join(meaning) if isinstance(meaning, list) else meaning
            attributes = _pairs(_attributes(outline, index, values)) if index in outline.attributes else ""
            yield (
                f"{digest}-{subset},{heading},{place},{time or ''},{start or ''},{term.descriptor},"
                f"{','.join(map(_cell, item))},{listed},{attributes}\r\n"
            ).encode()


def _attributes(outline: Outline, index: int, values: Sequence[Value]) -> Iterator[Stated]:
    """Each comes after the values that say what it means."""
    for about in outline.attributes[index]:
        for each in (*outline.qualifiers.get(about, ()), about):
            yield outline.terms[each], values[each]


def _pairs(stated: Iterable[Stated]) -> str:
    return _cell("; ".join([f"{term.name}={value}" for term, value in stated if value is not None]))


def _cell(value: Value) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = value if value.isprintable() else value.translate(CONTROLS)
    if text.lstrip().startswith(FORMULA_STARTS):
        text = "'" + text
    # Where the decimal mark is a comma, spreadsheets split at semicolons.
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text or ";" in text else text
