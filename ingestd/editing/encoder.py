"""Edited records to messages, each checked by decoding it again."""

from itertools import zip_longest

from codec import DecodeError, EncodeError, Message, Tables, encode
from ingestd.decoding import BodyDecoder
from ingestd.editing.drafts import Edited


class RecordEncoder:
    def __init__(self, tables: Tables) -> None:
        # Through it, a message that holds tables serves those that follow, as it did when they were decoded.
        self._decoder = BodyDecoder(tables)

    def encode(self, edited: Edited) -> bytes:
        data = encode(edited.draft(), self._decoder.tables)
        outcome = self._decoder.decode_one(data)
        if isinstance(outcome, DecodeError):
            raise EncodeError(f"the result would not decode: {outcome}")
        _check_descriptors(edited, outcome)
        return data


def _check_descriptors(edited: Edited, message: Message) -> None:
    """A value added or removed in the wrong place would silently shift all the others."""
    for index, (record, subset) in enumerate(zip(edited.records, message.subsets, strict=True)):
        if record.descriptors in (None, subset.descriptors):
            continue
        for place, (stated, taken) in enumerate(zip_longest(record.descriptors or (), subset.descriptors)):
            if stated != taken:
                reason = f"`descriptors` has {stated or 'nothing'} for value {place}, but `encoding` gives"
                raise EncodeError(f"{reason} {taken or 'nothing'}", subset=index)
