"""All the tables that a decoder may choose from."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from codec._limits import Limits
from codec._tables.selection import TableSet, select, version_for_crex
from codec._tables.table import Scope, Table

if TYPE_CHECKING:
    from codec._message import Message

TABLES_CATEGORY = 11


class Tables:
    """The tables that messages are decoded with: those in `folders`, and then the bundled ones.

    If two folders define a descriptor, the first wins. An instance never changes.
    Raises `TableError`, which names the file and the line.
    `warnings` says which files and entries were passed over.
    """

    __slots__ = ("_given", "_learnt", "_other_order", "_published_last", "warnings")

    def __init__(self, *folders: str | PathLike[str]) -> None:
        self._given: tuple[Table, ...] = ()
        self._learnt: tuple[Table, ...] = ()
        self._published_last = False
        self._other_order: Tables | None = None
        self.warnings: tuple[str, ...] = ()
        for folder in folders:
            from codec._tables.folders import read_given

            tables, warnings = read_given(Path(folder))
            self._given += tuple(tables)
            self.warnings += tuple(warnings)

    def select(
        self,
        master: int,
        version: int | None,
        centre: int | None,
        subcentre: int | None,
        local_version: int | None,
    ) -> TableSet:
        """The tables for a BUFR message with these numbers in its section 1. No version means the newest."""
        stated = Scope(master, version, centre, subcentre, local_version)
        return select(stated, self._given, self._learnt, published_last=self._published_last)

    def _with_published_last(self) -> Tables:
        """These tables, but with the bundled ones before the files that other programs ship."""
        if self._other_order is None:  # It is kept, since plans are cached for each instance.
            tables = Tables()
            tables._given, tables._learnt, tables._published_last = self._given, self._learnt, True
            self._other_order = tables
        return self._other_order

    def select_crex(
        self,
        master: int,
        crex_version: int | None,
        bufr_version: int | None = None,
        centre: int | None = None,
        subcentre: int | None = None,
        local_version: int | None = None,
    ) -> TableSet:
        """The tables for a CREX message. Edition 1 states only the first two numbers."""
        version = None if crex_version is None else version_for_crex(crex_version, bufr_version)
        stated = Scope(master, version, centre, subcentre, local_version)
        return select(stated, self._given, self._learnt, crex=True)

    def learn(self, message: Message, limits: Limits) -> Tables:
        """These tables and what a table message defines, or these very tables if it defines nothing new.

        Raises `DecodeError` if an entry is unusable or there are too many; then nothing is learnt.
        """
        if message.category != TABLES_CATEGORY:
            return self
        from codec._tables.learning import extend  # Few streams need it.

        sender = Scope(message.master_table, centre=message.centre)
        known = next((table for table in self._learnt if table.scope == sender), None)
        others = [table for table in self._learnt if table is not known]
        extended = extend(known, message, limits.learnt_entries - sum(table.size for table in others))
        if extended == known or not extended.size:
            return self
        tables = Tables()
        tables._given, tables._learnt = self._given, (extended, *others)
        return tables
