"""Readable names for elements, which stay the same from release to release."""

import re
import unicodedata
from functools import lru_cache

from codec._tables.selection import TableSet, select
from codec._tables.table import Element, Scope, Table, is_local

# Remarks in a title say how a value is packed or where to read about it, not what it is.
_REMARK = re.compile(r"\((?:(?:very )?(?:high|coarse|low) (?:accuracy|precision)|val\b|see [^)]*)\)?")
_IN_WORDS = str.maketrans(
    {"%": " per cent ", "&": " and ", "+": " plus ", "<": " below ", ">": " above ", "'": ""}
)


def name_from(title: str, descriptor: int) -> str:
    words = _words(title)
    # "3-hour pressure change" becomes pressure_change_3_hour, which can be an attribute or a column.
    if words and words[0][0].isdigit():
        first = 2 if words[0].isdigit() else 1
        words = words[first:] + words[:first]
    if not words or words[0][0].isdigit():
        return f"element_{descriptor:06d}"
    return "_".join(words)


@lru_cache(8192)
def alike(title: str, other: str) -> bool:
    """Whether two titles read as two wordings of one thing."""
    words, others = set(_words(title)), set(_words(other))
    return 2 * len(words & others) >= min(len(words), len(others))


def _words(title: str) -> list[str]:
    letters = (each for each in unicodedata.normalize("NFKD", title) if not unicodedata.combining(each))
    return re.findall("[a-z0-9]+", _REMARK.sub(" ", "".join(letters).lower()).translate(_IN_WORDS))


def in_bundled_words(table: Table) -> Table:
    """Another program's table, with the bundled title and unit wherever it only repeats WMO's element.

    Those programs cut titles short and have their own spelling of units, which would show in the records.
    """
    if table.scope.master != 0:
        return table
    wmo = _wmo(table.scope.version)

    def reworded(element: Element) -> Element:
        ours = None if is_local(element.descriptor) else wmo.element(element.descriptor)
        if ours is None or not (
            table.scope.is_wmo or (ours.kind == element.kind and alike(ours.title, element.title))
        ):
            return element
        is_repeat = ours.packing == element.packing and element.crex_form in (None, ours.crex_form)
        return ours if is_repeat else element._replace(name=ours.name)

    return table._replace(elements={d: reworded(element) for d, element in table.elements.items()})


def with_released_names(table: Table) -> Table:
    """The table with the bundled names for WMO's elements, so that a reworded title changes no name."""
    scope = table.scope
    if scope.master != 0:
        return table
    wmo = _wmo(scope.version)

    def renamed(element: Element) -> Element:
        ours = None if is_local(element.descriptor) else wmo.element(element.descriptor)
        if ours and (scope.is_wmo or (ours.kind == element.kind and alike(ours.title, element.title))):
            return element._replace(name=ours.name)
        return element

    return table._replace(elements={d: renamed(element) for d, element in table.elements.items()})


@lru_cache(4)
def _wmo(version: int | None) -> TableSet:
    return select(Scope(version=version), (), ())
