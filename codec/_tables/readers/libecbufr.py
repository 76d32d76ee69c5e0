"""Tables in the files of libecbufr, the library of Environment and Climate Change Canada."""

import re
from itertools import pairwise

from codec._descriptors import ELEMENT, SEQUENCE
from codec._tables.entries import descriptor_of, element_of
from codec._tables.readers.contents import Contents
from codec._tables.readers.table_file import TableFile

ELEMENT_LINE = re.compile(r"0\d{5}  \S.{40,}\d +-?\d+ +\d+")
SEQUENCE_LINE = re.compile(r"3\d{5}(?: +[0-3]\d{5})+$")

# Where the descriptor, title, unit, scale, reference and width start, unless the first line marks them.
_COLUMNS = (0, 8, 52, 63, 66, 78)
_RULER = re.compile(r"\s*((?:\*[^*\n]+){6,7})\n")


def read_elements(file: TableFile, contents: Contents) -> None:
    ruler = _RULER.match(file.text)
    columns = [at for at, mark in enumerate(ruler[1]) if mark == "*"][:6] if ruler else _COLUMNS
    for number, line in file.lines():
        if not line[0].isdigit() or line.endswith("-"):
            continue  # A hyphen marks an entry that is withdrawn.
        with file.at(number):
            code, title, unit, scale, reference = (line[start:end] for start, end in pairwise(columns))
            if line[columns[-1] - 1 : columns[-1] + 1].isdigit():
                raise ValueError("the reference value runs into the column of the width")
            width = line[columns[-1] :].strip().partition(" ")[0]
            if width == "0":
                continue  # The descriptor is only reserved.
            element = element_of(descriptor_of(code, ELEMENT), title, unit, scale, reference, width)
            contents.add_element(file, number, element)


def read_sequences(file: TableFile, contents: Contents) -> None:
    """A line has the sequence and then all its members."""
    groups: list[tuple[int, list[str]]] = []
    for number, line in file.lines():
        if line[0].isdigit():
            groups.append((number, line.split()))
        elif groups and line.lstrip()[0].isdigit():
            groups[-1][1].extend(line.split())
    for number, (sequence, *members) in groups:
        with file.at(number):
            if not members:
                raise ValueError("a sequence needs at least one member")
            descriptor = descriptor_of(sequence, SEQUENCE)
            contents.add_sequence(file, number, descriptor, tuple(map(descriptor_of, members)))
