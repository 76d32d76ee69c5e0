"""Tables in the files of ecCodes: `element.table`, `sequence.def` and `codetables/20003.table`."""

import re
from collections.abc import Iterator

from codec._descriptors import ELEMENT, SEQUENCE
from codec._tables.entries import descriptor_of, element_of, meaning_of, with_crex_form
from codec._tables.readers.contents import Contents
from codec._tables.readers.table_file import TableFile
from codec._tables.table import UNIT_OF_KIND, Element, Kind, Members, kind_of, normal_unit

KIND_OF_TYPE = {"table": Kind.CODE, "flag": Kind.FLAGS, "string": Kind.TEXT}
# One of ECMWF's own tables has an entry that takes no bits.
PLACEHOLDER = ["CODE TABLE", "0", "0", "0"]

_SEQUENCE = re.compile(r"""\s*["']?(\w+)["']?\s*=\s*\[([^][=]*)\]""")
_FIGURE = re.compile(r"([0-9]{1,10}(?:-[0-9]+)?)(?:\s+\S+|$)\s*(.*)")


def add_elements(file: TableFile, contents: Contents) -> None:
    for line, element in read_elements(file):
        contents.add_element(file, line, element)


def add_sequences(file: TableFile, contents: Contents) -> None:
    for line, spelt, members in read_sequences(file):
        contents.add_sequence(file, line, descriptor_of(spelt), members, spelt[0] in "Dd")


def read_elements(file: TableFile) -> Iterator[tuple[int, Element]]:
    """The elements of an `element.table`, each with its line number."""
    for number, line in file.lines():
        fields = [field.strip() for field in line.split("|")]
        if fields[0].lower() == "code" or fields[4:8] == PLACEHOLDER:
            continue
        with file.at(number):
            if len(fields) < 8:
                raise ValueError(f"an element has 8 or 11 fields with | between them, not {len(fields)}")
            code, _, type_, title, unit, scale, reference, width, *crex = fields
            if type_ in KIND_OF_TYPE and kind_of(normal_unit(unit)) == Kind.NUMBER:
                unit = UNIT_OF_KIND[KIND_OF_TYPE[type_]]
            element = element_of(descriptor_of(code, ELEMENT), title, unit, scale, reference, width)
            element = with_crex_form(element, *[*crex, "", "", ""][:3])
        yield number, element


def read_sequences(file: TableFile) -> Iterator[tuple[int, str, Members]]:
    """The line number, the sequence as it is spelt, and its members."""
    text = re.sub("#.*", "", file.text).rstrip()
    at = counted = 0
    number = 1
    while at < len(text):
        match = _SEQUENCE.match(text, at)
        start = match.start(1) if match else len(text) - len(text[at:].lstrip())
        number, counted = number + text.count("\n", counted, start), start
        if not match:
            raise file.error(number, 'a sequence is written "301001" = [ 001001, 001002 ]')
        with file.at(number):
            descriptor_of(match[1], SEQUENCE)
            members = tuple(map(descriptor_of, re.findall(r"""[^\s,"']+""", match[2])))
            if not members:
                raise ValueError("a sequence needs at least one member")
        yield number, match[1], members
        at = match.end()


def read_figures(file: TableFile) -> dict[int, str]:
    meanings: dict[int, str] = {}
    for number, line in file.lines():
        match = _FIGURE.fullmatch(line.lstrip())
        if not match:
            raise file.error(number, "a line holds the figure twice and then its meaning: 1 1 MANNED")
        meanings.update(meaning_of(match[1], match[2]))
    return meanings
