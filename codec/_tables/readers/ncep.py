"""Tables in NCEP's two forms: the master tables of its library, and the mnemonic (DX) table of a data set."""

import re
from collections.abc import Iterator

from codec._descriptors import ELEMENT, SEQUENCE
from codec._tables.entries import descriptor_of, element_of, meaning_of
from codec._tables.readers.contents import Contents
from codec._tables.readers.table_file import TableFile
from codec._tables.table import Element, Kind, is_local

ELEMENT_LINE = re.compile(r"\s*0-\d\d-\d{3} *\|(?:[^|]*\|){4}")
SEQUENCE_LINE = re.compile(r"\s*3-\d\d-\d{3} *\|")
FIGURE_LINE = re.compile(r"\s*0-\d\d-\d{3} *\|[^|]*; *(?:CODE|FLAG)")
MNEMONIC_LINE = re.compile(r"\| *(?:MNEMONIC *\| *NUMBER|[\w.]{1,8} *\| *[A03]\d{5}) *\|")

# The library wraps each subset in these, and a mnemonic table does not list them.
FRAME = {
    63000: Element(63000, "bytcnt", "BYTCNT", "BYTES", Kind.NUMBER, 0, 0, 16),
    63255: Element(63255, "bitpad", "BITPAD", "NONE", Kind.NUMBER, 0, 0, 1),
}
_FACTOR_OF_BRACKET = {"<": 31000, "{": 31001, "[": 31001, "(": 31002}
_MEMBER = re.compile(r'([<{\[(]?)([\w.]+)[>}\])]?|"([\w.]+)"(\d{1,3})')
_NUMBER = re.compile(r"[A03]\d{5}")
_OPERATOR = re.compile(r"2\d{5}")


def read_elements(file: TableFile, contents: Contents) -> None:
    """A line is F-XX-YYY | scale | reference | width | unit | mnemonic ; code ; title."""
    for number, fields in _rows(file):
        with file.at(number):
            if len(fields) < 6:
                raise ValueError(f"an element has 6 fields with | between them, not {len(fields)}")
            code, scale, reference, width, unit, names = fields[:6]
            mnemonic, *rest = names.split(";", 2)
            title = rest[-1].strip() if rest else ""
            element = element_of(
                descriptor_of(code, ELEMENT), title or mnemonic, unit, scale, reference, width
            )
            contents.add_element(file, number, element)
            if is_local(element.descriptor):
                contents.mnemonics[element.descriptor] = mnemonic.strip()


def read_sequences(file: TableFile, contents: Contents) -> None:
    for number, code, rows in _groups(file):
        with file.at(number):
            if not rows:
                raise ValueError("a sequence needs at least one member")
            members = tuple(descriptor_of(row[0].rstrip("> ")) for row in rows)
            contents.add_sequence(file, number, descriptor_of(code, SEQUENCE), members)


def read_figures(file: TableFile, contents: Contents) -> None:
    for number, code, rows in _groups(file):
        if any("=" in row[0] for row in rows):
            continue  # These meanings depend on another element.
        with file.at(number):
            for figure, *meaning in rows:
                contents.add_meanings(
                    descriptor_of(code, ELEMENT), meaning_of(figure.rstrip("> "), " ".join(meaning))
                )


def _rows(file: TableFile) -> Iterator[tuple[int, list[str]]]:
    for number, line in file.lines():
        if "|" in line and not line.lstrip().startswith("Table"):
            yield number, [field.strip() for field in line.split("|")]


def _groups(file: TableFile) -> list[tuple[int, str, list[list[str]]]]:
    """Each line that starts with a descriptor, and the rows under it."""
    groups: list[tuple[int, str, list[list[str]]]] = []
    for number, (first, *rest) in _rows(file):
        if first:
            groups.append((number, first, []))
        elif groups:
            groups[-1][2].append(rest)
    return groups


def read_mnemonics(file: TableFile, contents: Contents) -> None:
    """The three parts of a DX table give each mnemonic its number, and then its members or its packing."""
    declared: dict[str, tuple[int, str]] = {}
    sequences: dict[str, tuple[int, list[str]]] = {}
    for number, (_, mnemonic, *fields) in _rows(file):
        if not fields or not mnemonic.strip("-") or mnemonic == "MNEMONIC" or " " in mnemonic:
            continue
        with file.at(number):
            if len(fields) > 1 and _NUMBER.fullmatch(fields[0]):
                declared[mnemonic] = descriptor_of(fields[0].replace("A", "3")), fields[1]
                continue
            descriptor, title = _declaration(mnemonic, declared)
            if descriptor >= 300000:
                sequences.setdefault(mnemonic, (number, []))[1].extend(fields[0].split())
            elif len(fields) < 4:
                raise ValueError(f"{mnemonic} needs a scale, a reference, a width and a unit")
            else:
                contents.add_element(file, number, element_of(descriptor, title, fields[3], *fields[:3]))
                contents.mnemonics[descriptor] = mnemonic
    for mnemonic, (number, written) in sequences.items():
        with file.at(number):
            members = tuple(member for each in written for member in _members(each, declared))
            contents.add_sequence(file, number, declared[mnemonic][0], members)
    contents.elements.update(FRAME)


def _members(written: str, declared: dict[str, tuple[int, str]]) -> tuple[int, ...]:
    if _OPERATOR.fullmatch(written):
        return (int(written),)
    match = _MEMBER.fullmatch(written)
    if not match:
        raise ValueError(f"{written!r} is not a mnemonic, with or without a replication")
    bracket, mnemonic, repeated, times = match.groups()
    descriptor, _ = _declaration(mnemonic or repeated, declared)
    if repeated:
        return 101000 + int(times), descriptor
    return (101000, _FACTOR_OF_BRACKET[bracket], descriptor) if bracket else (descriptor,)


def _declaration(mnemonic: str, declared: dict[str, tuple[int, str]]) -> tuple[int, str]:
    """A mnemonic such as .DTH.... is used with the name of the following value, as in .DTHMXTM."""
    if mnemonic in declared:
        return declared[mnemonic]
    for name, declaration in declared.items():
        if name.startswith(".") and mnemonic.startswith(name.rstrip(".")):
            return declaration
    raise ValueError(f"the mnemonic {mnemonic} has no number in the first part of the table")
