"""The `encoding` member that `decode --full` adds to a flat record."""

from orjson import dumps

from codec import Message
from codec._draft import outline


def encoding_members(message: Message) -> list[bytes]:
    """For each subset, what the encoder needs beyond the record, as a JSON member."""
    draft = outline(message)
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
