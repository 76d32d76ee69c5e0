"""The structure of a subset: its replications, and which values are about which."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from codec import DecodeError, Message
from codec._descriptors import FACTORS, MARKERS, SHORT_FACTOR
from codec._kernel import MARK_CLOSE, MARK_OPEN, MARK_PASS
from codec._message import Value
from codec._records.elements import (
    ASSOCIATED_FIELD,
    KIND_OF_STATISTIC,
    ElementCache,
    ElementInfo,
    elements_of,
)

# In `Shape.order`, beside the indexes of values. An option is a replication that happens once or never.
OPEN, PASS, CLOSE, OPEN_OPTION = -1, -2, -3, -4

BITMAP_BITS = {31031, 31192}
FIELD_SIGNIFICANCE = 31021
# Stated after a bitmap, these elements say who made the quality values or markers that follow.
MAKERS = {1031, 1032, 1033, 1034, 1035, 1044, 1201}
# Past these limits, an attribute is written as a value of its own.
MAX_ATTRIBUTE_DEPTH, MAX_ATTRIBUTES = 2, 500
MAX_VALUES = 2_000_000
NO_MEMORY = "there is not enough memory for this layout: use the flat one"
# A shape with more values and marks than this is not cached.
MAX_CACHED_VALUES = 1500

Pairs = Sequence[tuple[int, ...]]


class Shape:
    """The structure that subsets with the same descriptors, replications and links share.

    With `wanted` descriptors or names, it holds only those values and their attributes.
    """

    def __init__(
        self,
        elements: ElementCache,
        codes: Sequence[int],
        links: Pairs,
        marks: Pairs,
        wanted: frozenset[str],
    ) -> None:
        self.infos: list[ElementInfo] = list(map(elements.info, codes))
        self.attributes: dict[int, list[int]] = {}
        """For a value, its quality values and markers (regulation 94.5.5.3), and its associated fields."""
        self.qualifiers: dict[int, tuple[int, ...]] = {}
        """For an attribute, the values that say what it means."""
        for about, target in links:
            if codes[about] in MARKERS:
                self.infos[about] = elements.marker(codes[about], self.infos[target])
        chosen = self._choose(wanted)
        hidden = self._attach(links, chosen)
        if hidden:
            self.qualifiers = _find_qualifiers(codes, hidden)
        if chosen is None:
            hidden.update(
                index for index in _scaffolding(codes, links, marks) if index not in self.attributes
            )
        else:
            hidden.update(index for index in range(len(codes)) if index not in chosen)
        self.order = _arrange(codes, marks, hidden, keep_empty=chosen is None)
        """The values that stand by themselves, between the marks of their replications."""

    def _choose(self, wanted: frozenset[str]) -> set[int] | None:
        if not wanted:
            return None
        return {index for index, info in enumerate(self.infos) if info.is_among(wanted)}

    def _attach(self, links: Pairs, chosen: set[int] | None) -> set[int]:
        depths: dict[int, int] = {}
        for about, target in links:
            depth = depths.get(target, 0)
            has_room = depth < MAX_ATTRIBUTE_DEPTH and len(self.attributes.get(target, ())) < MAX_ATTRIBUTES
            if has_room and (chosen is None or depth or target in chosen):
                depths[about] = depth + 1
                self.attributes.setdefault(target, []).append(about)
        return set(depths)

    def attributes_json(self, index: int, values: Sequence[Value]) -> bytes:
        """The attributes of a value, as a JSON list."""
        items = []
        for about in self.attributes.get(index, ()):
            item = self.infos[about].open_item(values[about])
            if said := self.qualifiers.get(about):
                qualifiers = b"},".join([self.infos[each].open_item(values[each]) for each in said])
                item += b',"qualifiers":[%b}]' % qualifiers
            if about in self.attributes:
                item += b',"attributes":' + self.attributes_json(about, values)
            items.append(item)
        return b"[%b}]" % b"},".join(items) if items else b"[]"


_cached_shape = lru_cache(maxsize=128)(Shape)


def shapes(
    message: Message, subsets: Iterable[int], wanted: frozenset[str] = frozenset()
) -> Iterator[tuple[int, Shape]]:
    """Each subset with its shape. Subsets of the same structure mostly get the same object."""
    shape = None
    for subset in subsets:
        if shape is None or not message.compressed:
            try:
                shape = _shape_of(message, subset, wanted)
            except MemoryError:
                raise DecodeError(NO_MEMORY, "limit", subset=subset) from None
        yield subset, shape


def _shape_of(message: Message, subset: int, wanted: frozenset[str]) -> Shape:
    if max(message._sizes(subset)) > MAX_VALUES:
        reason = f"a subset of more than {MAX_VALUES} values or passes needs the whole flat layout"
        raise DecodeError(reason, "limit", subset=subset)
    codes = tuple(message._codes(subset))
    links, marks = tuple(map(tuple, message._links(subset))), tuple(message._marks(subset))
    make = _cached_shape if len(codes) + len(marks) <= MAX_CACHED_VALUES else Shape
    return make(elements_of(message), codes, links, marks, wanted)


def _scaffolding(codes: Sequence[int], links: Pairs, marks: Pairs) -> Iterator[int]:
    """The values that the nesting makes needless: replication factors, and bitmaps that were applied."""
    for index, event in marks:
        if event == MARK_OPEN and index and codes[index - 1] in FACTORS:
            yield index - 1
    if links:
        yield from (index for index, code in enumerate(codes) if code in BITMAP_BITS)


def _find_qualifiers(codes: Sequence[int], attributes: set[int]) -> dict[int, tuple[int, ...]]:
    found: dict[int, tuple[int, ...]] = {}
    makers: dict[int, int] = {}
    statistics: dict[int | None, tuple[int]] = {}
    made_by: tuple[int, ...] = ()
    # An inner field's significance ends with it, and the outer one is then known by its width.
    significance: dict[int, tuple[int]] = {}
    new_significance = None
    after_bitmap = False
    for index, code in enumerate(codes):
        if code // 1000 == ASSOCIATED_FIELD:
            if new_significance is not None:
                significance[code], new_significance = (new_significance,), None
            found[index] = significance.get(code, ())
        elif index in attributes:
            found[index] = made_by + statistics.get(KIND_OF_STATISTIC.get(code), ())
        elif code == FIELD_SIGNIFICANCE:
            new_significance = index
        elif code in BITMAP_BITS:
            after_bitmap = True
        elif code in MAKERS and after_bitmap:
            makers[code] = index
            made_by = tuple(makers.values())
        elif code in KIND_OF_STATISTIC.values():
            statistics[code] = (index,)
    return found


def _arrange(codes: Sequence[int], marks: Pairs, hidden: set[int], keep_empty: bool) -> list[int]:
    """A replication is left out if all its values are hidden; with `keep_empty`, one with no pass stays."""
    order: list[int] = []
    opened: list[int] = []
    done = 0
    filled = 0  # The length of `order` at the last thing worth keeping.
    for index, event in [*marks, (len(codes), -1)]:
        if shown := [each for each in range(done, index) if each not in hidden]:
            order += shown
            filled = len(order)
        done = index
        if event == MARK_OPEN:
            opened.append(len(order))
            order.append(OPEN_OPTION if index and codes[index - 1] == SHORT_FACTOR else OPEN)
        elif event == MARK_PASS:
            order.append(PASS)
        elif event == MARK_CLOSE:
            start = opened.pop()
            if filled > start or (keep_empty and len(order) == start + 1):
                order.append(CLOSE)
                filled = len(order)
            else:
                del order[start:]
    return order
