"""The model that every form of table is read into: elements, sequences, and the messages they are for."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    """The sort of value that an element holds."""

    NUMBER = 0
    CODE = 1
    FLAGS = 2
    TEXT = 3


class Element(NamedTuple):
    """An entry of Table B: a descriptor's meaning and packing. value = (bits + reference) / 10^scale."""

    descriptor: int
    """FXXYYY in decimal: 12101 for 012101."""
    name: str
    """In snake case. It never changes, and is shared by elements that differ only in precision."""
    title: str
    unit: str
    kind: Kind
    scale: int
    reference: int
    width: int
    """In bits."""
    crex_unit: str | None = None
    crex_scale: int | None = None
    crex_width: int | None = None
    """In characters. None, like the other two, if the element has no CREX form."""

    @property
    def packing(self) -> tuple[Kind, int, int, int]:
        return self.kind, self.scale, self.reference, self.width

    @property
    def bits(self) -> tuple[bool, int, int, int]:
        """The part of `packing` that decides a value. Copies often call a code or flag table a number."""
        return self.kind == Kind.TEXT, self.scale, self.reference, self.width

    @property
    def crex_form(self) -> tuple[int | None, int] | None:
        return None if self.crex_width is None else (self.crex_scale, self.crex_width)


UNIT_OF_KIND = {Kind.CODE: "code table", Kind.FLAGS: "flag table", Kind.TEXT: "CCITT IA5"}
KIND_OF_UNIT = {unit: kind for kind, unit in UNIT_OF_KIND.items()}


def normal_unit(written: str) -> str:
    """One spelling for each of the units that decide an element's kind; the others as they are written."""
    letters = re.sub("[^a-z0-9]", "", written.lower())
    if "codetable" in letters or letters == "code":
        return UNIT_OF_KIND[Kind.CODE]
    if "flagtable" in letters or letters in ("flag", "flags", "marqueurs"):
        return UNIT_OF_KIND[Kind.FLAGS]
    if letters.startswith(("ccitt", "character")) or letters in ("ia5", "string"):
        return UNIT_OF_KIND[Kind.TEXT]
    return " ".join(written.split())


def kind_of(unit: str) -> Kind:
    return KIND_OF_UNIT.get(unit, Kind.NUMBER)


def is_local(descriptor: int) -> bool:
    """Whether WMO leaves this descriptor for centres to define."""
    return descriptor // 1000 % 100 >= 48 or descriptor % 1000 >= 192


Members = tuple[int, ...]
Meanings = Mapping[int, str]


class Scope(NamedTuple):
    """The messages that a table is for.

    A master table has a `version` and no `centre`, and a local table has a `centre`. None stands for any.
    """

    master: int = 0
    version: int | None = None
    centre: int | None = None
    subcentre: int | None = None
    local_version: int | None = None

    @property
    def is_wmo(self) -> bool:
        """Whether this is a version of WMO's master table for meteorology."""
        return self.master == 0 and self.version is not None and self.centre is None

    def covers(self, stated: "Scope") -> bool:
        return all(ours is None or ours == theirs for ours, theirs in zip(self, stated, strict=True))

    def __str__(self) -> str:
        labels = ("master table", "master version", "centre", "sub-centre", "local version")
        numbers = (self.master or None, *self[1:])
        parts = [f"{label} {n}" for label, n in zip(labels, numbers, strict=True) if n is not None]
        return ", ".join(parts) or "the newest master version"


class Table(NamedTuple):
    """The elements, sequences and code figures of one master or local table."""

    scope: Scope
    elements: Mapping[int, Element]
    sequences: Mapping[int, Members]
    crex_sequences: Mapping[int, Members]
    figures: Mapping[int, Meanings]
    mnemonics: Mapping[int, str] = {}
    """NCEP's short names for the elements, such as XOB."""
    stand_in: str | None = None
    """How to name the table in a warning, if it may only fill the gaps that all the others leave."""
    on_demand: bool = False
    """It comes first for a message that lists a descriptor that no other table has."""
    crex_only: bool = False
    file: str | None = None
    """The name of its file, if another program ships it. Such copies of WMO's tables have misprints."""

    def defines(self, descriptor: int) -> bool:
        return descriptor in self.elements or descriptor in self.sequences

    def packing(self, descriptor: int) -> object:
        """All that decides how the descriptor's bits are read, or None if it is not defined."""
        element = self.elements.get(descriptor)
        return element.bits if element else self.sequences.get(descriptor)

    @property
    def size(self) -> int:
        figures = sum(map(len, self.figures.values()))
        return len(self.elements) + len(self.sequences) + len(self.crex_sequences) + figures
