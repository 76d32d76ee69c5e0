"""Tables in the fixed columns of ECMWF's BUFRDC, which wreport and DB-All.e use too."""

import re
from functools import lru_cache

from codec._descriptors import ELEMENT, SEQUENCE
from codec._tables.entries import REMEMBERED, descriptor_of, element_of, meaning_of, with_crex_form
from codec._tables.readers.contents import Contents
from codec._tables.readers.table_file import TableFile
from codec._tables.table import Element

ELEMENT_LINE = re.compile(r" ?[0B]\d{5} \S.{85,}\d +-?\d+ +\d")
SEQUENCE_LINE = re.compile(r" ?([3D]\d{5}) *(\d{1,3}) ([0-3BRCD]\S{5})(?: |$)")
FIGURE_LINE = re.compile(r"(?:(\d{6}) \d{4}| {11}) (\d{4,8}) \d\d(?: (.*)|$)")

# The title and the unit have fixed widths. The numbers are told apart by their blanks and signs.
_ELEMENT = re.compile(
    r"(\S{6}) (.{65})(.{24}) *(\S+?)(?: +|(?=-))((?:- +)?\S+) +(\S+)(?: (.{24}) *(\S+) +(\S+).*| .*)?"
)
_MEANING_WIDTH = 60


def read_elements(file: TableFile, contents: Contents) -> None:
    for number, line in file.lines():
        with file.at(number):
            if element := _element(line.strip()):
                contents.add_element(file, number, element)


@lru_cache(REMEMBERED)
def _element(line: str) -> Element | None:
    """None for an entry that only reserves its descriptor."""
    line = re.sub(r"(\^M?)+$", "", line).rstrip()  # An editor once spelt out the carriage returns.
    if not line.isascii() and line[71:72] != " ":  # The columns of this line count the octets of UTF-8.
        line = re.sub(r"^.*?(?=  )", lambda title: title[0].ljust(len(title[0].encode())), line)
    match = _ELEMENT.fullmatch(line)
    if not match:
        raise ValueError(
            "an element has a title of 64 characters, a unit of 24, a scale, a reference and a width"
        )
    code, title, unit, scale, reference, width, *crex = match.groups("")
    if width == "0":
        return None
    return with_crex_form(
        element_of(descriptor_of(code, ELEMENT), title, unit, scale, reference, width), *crex
    )


def read_sequences(file: TableFile, contents: Contents) -> None:
    """The first line has the sequence, the count of its members and the first of them. The others follow."""
    groups: list[tuple[int, str, int, list[str]]] = []
    for number, line in file.lines():
        if not line.startswith("   ") and (match := SEQUENCE_LINE.match(line)):
            groups.append((number, match[1], int(match[2]), [match[3]]))
        elif groups:
            groups[-1][3].append(line.split()[0])
    for number, spelt, count, members in groups:
        with file.at(number):
            if len(members) != count:
                raise ValueError(f"{spelt} states {count} members, but has {len(members)}")
            sequence = descriptor_of(spelt, SEQUENCE)
            contents.add_sequence(file, number, sequence, tuple(map(descriptor_of, members)), spelt[0] == "D")


def read_figures(file: TableFile, contents: Contents) -> None:
    """A long meaning is cut, even within a word, and runs on in the next lines."""
    entries: list[tuple[int, str, list[str]]] = []
    descriptor = 0
    for _, line in file.lines():
        if match := FIGURE_LINE.match(line):
            descriptor = int(match[1] or descriptor)
            entries.append((descriptor, match[2], [match[3] or ""]))
        elif entries:
            entries[-1][2].append(line[len(entries[-1][1]) + 16 :])
    for descriptor, figure, parts in entries:
        meaning = "".join(part.ljust(_MEANING_WIDTH) for part in parts)
        contents.add_meanings(descriptor, meaning_of(figure, meaning))
