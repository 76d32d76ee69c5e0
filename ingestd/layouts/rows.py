"""Observations as CSV, one to a row."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from codec import Message
from codec._subset import Value
from ingestd.layouts.coordinates import Walk
from ingestd.layouts.outline import Outline, outlines
from ingestd.layouts.qualifiers import Stated
from ingestd.layouts.selection import Selection, selected_subsets
from ingestd.layouts.terms import Term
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
        values, terms = message._values(subset), outline.terms
        last_where = last_qualifiers = None
        for index, where, (time, start), qualifiers in Walk(message, subset, outline, values):
            term, value = terms[index], values[index]
            if wanted and not term.is_among(wanted):
                continue
            if where is not last_where:
                last_where, place = where, f"{digest}-{subset},{heading},{','.join(map(_cell, where))}"
            if qualifiers is not last_qualifiers:
                last_qualifiers, listed = qualifiers, _pairs(qualifiers)
            name, unit = _labels(term)
            meaning = _meaning(term, value) if term.is_coded else ""
            attributes = _pairs(_attributes(outline, index, values)) if index in outline.attributes else ""
            cell = _cell(value) if isinstance(value, str) else value
            yield (
                f"{place},{time or ''},{start or ''},{name},{cell},{unit},{meaning},{listed},{attributes}\r\n"
            ).encode()


@lru_cache(maxsize=1024)
def _labels(term: Term) -> tuple[str, str]:
    return f"{term.descriptor},{_cell(term.name)}", _cell(term.unit)


@lru_cache(maxsize=1024)
def _meaning(term: Term, value: Value) -> str:
    meaning = term.meaning(value)
    return _cell("; ".join(meaning) if isinstance(meaning, list) else meaning)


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
