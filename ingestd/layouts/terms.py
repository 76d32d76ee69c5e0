"""What the tables say about a descriptor, kept ready for writing its values."""

from collections.abc import Mapping
from functools import lru_cache

from orjson import JSONEncodeError, dumps

from codec import Message
from codec._subset import Value
from codec._tables import Element, Kind, TableSet

MARKERS = {
    223255: "Substituted value",
    224255: "First-order statistic",
    225255: "Difference statistic",
    232255: "Replaced value",
}
ASSOCIATED_FIELD, INSERTED_TEXT = 204, 205
REMEMBERED_FIGURES = 256


def to_json(value: Value) -> bytes:
    try:
        return dumps(value)
    except JSONEncodeError:  # An integer of more than 64 bits.
        return str(value).encode()


class Term:
    """A descriptor's name and unit, and the meanings of its figures."""

    def __init__(self, element: Element, figures: Mapping[int, str]) -> None:
        self.element = element
        self.code = element.descriptor
        self.descriptor = f"{self.code:06d}"
        self.name = element.name
        self.unit = element.unit or None
        self.is_coded = element.kind in (Kind.CODE, Kind.FLAGS)
        self._figures = figures
        self._before = dumps({"descriptor": self.descriptor, "name": self.name})[:-1] + b',"value":'
        self._after = b',"unit":' + dumps(self.unit)
        self._written: dict[Value, bytes] = {}

    def meaning(self, value: Value) -> str | list[str] | None:
        """Of a code figure, or of each flag that is set."""
        if not self.is_coded or not isinstance(value, int):
            return None
        if self.element.kind == Kind.CODE:
            return self._figures.get(value)
        width = self.element.width
        bits = (bit for bit in range(1, width + 1) if value >> (width - bit) & 1)
        return [self._figures.get(bit, f"Bit {bit}") for bit in bits]

    def open_item(self, value: Value) -> bytes:
        """The value as a JSON object that lacks its closing brace, so that members can be added."""
        if not self.is_coded:
            return self._before + to_json(value) + self._after
        item = self._written.get(value)
        if item is None:
            item = b'%b%b%b,"meaning":%b' % (
                self._before,
                to_json(value),
                self._after,
                dumps(self.meaning(value)),
            )
            if len(self._written) < REMEMBERED_FIGURES:
                self._written[value] = item
        return item


class Glossary(dict[int, Term]):
    """The term for each descriptor, made when it is first asked for."""

    def __init__(self, tables: TableSet, opaque: frozenset[int]) -> None:
        self._tables = tables
        self._opaque = opaque
        self._markers: dict[tuple[int, int], Term] = {}

    def __missing__(self, code: int) -> Term:
        element = None if code >= 100000 or code in self._opaque else self._tables.element(code)
        if element is None:
            term = Term(_without_entry(code), {})
        else:
            term = Term(element, self._tables.figures(code) if element.kind != Kind.NUMBER else {})
        self[code] = term
        return term

    def marker(self, code: int, target: Term) -> Term:
        """A marker's value is in the unit of the value that it is about."""
        key = code, target.code
        if key not in self._markers:
            own = self[code].element
            element = target.element._replace(descriptor=code, name=own.name, title=own.title)
            is_same_quantity = code in (223255, 232255)
            self._markers[key] = (
                Term(element, self._tables.figures(target.code))
                if is_same_quantity
                else Term(element._replace(kind=Kind.NUMBER), {})
            )
        return self._markers[key]


def _without_entry(code: int) -> Element:
    titles = {ASSOCIATED_FIELD: "Associated field", INSERTED_TEXT: "Text"}
    title = MARKERS.get(code) or titles.get(code // 1000) or f"Element {code:06d}"
    name = title.lower().replace(" ", "_").replace("-", "_")
    if code // 1000 == INSERTED_TEXT:
        return Element(code, name, title, "CCITT IA5", Kind.TEXT, 0, 0, 0)
    return Element(code, name, title, "", Kind.NUMBER, 0, 0, 0)


_glossary = lru_cache(maxsize=32)(Glossary)


def glossary_of(message: Message) -> Glossary:
    """For a message that has values."""
    assert message._program is not None
    plan = message._program.plan
    return _glossary(plan.tables, frozenset(plan.opaque))
