"""Writes a draft as CREX, edition 1 or 2: its values as groups, and the sections around them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from codec._crex.plan import CrexPlan
from codec._descriptors import spell_crex
from codec._draft import Draft
from codec._errors import EncodeError
from codec._kernel import Program
from codec._limits import Limits
from codec._tables import Kind, Tables
from codec._writer import ValueWriter, header_field, in_utc, nearest

if TYPE_CHECKING:
    from codec._draft import Given

LINE_END = b"\r\r\n"
LINE_LENGTH = 67
"""The GTS allows 69 characters, and a subset's last line needs two for its end."""
COUNT = 31002


class GroupWriter(ValueWriter):
    """The writer of one CREX subset, as a group of characters for each value."""

    def __init__(self, program: Program, values: Sequence[Given], subset: int) -> None:
        super().__init__(program, [values], subset)
        self.groups: list[bytes] = []

    def write(
        self,
        step: int,
        descriptor: int,
        kind: int,
        width: int,
        scale: int,
        reference: int,
        may_be_missing: bool,
    ) -> int:
        [value] = self._take(descriptor)
        if value is None and descriptor != COUNT:
            self.groups.append(b"/" * width)
            return 0
        if kind == Kind.TEXT:
            self.groups.append(self._text(value, width))
            return 0
        rule = self._program.plan.steps[step].crex
        assert rule is not None
        figures = nearest(rule.from_bufr_unit(self._exact(value)))
        digits = format(abs(figures), f"0{width}{'o' if kind == Kind.FLAGS else 'd'}")
        if len(digits) > width or (figures < 0 and kind != Kind.NUMBER):
            raise self._refuse(value, f"does not fit in {width} figures")
        self.groups.append(b"-" * (figures < 0) + digits.encode())
        return figures if descriptor == COUNT else 0

    def _text(self, value: Given, width: int) -> bytes:
        octets = self._octets(value, width)
        if not octets.strip(b"/") or octets.startswith((b" ", b"++")) or min(octets) < ord(" "):
            rule = "CREX text cannot be blank or all solidi, begin with a blank or ++, or break a line"
            raise self._refuse(value, f"would not read back: {rule}")
        return octets.ljust(width)


def write_crex(draft: Draft, descriptors: Sequence[int], tables: Tables, limits: Limits) -> bytes:
    if draft.edition not in (None, 1, 2):
        raise EncodeError(f"there is no CREX edition {draft.edition!r}", "unsupported")
    if draft.compressed:
        raise EncodeError("CREX has no compression", "unsupported")
    if draft.section2 is not None and b"++" in draft.section2 + b"+":
        raise EncodeError("the text after SUPP cannot hold ++, or end in +")
    header = _edition_1(draft) if draft.edition == 1 else _edition_2(draft)
    origin = (
        [None] * 4
        if draft.edition == 1
        else [_bufr_version(draft), *_centre(draft), draft.local_table_version]
    )
    selected = tables.select_crex(draft.master_table, draft.table_version, *origin)
    program = Program(CrexPlan(descriptors, selected, limits))
    listed = [*header, *map(spell_crex, descriptors), *["E"] * draft.check_digits]
    subsets = [
        _subset(program, values, index, draft.check_digits) for index, values in enumerate(draft.subsets)
    ]
    sections = [b"CREX", _lines(word.encode() for word in listed), (b"+" + LINE_END).join(subsets)]
    if draft.section2 is not None:
        sections.append(b"SUPP " + draft.section2)
    return (b"++" + LINE_END).join([*sections, b"7777"])


def _subset(program: Program, values: Sequence[Given], index: int, check_digits: bool) -> bytes:
    writer = GroupWriter(program, values, index)
    writer.walk()
    if not writer.groups:
        raise EncodeError("CREX cannot hold a subset with no values", subset=index)
    if check_digits:
        return _lines(b"%d%b" % (number % 10, group) for number, group in enumerate(writer.groups))
    return _lines(writer.groups)


def _lines(groups: Iterable[bytes]) -> bytes:
    lines: list[bytes] = []
    for group in groups:
        if lines and len(lines[-1]) + 1 + len(group) <= LINE_LENGTH:
            lines[-1] += b" " + group
        else:
            lines.append(group)
    return LINE_END.join(lines)


def _figures(name: str, value: int | None, width: int, missing: int | None = None) -> str:
    return f"{header_field(name, value, 10**width - 1, missing):0{width}d}"


def _tables_group(draft: Draft, edition: int) -> str:
    master, version = (
        _figures("master_table", draft.master_table, 2),
        _figures("table_version", draft.table_version, 2),
    )
    return f"T{master}{edition:02d}{version}"


def _edition_1(draft: Draft) -> list[str]:
    return [_tables_group(draft, 1), "A" + _figures("category", draft.category, 3)]


def _bufr_version(draft: Draft) -> int:
    return draft.table_version if draft.bufr_table_version is None else draft.bufr_table_version


def _centre(draft: Draft) -> tuple[int, int]:
    return header_field("centre", draft.centre, 99999, 65535), header_field(
        "subcentre", draft.subcentre, 999, 0
    )


def _edition_2(draft: Draft) -> list[str]:
    bufr_version = _figures("bufr_table_version", _bufr_version(draft), 2)
    centre, subcentre = _centre(draft)
    year, month, day, hour, minute = in_utc(draft.time).timetuple()[:5] if draft.time else (0,) * 5
    return [
        _tables_group(draft, 2)
        + bufr_version
        + _figures("local_table_version", draft.local_table_version, 2, 0),
        "A" + _figures("category", draft.category, 3) + _figures("subcategory", draft.subcategory, 3, 255),
        f"P{centre:05d}{subcentre:03d}",
        "U" + _figures("update", draft.update, 2, 0),
        "S" + _figures("number of subsets", len(draft.subsets), 3),
        f"Y{year:04d}{month:02d}{day:02d}",
        f"H{hour:02d}{minute:02d}",
    ]
