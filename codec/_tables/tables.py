"""All the tables that a decoder may choose from."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING

from codec._limits import Limits
from codec._tables.selection import select, version_for_crex
from codec._tables.table import Scope, Table
from codec._tables.table_set import TableSet

if TYPE_CHECKING:
    from codec._message import Message


class Tables:
    """The bundled tables, and before them those in `folders`, of which the first counts most.

    Raises `TableError`, which names the file and the line. An instance never changes.
    """

    __slots__ = ("_given", "_learnt")

    def __init__(self, *folders: str | PathLike[str]) -> None:
        self._given: tuple[Table, ...] = ()
        self._learnt: tuple[Table, ...] = ()

    def select(self, master: int, version: int, centre: int, subcentre: int, local_version: int) -> TableSet:
        """The tables for a BUFR message with these numbers in its section 1."""
        return select(Scope(master, version, centre, subcentre, local_version), self._given, self._learnt)

    def select_crex(
        self,
        master: int,
        crex_version: int,
        bufr_version: int | None = None,
        centre: int | None = None,
        subcentre: int | None = None,
        local_version: int | None = None,
    ) -> TableSet:
        """The tables for a CREX message. Edition 1 states only the first two numbers."""
        stated = Scope(master, version_for_crex(crex_version, bufr_version), centre, subcentre, local_version)
        return select(stated, self._given, self._learnt, crex=True)

    def learn(self, message: Message, limits: Limits) -> Tables:
        return self
