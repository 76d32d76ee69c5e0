"""What the tables say about a descriptor, kept ready for writing its values."""

from collections.abc import Mapping
from functools import cache, lru_cache

from orjson import JSONEncodeError, dumps

from codec import Message
from codec._descriptors import MARKERS
from codec._message import Value
from codec._records.roles import own_hours, role_of, spans_a_period
from codec._tables import Element, Kind, TableSet

KIND_OF_STATISTIC = {224255: 8023, 225255: 8024}
ASSOCIATED_FIELD, INSERTED_TEXT = 204, 205
MAX_CACHED_FIGURES = 256


def to_json(value: Value) -> bytes:
    try:
        return dumps(value)
    except JSONEncodeError:  # An integer of more than 64 bits.
        return str(value).encode()


class ElementInfo:
    """A descriptor's name and unit, and the meanings of its figures."""

    def __init__(self, element: Element, figures: Mapping[int, str]) -> None:
        self.element = element
        self.code = element.descriptor
        self.descriptor = f"{self.code:06d}"
        self.name = element.name
        self.unit = element.unit or None
        self.is_coded = element.kind in (Kind.CODE, Kind.FLAGS)
        self.role = role_of(element)
        self.own_hours = own_hours(element)
        self.spans = self.own_hours > 0 or spans_a_period(element)
        self._figures = figures
        self._before = dumps({"descriptor": self.descriptor, "name": self.name})[:-1] + b',"value":'
        self._after = b',"unit":' + dumps(self.unit)
        self._written: dict[Value, bytes] = {}

    def is_among(self, wanted: frozenset[str]) -> bool:
        return self.descriptor in wanted or self.name in wanted

    def meaning(self, value: Value) -> str | list[str] | None:
        """The meaning of a code figure, or of each flag that is set."""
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
            try:  # Nearly every value comes this way, so the call of `to_json` is saved.
                return self._before + dumps(value) + self._after
            except JSONEncodeError:
                return self._before + to_json(value) + self._after
        item = self._written.get(value)
        if item is None:
            item = b'%b%b%b,"meaning":%b' % (
                self._before,
                to_json(value),
                self._after,
                dumps(self.meaning(value)),
            )
            if len(self._written) < MAX_CACHED_FIGURES:
                self._written[value] = item
        return item


class ElementCache:
    """The `ElementInfo` of each descriptor in one set of tables, made when it is first asked for."""

    def __init__(self, tables: TableSet, opaque: frozenset[int]) -> None:
        self._tables = tables
        self._opaque = opaque
        self.info = cache(self._info)
        self.marker = cache(self._marker)

    def _info(self, code: int) -> ElementInfo:
        element = None if code >= 100000 or code in self._opaque else self._tables.element(code)
        if element is None:
            return ElementInfo(_without_entry(code), {})
        return ElementInfo(element, self._tables.figures(code) if element.kind != Kind.NUMBER else {})

    def _marker(self, code: int, target: ElementInfo) -> ElementInfo:
        """A marker's value is in the unit of the value that it is about."""
        own = _without_entry(code)
        element = target.element._replace(descriptor=code, name=own.name, title=own.title)
        if code in KIND_OF_STATISTIC:
            return ElementInfo(element._replace(kind=Kind.NUMBER), {})
        return ElementInfo(element, self._tables.figures(target.code))


def _without_entry(code: int) -> Element:
    titles = {ASSOCIATED_FIELD: "Associated field", INSERTED_TEXT: "Text"}
    title = MARKERS.get(code) or titles.get(code // 1000) or f"Element {code:06d}"
    name = title.lower().replace(" ", "_").replace("-", "_")
    if code // 1000 == INSERTED_TEXT:
        return Element(code, name, title, "CCITT IA5", Kind.TEXT, 0, 0, 0)
    return Element(code, name, title, "", Kind.NUMBER, 0, 0, 0)


_element_cache = lru_cache(maxsize=32)(ElementCache)


def elements_of(message: Message) -> ElementCache:
    """The cache for the tables that a message was decoded with."""
    assert message._program is not None
    plan = message._program.plan
    return _element_cache(plan.tables, frozenset(plan.opaque))
