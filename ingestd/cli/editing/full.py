"""The `encoding` member that `decode --full` adds to a flat record."""

from collections.abc import Iterator

from orjson import dumps

from codec import Message
from codec._draft import header_draft
from codec._records import Origin, View, records
from codec._records.view import selected_subsets


def full_records(message: Message, origin: Origin, view: View) -> Iterator[bytes]:
    members = _encoding_members(message)
    subsets = selected_subsets(message, view.selection)
    for subset, record in zip(subsets, records(message, origin, view), strict=True):
        yield b"%b%b}" % (record[:-1], members[subset])


def _encoding_members(message: Message) -> list[bytes]:
    """For each subset, what the encoder needs beyond the record."""
    draft = header_draft(message)
    shared = {
        "descriptors": draft.descriptors,
        "master_table": draft.master_table,
        "section2": None if draft.section2 is None else draft.section2.hex(),
    }
    if draft.form == "CREX":
        shared |= {"check_digits": draft.check_digits, "bufr_table_version": draft.bufr_table_version}
    else:
        shared |= {"compressed": draft.compressed, "observed": draft.observed}
        shared |= {"local_octets": draft.local_octets.hex()}
    if not draft.references:
        return [b',"encoding":' + dumps(shared)] * message.subset_count
    return [b',"encoding":' + dumps({**shared, "references": given}) for given in draft.references]
