"""A message that is still to be written."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Literal

from codec._message import Message

if TYPE_CHECKING:
    from decimal import Decimal

    Given = int | float | Decimal | str | None

DEFAULT_TABLE_VERSION = 42
"""The last number that BUFR and CREX tables share."""


@dataclass
class Draft:
    """A message for `encode` to write. A header field that is None is written as missing, or left out."""

    descriptors: Sequence[str]
    """Unexpanded, in either spelling: 301001 or D01001."""
    subsets: Sequence[Sequence[Given]]
    """For each subset, its values as `Subset.values` has them: in BUFR units, counts included."""
    _: KW_ONLY
    form: Literal["BUFR", "CREX"] = "BUFR"
    edition: int | None = None
    """By default the newest: 4 for BUFR, 2 for CREX."""
    category: int = 0
    subcategory: int | None = None
    local_subcategory: int | None = None
    centre: int | None = None
    subcentre: int | None = None
    update: int | None = None
    time: datetime | None = None
    """Taken as UTC if it has no zone."""
    master_table: int = 0
    table_version: int = DEFAULT_TABLE_VERSION
    local_table_version: int | None = None
    section2: bytes | None = None
    """BUFR's optional section, or the text after SUPP in CREX."""

    # BUFR only
    compressed: bool = False
    observed: bool = True
    local_octets: bytes = b""
    """The end of section 1, which is the centre's own."""
    references: Sequence[Sequence[int]] = ()
    """For each subset, the new reference values that operator 203 defines, in order."""

    # CREX only
    check_digits: bool = False
    bufr_table_version: int | None = None

    @classmethod
    def of(cls, message: Message) -> Draft:
        """A copy of a decoded message, to change and write again."""
        draft = header_draft(message)
        draft.subsets = [subset.values for subset in message.subsets]
        return draft


def header_draft(message: Message) -> Draft:
    """A draft with the message's header and descriptors, and no values."""
    draft = Draft(
        message.descriptors,
        (),
        form="CREX" if message.form == "CREX" else "BUFR",
        edition=message.edition,
        category=message.category,
        subcategory=message.subcategory,
        local_subcategory=message.local_subcategory,
        centre=message.centre,
        subcentre=message.subcentre,
        update=message.update,
        time=message.time,
        master_table=message.master_table,
        table_version=message.table_version,
        local_table_version=message.local_table_version,
        section2=message.section2,
        compressed=message.compressed,
        observed=message.observed,
    )
    if message.form == "CREX":
        draft.check_digits, draft.bufr_table_version = message._check_digits, message._bufr_table_version
    else:
        draft.local_octets, draft.references = _local_octets(message), _references(message)
    return draft


def _local_octets(message: Message) -> bytes:
    standard = {4: 22, 3: 17, 2: 17}.get(message.edition, 18)
    return message._data[message._starts[1] + standard : message._starts[2]]


def _references(message: Message) -> list[list[int]]:
    if not message._references:
        return []
    by_subset: list[list[int]] = [[] for _ in range(message.subset_count)]
    for subset, reference in message._references:
        by_subset[subset].append(reference)
    return by_subset[:1] * message.subset_count if message.compressed else by_subset
