"""The tables of one message, in the order in which they are asked."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from codec._descriptors import ELEMENT, spell_bufr, spell_crex, split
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
        layer = self._sequence_layer(descriptor)
        return self._sequences(layer)[descriptor] if layer else None

    def sequence_title(self, descriptor: int) -> str | None:
        """WMO's title for a BUFR sequence, or for a CREX one that has the same members."""
        layer = self._sequence_layer(descriptor)
        if layer is None or layer.table.scope.version is None or layer.table.scope.master != 0:
            return None
        if self._crex and self.sequence(descriptor) != layer.table.sequences.get(descriptor):
            return None
        return sequence_titles().get(descriptor)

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
        is_element = split(descriptor)[0] == ELEMENT
        layer = self._element_layer(descriptor) if is_element else self._sequence_layer(descriptor)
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

    def _sequence_layer(self, descriptor: int) -> Layer | None:
        return next((layer for layer in self._layers if descriptor in self._sequences(layer)), None)

    def _sequences(self, layer: Layer) -> Mapping[int, Members]:
        return layer.table.crex_sequences if self._crex else layer.table.sequences
