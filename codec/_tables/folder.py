"""The table files of one folder, gathered into one table."""

import re
from collections.abc import Iterable
from pathlib import Path

from codec._descriptors import spell_bufr
from codec._tables import eccodes_form, wmo_form
from codec._tables.element import Element
from codec._tables.entries import descriptor_of
from codec._tables.table import Members, Scope, Table
from codec._tables.table_file import TableFile

CODE_TABLE_FILE = re.compile(r"([0-9]{1,6})\.table")


def read_folder(files: Iterable[Path]) -> Table:
    """Files that are no tables, such as notes, are passed over."""
    contents = _Contents()
    for path in files:
        suffix = path.suffix.lower()
        if match := CODE_TABLE_FILE.fullmatch(path.name):
            contents.figures[int(match[1])] = eccodes_form.read_figures(TableFile.read(path))
        elif path.name.lower().endswith("element.table"):
            file = TableFile.read(path)
            contents.add_elements(file, eccodes_form.read_elements(file))
        elif path.name.lower().endswith("sequence.def"):
            file = TableFile.read(path)
            contents.add_sequences(file, eccodes_form.read_sequences(file))
        elif suffix in (".csv", ".tsv", ".txt"):
            contents.add_sheet(wmo_form.Sheet(TableFile.read(path)))
    return Table(Scope(), contents.elements, contents.sequences, contents.crex_sequences, contents.figures)


class _Contents:
    def __init__(self) -> None:
        self.elements: dict[int, Element] = {}
        self.sequences: dict[int, Members] = {}
        self.crex_sequences: dict[int, Members] = {}
        self.figures: dict[int, dict[int, str]] = {}
        self._places: dict[tuple[bool, int], str] = {}

    def add_sheet(self, sheet: wmo_form.Sheet) -> None:
        self.add_elements(sheet.file, wmo_form.read_elements(sheet))
        self.add_sequences(sheet.file, wmo_form.read_sequences(sheet))
        for descriptor, figure, meaning in wmo_form.read_figures(sheet):
            self.figures.setdefault(descriptor, {})[figure] = meaning

    def add_elements(self, file: TableFile, elements: Iterable[tuple[int, Element]]) -> None:
        for line, element in elements:
            same = self.elements.setdefault(element.descriptor, element).packing == element.packing
            self._note_place((False, element.descriptor), same, spell_bufr(element.descriptor), file, line)

    def add_sequences(self, file: TableFile, sequences: Iterable[tuple[int, str, Members]]) -> None:
        for line, spelt, members in sequences:
            descriptor, crex = descriptor_of(spelt), spelt[0] in "Dd"
            same = (self.crex_sequences if crex else self.sequences).setdefault(
                descriptor, members
            ) == members
            self._note_place((crex, descriptor), same, spelt, file, line)

    def _note_place(self, key: tuple[bool, int], same: bool, spelt: str, file: TableFile, line: int) -> None:
        first = self._places.setdefault(key, f"{file.path.name}, line {line}")
        if not same:
            raise file.error(line, f"{spelt} is defined in another way in {first}")
