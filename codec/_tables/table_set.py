"""The tables of one message, in the order in which they are asked."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from codec._descriptors import ELEMENT, OPERATOR, spell_bufr, spell_crex, split
from codec._tables.bundled import sequence_titles
from codec._tables.element import Element
from codec._tables.table import Meanings, Members, Scope, Table


class Layer(NamedTuple):
    table: Table
    stand_in: str | None = None
    """How to name the table in a warning, if it is not one that the message asks for."""


class TableSet:
    """What `Tables.select` gives. The first layer that has a descriptor defines it."""

    def __init__(
        self,
        stated: Scope,
        layers: Iterable[Layer],
        warnings: Iterable[str] = (),
        *,
        crex: bool = False,
        learnt_entries: int = 0,
    ) -> None:
        self.warnings = tuple(warnings)
        self.learnt_entries = learnt_entries
        """How many entries from table messages it keeps alive."""
        self._stated = stated
        self._layers = tuple(layers)
        self._crex = crex
        self._elements: dict[int, Element] = {}

    def element(self, descriptor: int) -> Element | None:
        element = self._elements.get(descriptor)
        if element is None and (layer := self._element_layer(descriptor)):
            element = self._elements[descriptor] = layer.table.elements[descriptor]
        return element

    def sequence(self, descriptor: int) -> Sequence[int] | None:
        found = self._find_sequence(descriptor)
        return found[1] if found else None

    def sequence_title(self, descriptor: int) -> str | None:
        """WMO's title for a BUFR sequence, or for a CREX one that has the same members."""
        if found := self._find_sequence(descriptor):
            (table, _), members = found
            if table.scope.is_wmo and members == table.sequences.get(descriptor):
                return sequence_titles().get(descriptor)
        return None

    def figures(self, descriptor: int) -> Meanings:
        """The meaning of each code figure, or of each flag by its bit number: 1 is the leftmost bit."""
        element = self.element(descriptor)
        meanings: Meanings = {}
        for table, _ in self._layers:
            if element and (found := table.figures.get(descriptor)):
                # Another table may use the same descriptor for something else.
                theirs = table.elements.get(descriptor, element)
                if (theirs.name, theirs.kind) == (element.name, element.kind):
                    meanings = {**found, **meanings} if meanings else found
        return meanings

    def elements(self) -> list[Element]:
        """All of them, by descriptor."""
        descriptors = {descriptor for layer in self._layers for descriptor in layer.table.elements}
        return [element for descriptor in sorted(descriptors) if (element := self.element(descriptor))]

    def warning_for(self, descriptor: int) -> str | None:
        """Says so if the descriptor is taken from a table that the message does not ask for."""
        layer = None
        if split(descriptor)[0] == ELEMENT:
            layer = self._element_layer(descriptor)
        elif found := self._find_sequence(descriptor):
            layer = found[0]
        if layer is None or layer.stand_in is None:
            return None
        spelt = spell_crex(descriptor) if self._crex else spell_bufr(descriptor)
        return f"{spelt} is not in the stated tables, and was taken from {layer.stand_in}"

    def describe(self) -> str:
        return str(self._stated)

    def _element_layer(self, descriptor: int) -> Layer | None:
        without_crex_form = None
        for layer in self._layers:
            if element := layer.table.elements.get(descriptor):
                if not self._crex or element.crex_width is not None:
                    return layer
                without_crex_form = without_crex_form or layer
        return without_crex_form

    def _find_sequence(self, descriptor: int) -> tuple[Layer, Members] | None:
        for layer in self._layers:
            sequences = layer.table.crex_sequences if self._crex else layer.table.sequences
            if members := sequences.get(descriptor):
                return layer, members
        return self._borrow_from_bufr(descriptor) if self._crex else None

    def _borrow_from_bufr(self, descriptor: int) -> tuple[Layer, Members] | None:
        """CREX Table D itself uses sequences that only BUFR's defines. Operators differ between the two."""
        for layer in self._layers:
            if members := layer.table.sequences.get(descriptor):
                if any(split(member)[0] == OPERATOR for member in members):
                    return None
                return Layer(layer.table, "BUFR Table D") if layer.table.scope.is_wmo else layer, members
        return None
