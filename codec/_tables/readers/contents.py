"""What the readers fill: the entries of one table, each of which may be defined only once."""

from codec._descriptors import spell_bufr, spell_crex
from codec._tables.readers.table_file import TableFile
from codec._tables.table import Element, Members, Scope, Table


class Contents:
    """The entries that have been read so far. A second definition that differs is a fault of its file."""

    def __init__(self) -> None:
        self.elements: dict[int, Element] = {}
        self.sequences: dict[int, Members] = {}
        self.crex_sequences: dict[int, Members] = {}
        self.figures: dict[int, dict[int, str]] = {}
        self.mnemonics: dict[int, str] = {}
        self._places: dict[tuple[bool, int], tuple[TableFile, int]] = {}

    def add_element(self, file: TableFile, line: int, element: Element) -> None:
        first = self.elements.setdefault(element.descriptor, element)
        same = first is element or first.packing == element.packing
        self._note_place(file, line, element.descriptor, False, same)

    def add_sequence(
        self, file: TableFile, line: int, descriptor: int, members: Members, crex: bool = False
    ) -> None:
        first = (self.crex_sequences if crex else self.sequences).setdefault(descriptor, members)
        self._note_place(file, line, descriptor, crex, first == members)

    def add_meanings(self, descriptor: int, meanings: dict[int, str]) -> None:
        if meanings:
            self.figures.setdefault(descriptor, {}).update(meanings)

    def table(self) -> Table:
        return Table(
            Scope(), self.elements, self.sequences, self.crex_sequences, self.figures, self.mnemonics
        )

    def _note_place(self, file: TableFile, line: int, descriptor: int, crex: bool, same: bool) -> None:
        first_file, first_line = self._places.setdefault((crex, descriptor), (file, line))
        if not same:
            spelt = spell_crex(descriptor) if crex else spell_bufr(descriptor)
            file.fault(
                line, f"{spelt} is defined in another way in {first_file.path.name}, line {first_line}"
            )
