"""One table, wherever it came from, and the messages that it is for."""

from collections.abc import Mapping
from typing import NamedTuple

from codec._tables.element import Element

Members = tuple[int, ...]
Meanings = Mapping[int, str]


class Scope(NamedTuple):
    """A master table has a `version` and no `centre`, and a local one a `centre`. None stands for any."""

    master: int = 0
    version: int | None = None
    centre: int | None = None
    subcentre: int | None = None
    local_version: int | None = None

    @property
    def is_wmo(self) -> bool:
        """Whether this is a version of WMO's master table for meteorology."""
        return self.master == 0 and self.version is not None and self.centre is None

    def __str__(self) -> str:
        labels = ("master table", "master version", "centre", "sub-centre", "local version")
        numbers = (self.master or None, *self[1:])
        parts = [f"{label} {n}" for label, n in zip(labels, numbers, strict=True) if n is not None]
        return ", ".join(parts) or "the newest master version"


class Table(NamedTuple):
    scope: Scope
    elements: Mapping[int, Element]
    sequences: Mapping[int, Members]
    crex_sequences: Mapping[int, Members]
    figures: Mapping[int, Meanings]

    @property
    def size(self) -> int:
        figures = sum(map(len, self.figures.values()))
        return len(self.elements) + len(self.sequences) + len(self.crex_sequences) + figures
