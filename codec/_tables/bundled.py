"""The tables in `data/`, read only as far as they are asked for.

`catalogue.tsv` numbers the tables. Every other file is sorted by descriptor, and holds each distinct entry
once: its descriptor, the numbers of the tables that have it (`3-9,12`), and its fields.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Generic, TypeVar

from codec._tables.table import Element, Meanings, Members, Scope, Table, kind_of

DATA = Path(__file__).with_name("data")

Entry = TypeVar("Entry")


class _File(Generic[Entry]):
    def __init__(self, path: Path, parse: Callable[[int, list[str]], Entry]) -> None:
        self._path = path
        self._parse = parse
        self._parsed: dict[int, dict[int, Entry]] = {}

    @cached_property
    def _lines(self) -> list[str]:
        return _lines_of(self._path)

    def descriptors(self) -> list[int]:
        return sorted({int(line[:6]) for line in self._lines})

    def entries(self, descriptor: int) -> dict[int, Entry]:
        """The descriptor's entry in each table that has one, by the table's number."""
        if descriptor in self._parsed:
            return self._parsed[descriptor]
        first, end = (bisect_left(self._lines, f"{each:06d}") for each in (descriptor, descriptor + 1))
        entries: dict[int, Entry] = {}
        for line in self._lines[first:end]:
            _, tables, *fields = line.split("\t")
            entries.update(dict.fromkeys(_numbers(tables), self._parse(descriptor, fields)))
        if entries:
            self._parsed[descriptor] = entries
        return entries


class _Entries(Mapping[int, Entry]):
    """One table's part of a file."""

    def __init__(self, file: _File[Entry], table: int) -> None:
        self._file = file
        self._table = table

    def __getitem__(self, descriptor: int) -> Entry:
        return self._file.entries(descriptor)[self._table]

    def __iter__(self) -> Iterator[int]:
        return (descriptor for descriptor in self._file.descriptors() if descriptor in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


@cache
def bundled_tables() -> tuple[Table, ...]:
    return read_bundle(DATA)


@cache
def newest_master() -> Table:
    """The newest master table. It alone carries WMO's code and flag tables, which only ever gain figures."""
    return [table for table in bundled_tables() if table.scope.centre is None][-1]


@cache
def sequence_titles() -> dict[int, str]:
    return {int(line[:6]): line[7:] for line in _lines_of(DATA / "sequence-titles.tsv")}


def element_names() -> set[str]:
    """The six digits and the name of every element in any bundled table."""
    return {text for line in _lines_of(DATA / "elements.tsv") for text in line.split("\t", 3)[:3:2]}


def read_bundle(folder: Path) -> tuple[Table, ...]:
    elements = _File(folder / "elements.tsv", _element)
    sequences = _File(folder / "sequences.tsv", _members)
    crex_sequences = _File(folder / "crex-sequences.tsv", _members)
    figures = _File(folder / "figures.tsv", _meanings)
    tables = []
    for line in _lines_of(folder / "catalogue.tsv"):
        number, master, *scope = line.split("\t")
        tables.append(
            Table(
                Scope(int(master), *map(_optional, scope)),
                _Entries(elements, int(number)),
                _Entries(sequences, int(number)),
                _Entries(crex_sequences, int(number)),
                _Entries(figures, int(number)),
            )
        )
    return tuple(tables)


def _lines_of(path: Path) -> list[str]:
    """The lines of a file, without the first, which names the columns."""
    return path.read_text("utf-8").split("\n")[1:-1]


def _numbers(ranges: str) -> Iterator[int]:
    for part in ranges.split(","):
        first, _, last = part.partition("-")
        yield from range(int(first), int(last or first) + 1)


def _optional(field: str) -> int | None:
    return None if field == "-" else int(field)


def _element(descriptor: int, fields: list[str]) -> Element:
    name, title, unit, scale, reference, width, crex_unit, crex_scale, crex_width = fields
    bufr = int(scale), int(reference), int(width)
    crex = None if crex_width == "-" else crex_unit, _optional(crex_scale), _optional(crex_width)
    return Element(descriptor, name, title, unit, kind_of(unit), *bufr, *crex)


def _members(descriptor: int, fields: list[str]) -> Members:
    return tuple(map(int, fields[0].split()))


def _meanings(descriptor: int, fields: list[str]) -> Meanings:
    pairs = (field.split(" ", 1) for field in fields)
    return {figure: meaning for figures, meaning in pairs for figure in _numbers(figures)}
