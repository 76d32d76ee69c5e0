"""Tables that arrive as data: the text values of class 0, in WMO's form or NCEP's."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from codec._descriptors import ELEMENT, split
from codec._errors import DecodeError
from codec._tables.entries import descriptor_of, element_of, meaning_of
from codec._tables.selection import with_released_names
from codec._tables.table import Element, Members, Scope, Table, is_local

if TYPE_CHECKING:
    from codec._message import Message, Subset

F, X, Y, TITLE, TITLE_CONTINUED, UNIT, SCALE_SIGN, SCALE, REFERENCE_SIGN, REFERENCE, WIDTH = range(10, 21)
FIGURES, MEMBER = (24, 26), 30
TITLE_LINE = 32
# All that the one-octet count of WMO's form can hold.
MAX_MEMBERS = 255

# NCEP's sequences that replicate the descriptor after them.
NCEP_REPLICATIONS = {
    360001: (101000, 31002),
    360002: (101000, 31001),
    360003: (101000, 31001),
    360004: (101000, 31000),
}
_NCEP_MNEMONIC = re.compile(r"(?=[\w.]+ +\S)[\w. ]{8} (?=\S)(?:TABLE B ENTRY - )?")
NCEP_SEQUENCE_TITLE = "205064"

Fields = list[tuple[int, str]]


def extend(known: Table | None, message: Message, room: int) -> Table:
    """`known` and what `message` defines. Raises DecodeError for a bad entry, or past `room` entries."""
    defined = _TableMessage(room, NCEP_SEQUENCE_TITLE in message.descriptors)
    for index, subset in enumerate(message.subsets):
        try:
            defined.read(subset)
        except DecodeError:
            raise
        except ValueError as error:
            raise DecodeError(f"a table entry cannot be used: {error}", "tables", subset=index) from None
    scope = Scope(message.master_table, centre=message.centre)
    known = known or Table(scope, {}, {}, {}, {})
    elements = with_released_names(Table(scope, defined.elements, {}, {}, {})).elements
    everything = {**known.sequences, **defined.sequences}
    sequences = {d: _spliced(members, everything) for d, members in defined.sequences.items()}
    crex = message.form == "CREX"
    table = Table(
        scope,
        {**known.elements, **elements},
        {**known.sequences, **({} if crex else sequences)},
        {**known.crex_sequences, **(sequences if crex else {})},
        {**known.figures, **defined.figures},
        {**known.mnemonics, **defined.mnemonics},
    )
    _check_room(table.size, room)
    return table


class _TableMessage:
    def __init__(self, room: int, from_ncep: bool) -> None:
        self.elements: dict[int, Element] = {}
        self.sequences: dict[int, Members] = {}
        self.figures: dict[int, dict[int, str]] = {}
        self.mnemonics: dict[int, str] = {}
        self._room = room
        self._from_ncep = from_ncep

    def read(self, subset: Subset) -> None:
        from_ncep = self._from_ncep or NCEP_SEQUENCE_TITLE in subset.descriptors
        for fields in _entries(subset):
            if fields[0][0] == MEMBER:
                self._add_figures(fields)
            else:
                self._add_definition(fields, from_ncep)
            _check_room(len(self.elements) + len(self.sequences) + len(self.figures), self._room)

    def _add_definition(self, fields: Fields, from_ncep: bool) -> None:
        field = dict.fromkeys(range(F, WIDTH + 1), "") | dict(fields)
        f, x, y = (field[part].strip() for part in (F, X, Y))
        if not f + x + y:
            return
        descriptor = descriptor_of(f + x.zfill(2) + y.zfill(3))
        # Table messages and replication rest on these, so a sender may not change them.
        if split(descriptor)[1] in (0, 31) and not is_local(descriptor):
            return
        try:
            if split(descriptor)[0] == ELEMENT:
                self._add_element(descriptor, field, from_ncep)
            else:
                self.sequences[descriptor] = _members(descriptor, fields, from_ncep)
        except ValueError as error:
            raise ValueError(f"in {descriptor:06d}, {error}") from None

    def _add_element(self, descriptor: int, field: dict[int, str], from_ncep: bool) -> None:
        title = field[TITLE].ljust(TITLE_LINE) + field[TITLE_CONTINUED]
        if from_ncep and (mnemonic := _NCEP_MNEMONIC.match(title)):
            self.mnemonics[descriptor], title = title.split()[0], title[mnemonic.end() :]
        scale, reference = field[SCALE_SIGN] + field[SCALE], field[REFERENCE_SIGN] + field[REFERENCE]
        self.elements[descriptor] = element_of(descriptor, title, field[UNIT], scale, reference, field[WIDTH])

    def _add_figures(self, fields: Fields) -> None:
        meanings = self.figures.setdefault(descriptor_of(fields[0][1], ELEMENT), {})
        for (_, figure), (_, meaning) in zip(fields[1::2], fields[2::2], strict=False):
            if figure.strip().isdigit():
                meanings.update(meaning_of(figure, meaning))


def _entries(subset: Subset) -> Iterator[Fields]:
    """An entry of Table B or D starts at its F, and a code table at the descriptor before its figures."""
    fields = [
        (code, value if isinstance(value, str) else "")
        for code, value in zip(map(int, subset.descriptors), subset.values, strict=True)
        if F <= code <= MEMBER
    ]
    starts = [
        at
        for at, (code, _) in enumerate(fields)
        if code == F or (code == MEMBER and at + 1 < len(fields) and fields[at + 1][0] in FIGURES)
    ]
    for start, end in zip(starts, [*starts[1:], len(fields)], strict=False):
        yield fields[start:end]


def _members(descriptor: int, fields: Fields, from_ncep: bool) -> Members:
    written = [value for code, value in fields if code == MEMBER]
    if descriptor < 300000:
        raise ValueError("only elements and sequences can be defined")
    # NCEP lists its processing steps as sequences with no members.
    if len(written) > MAX_MEMBERS or not (written or from_ncep):
        raise ValueError(f"a sequence has from 1 to {MAX_MEMBERS} members, not {len(written)}")
    return tuple(map(descriptor_of, written))


def _spliced(members: Members, sequences: dict[int, Members]) -> Members:
    spliced: list[int] = []
    for member in members:
        ncep = NCEP_REPLICATIONS.get(member)
        spliced += ncep if ncep and sequences.get(member, ncep) == ncep else (member,)
    return tuple(spliced)


def _check_room(entries: int, room: int) -> None:
    if entries > room:
        reason = "this stream has sent more table entries than the limit allows (limits.learnt_entries)"
        raise DecodeError(reason, "limit")
