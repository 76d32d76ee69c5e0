"""Reads the rows of a damaged database page by page, as SQLite's file format lays them out.

SQLite stops at the first bad page of a table, and Python's module lacks its recovery extension. Here a bad
page costs only its own rows: the spool keeps a pointer map, which names the parent of each page.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

Value = None | int | float | str | bytes

MAGIC = b"SQLite format 3\0"
DEFAULT_PAGE_SIZE = 4096
INDEX_INTERIOR, TABLE_INTERIOR, INDEX_LEAF, TABLE_LEAF = 2, 5, 10, 13
MAPPED_ROOT, MAPPED_CHILD = 1, 5
LOCK_BYTE = 1 << 30
"""The page at this offset is never used."""
INTEGER_SIZES = (0, 1, 2, 3, 4, 6, 8)
LOG_HEADER, FRAME_HEADER = struct.Struct(">8I"), struct.Struct(">6I")
LOG_MAGIC = {0x377F0682: "<", 0x377F0683: ">"}
UNREADABLE = (ValueError, IndexError, struct.error)


class Pages:
    """The pages of a database file, with the committed pages of its log laid over them."""

    def __init__(self, file: BinaryIO, log: Path) -> None:
        self._file = file
        self._logged = _committed_pages(log.read_bytes()) if log.exists() else {}
        self._size = len(next(iter(self._logged.values()), b"")) or DEFAULT_PAGE_SIZE
        first = self._page(1)
        self.user_version = int.from_bytes(first[60:64]) if first.startswith(MAGIC) else None
        if first.startswith(MAGIC) and (stated := int.from_bytes(first[16:18])).bit_count() == 1:
            self._size = stated if stated >= 512 else 1 << 16
        self._count = max(os.fstat(file.fileno()).st_size // self._size, *self._logged, 0)
        self.bad: set[int] = set()
        """The pages that were met and could not be read in full."""

    def is_root(self, number: int) -> bool:
        return self._page(2)[5 * (number - 3) :][:1] == bytes([MAPPED_ROOT])

    def rows(self, root: int) -> Iterator[tuple[int | None, list[Value], bool]]:
        """The rows of one table or index: the rowid if there is one, the values, and whether all is whole."""
        waiting, seen = [root], set()
        while waiting:
            if (number := waiting.pop()) in seen:
                continue
            seen.add(number)
            page, start = self._page(number), 100 if number == 1 else 0
            kind = page[start]
            children: list[int] = []
            if kind in (INDEX_INTERIOR, TABLE_INTERIOR, INDEX_LEAF, TABLE_LEAF):
                yield from self._rows_on(number, page, start, children)
            else:
                self.bad.add(number)
            if number in self.bad:  # Its own pointers may lead into another table.
                children = self._children.get(number, [])
            waiting += reversed(children)

    def _rows_on(
        self, number: int, page: bytes, start: int, children: list[int]
    ) -> Iterator[tuple[int | None, list[Value], bool]]:
        kind, cells = page[start], int.from_bytes(page[start + 3 : start + 5])
        is_interior = kind in (INDEX_INTERIOR, TABLE_INTERIOR)
        pointers = start + (12 if is_interior else 8)
        for pointer in range(pointers, min(pointers + 2 * cells, self._size), 2):
            try:
                at = int.from_bytes(page[pointer : pointer + 2])
                if at < pointers + 2 * cells:
                    raise ValueError("a cell lies among the pointers")
                if is_interior:
                    children.append(int.from_bytes(page[at : at + 4]))
                if kind != TABLE_INTERIOR:
                    yield self._cell(page, at + 4 * is_interior, kind)
            except UNREADABLE:
                self.bad.add(number)
        if is_interior:
            children.append(int.from_bytes(page[start + 8 : start + 12]))
            if any(
                not 2 < each <= self._count or self._parents.get(each, number) != number for each in children
            ):
                self.bad.add(number)

    def _cell(self, page: bytes, at: int, kind: int) -> tuple[int | None, list[Value], bool]:
        length, at = _varint(page, at)
        rowid = None
        if kind == TABLE_LEAF:
            rowid, at = _varint(page, at)
        most = self._size - 35 if kind == TABLE_LEAF else (self._size - 12) * 64 // 255 - 23
        if length <= most:
            return rowid, _values(page[at : at + length]), True
        if length > self._count * self._size + LOCK_BYTE // 8:
            raise ValueError("a cell is longer than any that the spool holds")
        least = (self._size - 12) * 32 // 255 - 23
        local = least + (length - least) % (self._size - 4)
        local = local if local <= most else least
        payload, following = bytearray(page[at : at + local]), int.from_bytes(page[at + local :][:4])
        while len(payload) < length and 2 < following <= self._count:
            overflow = self._page(following)
            payload += overflow[4:]
            following = int.from_bytes(overflow[:4])
        is_whole = len(payload) >= length and not following
        return rowid, _values(bytes(payload[:length].ljust(length, b"\0")), lenient=True), is_whole

    def _page(self, number: int) -> bytes:
        """A page that the disk cannot read, or that is cut off, is all zeros."""
        page = self._logged.get(number, b"")
        with suppress(OSError):
            page = page or os.pread(self._file.fileno(), self._size, (number - 1) * self._size)
        return page.ljust(self._size, b"\0")

    @cached_property
    def _parents(self) -> dict[int, int]:
        parents = {}
        for first in range(2, self._count + 1, self._size // 5 + 1):
            number = first + (first == LOCK_BYTE // self._size + 1)
            entries = struct.iter_unpack(">BI", self._page(number)[: self._size // 5 * 5])
            last = min(self._count, first + self._size // 5)
            for child, (kind, parent) in zip(range(number + 1, last + 1), entries, strict=False):
                if kind == MAPPED_CHILD:
                    parents[child] = parent
        return parents

    @cached_property
    def _children(self) -> dict[int, list[int]]:
        children: dict[int, list[int]] = {}
        for child, parent in self._parents.items():
            children.setdefault(parent, []).append(child)
        return children


def _committed_pages(log: bytes) -> dict[int, bytes]:
    """The last version of each page in a write-ahead log, up to its last sound commit."""
    if len(log) < LOG_HEADER.size or not (order := LOG_MAGIC.get(int.from_bytes(log[:4]))):
        return {}
    _, _, size, _, *salts, low, high = LOG_HEADER.unpack_from(log)
    committed: dict[int, bytes] = {}
    pending: dict[int, bytes] = {}
    step = FRAME_HEADER.size + size
    for at in range(LOG_HEADER.size, len(log) - step + 1, step):
        number, ends_commit, *checks = FRAME_HEADER.unpack_from(log, at)
        page = log[at + FRAME_HEADER.size : at + step]
        for first, second in struct.iter_unpack(f"{order}II", log[at : at + 8] + page[: size // 8 * 8]):
            low = (low + first + high) & 0xFFFFFFFF
            high = (high + second + low) & 0xFFFFFFFF
        if checks != [*salts, low, high]:
            break
        pending[number] = page
        if ends_commit:
            committed |= pending
            pending = {}
    return committed


def _varint(data: bytes, at: int) -> tuple[int, int]:
    number = 0
    for end in range(at + 1, at + 9):
        number = number << 7 | data[end - 1] & 0x7F
        if data[end - 1] < 0x80:
            return number, end
    return int.from_bytes((number << 8 | data[at + 8]).to_bytes(8), signed=True), at + 9


def _values(record: bytes, *, lenient: bool = False) -> list[Value]:
    """The columns of a record. With `lenient`, text that is not UTF-8 does not cost the row."""
    start, at = _varint(record, 0)
    header_end = start
    values: list[Value] = []
    while at < header_end:
        kind, at = _varint(record, at)
        size = INTEGER_SIZES[kind] if kind < 7 else 8 if kind == 7 else max(0, kind - 12) // 2
        data, start = record[start : start + size], start + size
        if kind >= 12:
            values.append(data.decode(errors="replace" if lenient else "strict") if kind % 2 else data)
        elif kind == 7:
            values.append(struct.unpack(">d", data)[0])
        else:
            values.append(kind - 8 if kind > 7 else int.from_bytes(data, signed=True) if kind else None)
    if start != len(record) or not values:
        raise ValueError("the columns do not fill the record")
    return values
