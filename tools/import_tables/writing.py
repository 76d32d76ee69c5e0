"""Writes tables in the form that `codec._tables.bundled` reads."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from codec._tables.table import Element, Meanings, Members, Scope, Table

Entry = TypeVar("Entry")

ELEMENT_COLUMNS = [name for name in Element._fields if name not in ("descriptor", "kind")]


def write_bundle(tables: Sequence[Table], sequence_titles: Mapping[int, str], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    catalogue = [_line([number, *table.scope]) for number, table in enumerate(tables)]
    _write(folder / "catalogue.tsv", ["table", *Scope._fields], catalogue)
    _write(
        folder / "sequence-titles.tsv",
        ["descriptor", "title"],
        list(map(_line, sorted(sequence_titles.items()))),
    )
    for name, columns, lines in (
        ("elements", ELEMENT_COLUMNS, _merge([table.elements for table in tables], _element)),
        ("sequences", ["members"], _merge([table.sequences for table in tables], _members)),
        ("crex-sequences", ["members"], _merge([table.crex_sequences for table in tables], _members)),
        ("figures", ["figures and meanings"], _merge([table.figures for table in tables], _meanings)),
    ):
        _write(folder / f"{name}.tsv", ["descriptor", "tables", *columns], lines)


def _merge(parts: Sequence[Mapping[int, Entry]], spell: Callable[[Entry], str]) -> list[str]:
    holders: dict[tuple[int, str], list[int]] = {}
    for number, entries in enumerate(parts):
        for descriptor, entry in entries.items():
            holders.setdefault((descriptor, spell(entry)), []).append(number)
    rows = sorted((descriptor, numbers, fields) for (descriptor, fields), numbers in holders.items())
    return [_line([f"{descriptor:06d}", _ranges(numbers), fields]) for descriptor, numbers, fields in rows]


def _ranges(numbers: list[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _element(element: Element) -> str:
    return _line(getattr(element, column) for column in ELEMENT_COLUMNS)


def _members(members: Members) -> str:
    return " ".join(f"{member:06d}" for member in members)


def _meanings(meanings: Meanings) -> str:
    figures: dict[str, list[int]] = {}
    for figure, meaning in sorted(meanings.items()):
        figures.setdefault(meaning, []).append(figure)
    return _line(f"{_ranges(numbers)} {meaning}" for meaning, numbers in figures.items())


def _line(fields: Iterable[object]) -> str:
    return "\t".join("-" if field is None else str(field) for field in fields)


def _write(path: Path, columns: list[str], lines: list[str]) -> None:
    path.write_bytes("".join(f"{line}\n" for line in (_line(columns), *lines)).encode())
