"""Tables in the semicolon files of OPERA's radar software, which Météo-France publishes too."""

import csv
import re
from collections.abc import Iterator

from codec._descriptors import ELEMENT, SEQUENCE
from codec._tables.entries import descriptor_of, element_of, whole_number
from codec._tables.readers.contents import Contents
from codec._tables.readers.table_file import TableFile

_NEXT = r'(?:\.0+)?[ "]*[;,\t][ "]*'
ELEMENT_LINE = re.compile(rf'[ "]*0{_NEXT}\d\d?{_NEXT}\d{{1,3}}{_NEXT}(?:[^;,\t]*[;,\t]){{4}}')
SEQUENCE_LINE = re.compile(rf'[ "]*3{_NEXT}\d\d?{_NEXT}\d{{1,3}}{_NEXT}[0-3]{_NEXT}\d\d?{_NEXT}\d')

_FIGURES = re.compile(r"[0-9]+(\.0+)?")


def read_elements(file: TableFile, contents: Contents) -> None:
    """A row is F;X;Y;title;unit;scale;reference;width."""
    for number, row in _rows(file):
        if not any(map(_FIGURES.fullmatch, row[:3])) or row[7] == "0":
            continue  # This is a heading, or an entry that is only reserved.
        with file.at(number):
            title, unit, scale, reference, width = row[3:8]
            element = element_of(_descriptor(row[:3], ELEMENT), title, unit, scale, reference, width)
            contents.add_element(file, number, element)


def read_sequences(file: TableFile, contents: Contents) -> None:
    """A row is F;X;Y;F;X;Y: the sequence, in its first row only, and one member."""
    groups: list[list[tuple[int, list[str]]]] = []
    for number, row in _rows(file):
        if any(map(_FIGURES.fullmatch, row[:3])) and not (groups and groups[-1][0][1][:3] == row[:3]):
            groups.append([])
        # The rest are headings, and remarks that run on over several lines.
        if groups and any(map(_FIGURES.fullmatch, row[:6])):
            groups[-1].append((number, row))
    for rows in groups:
        number, first = rows[0]
        with file.at(number):
            members = tuple(_descriptor(row[3:6]) for _, row in rows if any(row[3:6]))
            if members:
                contents.add_sequence(file, number, _descriptor(first[:3], SEQUENCE), members)


def _rows(file: TableFile) -> Iterator[tuple[int, list[str]]]:
    """Each line is split on its own, since a remark may open a quote that it never closes."""
    first = re.search(r'^[ "]*[03](?:\.0+)?[ "]*([;,\t])', file.text, re.MULTILINE)
    delimiter = first[1] if first else ";"
    for number, line in file.lines():
        row = line.split(delimiter)
        if '"' in line:
            with file.at(number):
                row = _split_quoted(line, delimiter)
        yield number, [*map(str.strip, row), *[""] * (8 - len(row))]


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"this is not CSV: {error}") from None


def _descriptor(parts: list[str], sort: int | None = None) -> int:
    f, x, y = parts
    written = whole_number(f, "F", 0, 3), whole_number(x, "X", 0, 99), whole_number(y, "Y", 0, 999)
    return descriptor_of("{}{:02d}{:03d}".format(*written), sort)
