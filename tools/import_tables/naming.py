"""Gives every element its title and name, and keeps the names that have been released."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from codec._tables.names import alike
from codec._tables.table import Element, Table, is_local

# Where the title makes a poor name.
CHOSEN = {
    12001: "air_temperature",
    12101: "air_temperature",
    12105: "wet_bulb_temperature_at_2_m",
    15003: "measured_ozone_partial_pressure",
}
# Descriptors that once stood for something else, and the first version with today's meaning.
REUSED = {
    25030: 6,
    **dict.fromkeys((2028, 2160, 8065, 8066), 7),
    **dict.fromkeys((33066, 40015), 16),
    22191: 18,
    **dict.fromkeys((8027, 15007, 15028, 22179, 25144, 25145), 19),
}
_WORD = re.compile("[A-Za-z][A-Za-z0-9]*")
_NOTE = re.compile(r"\s*\(see [^)]*\)?", re.IGNORECASE)


class Casing:
    """The case of each word in WMO's titles, for rewriting the titles that ecCodes has in capitals."""

    def __init__(self, titles: Iterable[str]) -> None:
        self._titles = {title.upper(): title for title in titles}
        spellings: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for title in self._titles.values():
            for word in _WORD.findall(title)[1:]:
                spellings[word.upper()][word] += 1
        self._words = {word: counts.most_common(1)[0][0] for word, counts in spellings.items()}

    def restore(self, title: str) -> str:
        title = _NOTE.sub("", title)
        if title in self._titles or not title.isupper():
            return self._titles.get(title, title)
        title = _WORD.sub(lambda word: self._words.get(word[0], self._unknown(word[0])), title)
        return title[0].upper() + title[1:]

    @staticmethod
    def _unknown(word: str) -> str:
        return word.lower() if word.isalpha() and len(word) > 3 else word


def named(tables: Sequence[Table], released: Iterable[Table], casing: Casing) -> list[Table]:
    """`tables` run from old to new. A WMO element is called after its newest title, in every version."""
    kept = {(table.scope, d): element.name for table in released for d, element in table.elements.items()}
    names = CHOSEN | {d: name for (scope, d), name in kept.items() if scope.centre is None}
    newest = {
        descriptor: element._replace(name=names.get(descriptor, element.name))
        for table in tables
        if table.scope.centre is None
        for descriptor, element in table.elements.items()
    }
    result = []
    for table in tables:
        elements = {}
        for descriptor, element in table.elements.items():
            model = _model_for(element, table, newest)
            name = kept.get((table.scope, descriptor), model.name)
            elements[descriptor] = element._replace(name=name, title=casing.restore(model.title))
        result.append(table._replace(elements=elements))
    return result


def _model_for(element: Element, table: Table, newest: Mapping[int, Element]) -> Element:
    wmo = newest.get(element.descriptor, element)
    if table.scope.centre is None:
        same = (table.scope.version or 0) >= REUSED.get(element.descriptor, 0)
    else:
        same = (
            not is_local(element.descriptor) and wmo.kind == element.kind and alike(wmo.title, element.title)
        )
    return wmo if same else element
