"""What the tables say about a descriptor, kept ready for writing its values."""

from collections.abc import Callable, Mapping
from functools import cache, cached_property, lru_cache, partial

from orjson import JSONEncodeError, dumps

from codec import Message
from codec._descriptors import FACTORS, MARKERS
from codec._kernel import NO_UNIT, NativeElement, NativeElementCache
from codec._message import Value
from codec._records import roles
from codec._tables import Element, Kind, TableSet
from codec._tables.table import is_local

STATISTICS = (224255, 225255)
ASSOCIATED_FIELD, INSERTED_TEXT = 204, 205


def to_json(value: Value) -> bytes:
    try:
        return dumps(value)
    except JSONEncodeError:  # An integer of more than 64 bits.
        return str(value).encode()


class ElementInfo(NativeElement):
    """A descriptor's name, unit and role, and the meanings of its figures."""

    def __init__(self, element: Element, figures: Callable[[], Mapping[int, str]] = dict) -> None:
        self.element = element
        self.code = code = element.descriptor
        self.descriptor = f"{code:06d}"
        self.name = element.name
        self.unit = element.unit or None
        self.is_coded = element.kind in (Kind.CODE, Kind.FLAGS)
        self.is_local, self.is_factor, self.is_marker = is_local(code), code in FACTORS, code in MARKERS
        self.role = roles.role_of(element)
        self.axis = roles.AXES.get(code, 0)
        self.date_part = roles.DATE_PARTS.get(code, NO_UNIT)
        self.offset_unit = roles.OFFSET_UNITS.get(code, NO_UNIT)
        self.increment_unit = roles.TIME_INCREMENT_UNITS.get(code, NO_UNIT)
        self.says_what_is_counted = code in roles.WHAT_IS_COUNTED
        self.own_hours = roles.own_hours(element)
        self.spans = self.own_hours > 0 or roles.spans_a_period(element)
        self.before_value = dumps({"descriptor": self.descriptor, "name": self.name})[:-1] + b',"value":'
        self.after_value = b',"unit":' + dumps(self.unit)
        self.missing_item = self.before_value + b"null" + self.after_value
        self._load_figures = figures

    @cached_property
    def _figures(self) -> Mapping[int, str]:
        return self._load_figures()

    def meaning(self, value: Value) -> str | list[str] | None:
        """The meaning of a code figure, or of each flag that is set."""
        if not self.is_coded or not isinstance(value, int):
            return None
        if self.element.kind == Kind.CODE:
            return self._figures.get(value)
        width = self.element.width
        bits = (bit for bit in range(1, width + 1) if value >> (width - bit) & 1)
        return [self._figures.get(bit, f"Bit {bit}") for bit in bits]

    def meaning_text(self, value: Value) -> str | None:
        meaning = self.meaning(value)
        return "; ".join(meaning) if isinstance(meaning, list) else meaning

    def open_item(self, value: Value) -> bytes:
        """A code figure or flags as a JSON object that lacks its closing brace. The kernel caches these."""
        meaning = dumps(self.meaning(value))
        return b'%b%b%b,"meaning":%b' % (self.before_value, to_json(value), self.after_value, meaning)


class ElementCache(NativeElementCache):
    """The `ElementInfo` of each descriptor in one set of tables, made when it is first asked for."""

    def __init__(self, tables: TableSet, opaque: frozenset[int]) -> None:
        self._tables = tables
        self._opaque = opaque
        self.info = cache(self._info)
        self.marker = cache(self._marker)

    def _info(self, code: int) -> ElementInfo:
        element = None if code >= 100000 or code in self._opaque else self._tables.element(code)
        if element is None:
            return ElementInfo(_without_entry(code))
        return ElementInfo(element, partial(self._tables.figures, code))

    def _marker(self, code: int, target: ElementInfo) -> ElementInfo:
        """A marker's value is in the unit of the value that it is about."""
        own = _without_entry(code)
        element = target.element._replace(descriptor=code, name=own.name, title=own.title)
        if code in STATISTICS:
            return ElementInfo(element._replace(kind=Kind.NUMBER))
        return ElementInfo(element, partial(self._tables.figures, target.code))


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
