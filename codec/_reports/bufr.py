"""The settled reports as BUFR: messages end to end, with no heading or padding."""

from collections.abc import Callable, Sequence
from typing import IO

from codec._convert import convert
from codec._decode import BUNDLED, decode
from codec._draft import header_draft
from codec._encode import encode
from codec._errors import CodecError
from codec._message import Message
from codec._reports.collection import Collection, Entry
from codec._tables import Tables


def write_bufr(
    collection: Collection, file: IO[bytes], tables: Tables, warn: Callable[[str], object]
) -> None:
    """Messages keep the order in which they came. `tables` are those that every sender started with."""
    collection.drop_superseded()
    definitions = collection.table_messages[::-1]
    for entry in sorted(collection.entries, key=lambda each: each.arrival):
        if entry.chosen is not None and not entry.chosen:
            continue
        own_tables = tables if isinstance(entry.source, Message) else entry.source[2] or BUNDLED
        # A message that was read with tables from its own stream cannot be read without them.
        while own_tables is not tables and definitions and definitions[-1][0] < entry.arrival:
            file.write(definitions.pop()[1])
        file.write(_as_bufr(collection, entry, own_tables, warn))


def _as_bufr(collection: Collection, entry: Entry, tables: Tables, warn: Callable[[str], object]) -> bytes:
    data = collection.data_of(entry) if entry.rank.is_coded else b""
    if entry.chosen is None and data.startswith(b"BUFR"):
        return data
    message = collection.message_of(entry)
    try:
        if not entry.rank.is_coded:
            from codec._tac import as_bufr

            return as_bufr(message)
        if message.form == "CREX":
            data, _ = convert(message, tables)
            message = decode(data, tables)
        return data if entry.chosen is None else _with_only(message, entry.chosen, tables)
    except CodecError as error:
        is_bufr = data.startswith(b"BUFR")
        outcome = "is written with all its subsets" if is_bufr else "is left out"
        warn(f"the {message.form} message {message.digest} {outcome}, since it cannot be encoded: {error}")
        return data if is_bufr else b""


def _with_only(message: Message, subsets: Sequence[int], tables: Tables) -> bytes:
    draft = header_draft(message)
    draft.subsets = [message._values(subset) for subset in subsets]
    draft.references = [draft.references[subset] for subset in subsets] if draft.references else ()
    return encode(draft, tables)
