"""Tables in the tab-separated files of libDWD, the library of the German weather service."""

import re

from codec._descriptors import ELEMENT, SEQUENCE
from codec._tables.entries import descriptor_of, element_of, meaning_of
from codec._tables.readers.contents import Contents
from codec._tables.readers.table_file import TableFile

ELEMENT_LINE = re.compile(r"0\d{5}\t[ACFN]\t[^\t]*\t *-?\d+\t *-?\d+\t *\d+\t")
SEQUENCE_LINE = re.compile(r"3\d{5}\t[0-3]\d{5}$")
FIGURE_LINE = re.compile(r"0\d{5}\t[CF]\t\d+\t\d*\t\D")

_UNIT_OF_TYPE = {"A": "CCITT IA5", "C": "code table", "F": "flag table"}


def read_elements(file: TableFile, contents: Contents) -> None:
    """A line has the descriptor, type, unit, scale, reference, width and title."""
    for number, line in file.lines():
        with file.at(number):
            fields = line.split("\t")
            if len(fields) < 7:
                raise ValueError(f"an element has 7 fields with tabs between them, not {len(fields)}")
            code, type_, unit, scale, reference, width, title = fields[:7]
            unit = _UNIT_OF_TYPE.get(type_, unit)
            element = element_of(descriptor_of(code, ELEMENT), title, unit, scale, reference, width)
            contents.add_element(file, number, element)


def read_sequences(file: TableFile, contents: Contents) -> None:
    """A line has one member, and before it the sequence, which may be left out after its first line."""
    groups: list[tuple[int, str, list[str]]] = []
    for number, line in file.lines():
        sequence, _, member = line.partition("\t")
        if not groups or sequence not in ("", groups[-1][1]):
            groups.append((number, sequence, []))
        groups[-1][2].append(member)
    for number, sequence, members in groups:
        with file.at(number):
            descriptor = descriptor_of(sequence, SEQUENCE)
            contents.add_sequence(file, number, descriptor, tuple(map(descriptor_of, members)))


def read_figures(file: TableFile, contents: Contents) -> None:
    """A line has the descriptor, type, first figure, last figure, and the meaning in up to three parts."""
    for number, line in file.lines():
        with file.at(number):
            code, _, first, last, *parts = (line + "\t" * 3).split("\t")
            meanings = meaning_of(f"{first}-{last or first}", "; ".join(filter(None, parts)))
            contents.add_meanings(descriptor_of(code, ELEMENT), meanings)
