"""Chooses the tables for one message, and looks descriptors up in them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from codec._descriptors import ELEMENT, OPERATOR, spell_bufr, spell_crex, split
from codec._errors import DecodeError
from codec._tables.bundled import bundled_tables, newest_master, sequence_titles
from codec._tables.copies import in_bundled_words, is_outdated
from codec._tables.header_names import centre_name
from codec._tables.names import is_same_quantity
from codec._tables.table import Element, Meanings, Members, Scope, Table, is_local

# The radiation elements changed their widths here, so no version may stand in for one on the other side.
FIRST_WIDE_RADIATION = 14
# From 16 on, CREX and BUFR tables have the same numbers.
BUFR_VERSION_OF_CREX = {1: 8, 2: 10, 3: 11, 4: 12, 5: 13, 6: 14, 7: 15}
FIRST_COMMON_VERSION = 16
UNNUMBERED_RELEASE = 1000
"""The version of an operator's WMO release that does not say which it is. It serves those newer than ours."""


class Layer(NamedTuple):
    """One table in the search order of a `TableSet`."""

    table: Table
    stand_in: str | None = None
    """How to name the table in a warning, if it is not one that the message asks for."""


class TableSet:
    """The tables for one message, in search order. The first layer that has a descriptor defines it."""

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
        self._has_mnemonics = any(layer.table.mnemonics for layer in self._layers)
        self._has_published = not crex and any(layer.table.file for layer in self._layers)
        self._bundled: TableSet | None = None
        self._elements: dict[int, Element] = {}

    def for_descriptors(self, listed: Sequence[int]) -> "TableSet":
        """These tables, led by the mnemonic table that the listed descriptors call for, if there is one.

        Such a table gives WMO's descriptors its own widths, so it must not be used for other messages.
        """
        candidates = [layer.table for layer in self._layers if layer.table.on_demand and layer.stand_in]
        if not candidates:
            return self
        usual = [layer.table for layer in self._layers if not layer.stand_in]
        for descriptor in sorted(filter(is_local, set(listed)), reverse=True):
            found = next((table for table in candidates if table.defines(descriptor)), None)
            if found and not any(table.defines(descriptor) for table in usual):
                layers = Layer(found), *self._layers
                return TableSet(
                    self._stated, layers, self.warnings, crex=self._crex, learnt_entries=self.learnt_entries
                )
        return self

    def element(self, descriptor: int) -> Element | None:
        element = self._elements.get(descriptor)
        if element is None and (layer := self._element_layer(descriptor)):
            element = layer.table.elements[descriptor]
            if layer.table.file and (bundled := self._bundled_element(descriptor)):
                element = in_bundled_words(element, bundled, layer.table.scope)
            self._elements[descriptor] = element
        return element

    def mnemonic(self, descriptor: int) -> str | None:
        """NCEP's short name for an element that comes from one of its tables."""
        layer = self._element_layer(descriptor) if self._has_mnemonics else None
        return layer.table.mnemonics.get(descriptor) if layer else None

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
        """All the elements, sorted by descriptor."""
        descriptors = {descriptor for layer in self._layers for descriptor in layer.table.elements}
        return [element for descriptor in sorted(descriptors) if (element := self.element(descriptor))]

    def warning_for(self, descriptor: int) -> str | None:
        """A warning, if the descriptor is taken from a table that the message does not ask for."""
        layer = self._layer(descriptor)
        if layer is None:
            return None
        spelt = spell_crex(descriptor) if self._crex else spell_bufr(descriptor)
        if layer.stand_in:
            return f"{spelt} is not in the stated tables, and was taken from {layer.stand_in}"
        table = layer.table
        # A centre may change WMO's entries for its own messages, and a copy may be ahead of its version.
        is_disputed_copy = table.scope.centre is None and self.file_in_dispute(descriptor)
        if is_disputed_copy and table.packing(descriptor) != newest_master().packing(descriptor):
            return f"{spelt} was taken from the file {table.file}, in which it differs from WMO's"
        return None

    def file_in_dispute(self, descriptor: int) -> str | None:
        """The other program's file that defines the descriptor, if it overrules a table that differs."""
        layer = self._layer(descriptor) if self._has_published else None
        if layer is None or layer.stand_in or layer.table.file is None:
            return None
        others = (table for table, stand_in in self._layers if not stand_in and table.file is None)
        overruled = next((table for table in others if table.defines(descriptor)), layer.table)
        return layer.table.file if overruled.packing(descriptor) != layer.table.packing(descriptor) else None

    def stand_in_for(self, descriptor: int) -> str | None:
        """The table that a local descriptor was taken from, if that may not be the sender's."""
        layer = self._layer(descriptor) if is_local(descriptor) else None
        return layer and layer.stand_in

    def describe(self) -> str:
        return str(self._stated)

    def advice(self, descriptor: int) -> str:
        """Whose table would define a descriptor that these lack, and where it belongs."""
        master, version, centre, subcentre, local_version = self._stated
        folder = f"DIR/{master}" if master else "DIR"
        if is_local(descriptor) and centre is None:
            table, folder = "the sender's local table", "DIR"
        elif is_local(descriptor) and centre is not None:
            table = f"the local table of {name}, " if (name := centre_name(centre)) else "the local table of "
            table += f"centre {centre}"
            folder += f"/local/{local_version or 0}/{centre}/{subcentre or 0}"
        elif master == 0 and (version or 0) <= (newest_master().scope.version or 0):
            table = "WMO's newest release or the sender's own table"
        else:
            table = f"version {version} of WMO's master table {master}"
            folder += f"/wmo/{version}"
        return f"Get {table}, and put it in {folder}, where DIR is a folder of tables"

    def _bundled_element(self, descriptor: int) -> Element | None:
        if self._stated.master != 0:
            return None
        self._bundled = self._bundled or select(self._stated, (), (), crex=self._crex)
        return self._bundled.element(descriptor)

    def _layer(self, descriptor: int) -> Layer | None:
        if split(descriptor)[0] == ELEMENT:
            return self._element_layer(descriptor)
        found = self._find_sequence(descriptor)
        return found and found[0]

    def _element_layer(self, descriptor: int) -> Layer | None:
        without_crex_form = None
        for layer in self._layers:
            if element := layer.table.elements.get(descriptor):
                if layer.table.file and is_outdated(element, layer.table.scope):
                    continue
                if not self._crex or element.crex_width is not None:
                    return layer
                without_crex_form = without_crex_form or layer
        return without_crex_form

    def _find_sequence(self, descriptor: int) -> tuple[Layer, Members] | None:
        for layer in self._layers:
            sequences = layer.table.crex_sequences if self._crex else layer.table.sequences
            if (members := sequences.get(descriptor)) is not None:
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


def select(
    stated: Scope,
    given: Sequence[Table],
    learnt: Sequence[Table],
    *,
    crex: bool = False,
    published_last: bool = False,
) -> TableSet:
    tables = [
        table
        for table in (*given, *bundled_tables())
        if table.scope.master == stated.master and (crex or not table.crex_only)
    ]
    last = [Layer(table, table.stand_in) for table in tables if table.stand_in and table.scope.covers(stated)]
    tables = [table for table in tables if not table.stand_in]
    if not tables:
        reason = f"master table {stated.master} is not WMO's for meteorology, and no table was given for it"
        raise DecodeError(reason, "tables")
    own, other = _local_layers(stated, tables)
    masters, warnings = _master_layers(stated.version, tables)
    general = [Layer(table) for table in tables if table.scope == Scope(stated.master)]
    sender = Scope(stated.master, centre=stated.centre)
    sent = [Layer(table) for table in learnt if table.scope == sender]
    sent_by_others = [
        Layer(table, f"the tables that {table.scope} sent")
        for table in learnt
        if table.scope != sender and table.scope.master == stated.master
    ]
    layers = [*sent, *own, *general, *masters, *other, *sent_by_others, *last]
    if published_last:
        layers.sort(
            key=lambda layer: (layer.stand_in is not None, not layer.stand_in and bool(layer.table.file))
        )
    return TableSet(stated, layers, warnings, crex=crex, learnt_entries=sum(table.size for table in learnt))


def with_released_names(table: Table) -> Table:
    """The table with the bundled names for WMO's elements, so that a reworded title changes no name."""
    scope = table.scope
    if scope.master != 0:
        return table
    wmo = select(Scope(version=scope.version), (), ())

    def renamed(element: Element) -> Element:
        ours = None if is_local(element.descriptor) else wmo.element(element.descriptor)
        if ours and (scope.is_wmo or is_same_quantity(element, ours)):
            return element._replace(name=ours.name)
        return element

    return table._replace(elements={d: renamed(element) for d, element in table.elements.items()})


def version_for_crex(crex_version: int, bufr_version: int | None) -> int:
    if crex_version >= FIRST_COMMON_VERSION:
        return crex_version
    # CREX has no versions 0 and 8 to 15: a sender who states one has BUFR's numbers in mind.
    return BUFR_VERSION_OF_CREX.get(crex_version) or bufr_version or crex_version or BUFR_VERSION_OF_CREX[1]


def crex_version_of(bufr_version: int) -> int:
    """The CREX table version that matches a BUFR one, or 1 if there is none."""
    if bufr_version >= FIRST_COMMON_VERSION:
        return bufr_version
    return next((crex for crex, bufr in BUFR_VERSION_OF_CREX.items() if bufr == bufr_version), 1)


def _local_layers(stated: Scope, tables: Sequence[Table]) -> tuple[list[Layer], list[Layer]]:
    """The sender's own local tables, and those of its parent centre, which only fill gaps."""
    if stated.centre is None:
        return [], []
    # A table for one local or master version comes before the one for all.
    tables = sorted(
        (table for table in tables if table.scope.centre == stated.centre),
        key=lambda table: (table.scope.local_version is None, table.scope.version is None),
    )
    own = [Layer(table) for table in tables if table.scope.covers(stated)]
    parent = stated._replace(subcentre=0)
    return own, [
        Layer(table, f"the local table of {table.scope}")
        for table in tables
        if table.scope.covers(parent) and not table.scope.covers(stated)
    ]


def _master_layers(version: int | None, tables: Sequence[Table]) -> tuple[list[Layer], list[str]]:
    by_version: dict[int, list[Table]] = {}
    for table in tables:
        if table.scope.centre is None and table.scope.version is not None:
            by_version.setdefault(table.scope.version, []).append(table)
    if not by_version:
        return [], []
    version = max(by_version) if version is None else version
    chosen = _nearest(version, sorted(by_version))
    layers = [Layer(table) for table in by_version[chosen]]
    layers += [Layer(table) for table in _base_of(chosen, by_version[chosen][0].scope.master)]
    for later in sorted(each for each in by_version if each > chosen):
        label = "the WMO release that was given" if later == UNNUMBERED_RELEASE else f"master version {later}"
        layers += [Layer(table, label) for table in by_version[later]]
    if chosen in (version, UNNUMBERED_RELEASE):
        return layers, []
    lack = "is newer than our tables" if version > max(by_version) else "is not among our tables"
    return layers, [f"master version {version} {lack}, so version {chosen} was used"]


def _nearest(version: int, held: list[int]) -> int:
    if UNNUMBERED_RELEASE in held and all(each < version for each in held[:-1]):
        return UNNUMBERED_RELEASE
    wide = version >= FIRST_WIDE_RADIATION
    return min(held, key=lambda each: ((each >= FIRST_WIDE_RADIATION) != wide, abs(each - version), -each))


def _base_of(version: int, master: int) -> list[Table]:
    """An operator's table for a version that we lack may hold only what is new in it."""
    ours = {
        table.scope.version or 0: table
        for table in bundled_tables()
        if table.scope.master == master and table.scope.centre is None
    }
    return [ours[_nearest(version, sorted(ours))]] if ours and version not in ours else []
