"""The table of a file's reports, for Python programs."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from codec._limits import Limits
from codec._message import Message
from codec._stream import read
from codec._tables import Tables

if TYPE_CHECKING:
    from pyarrow import Table


def table(
    source: str | os.PathLike[str] | bytes | Message | Iterable[Message],
    tables: Tables | None = None,
    limits: Limits | None = None,
) -> Table:
    """The settled table of a file, of some bytes or of messages, with one row for each value.

    Headings are passed over, so reports rank by their update number and then by their order. A message that
    cannot be decoded raises `DecodeError`; to go on past it, pass `read(source, on_error=...)`. This needs
    the extra `parquet`.
    """
    from codec._reports.arrow import as_table
    from codec._reports.collection import Arrival, Choice, Collection

    if isinstance(source, str | os.PathLike | bytes | bytearray | memoryview):
        source = read(source if isinstance(source, str | os.PathLike) else bytes(source), tables, limits)
    with Collection(Choice(), limits) as collection:
        for message in [source] if isinstance(source, Message) else source:
            collection.add(message, Arrival())
        return as_table(collection.batches())
