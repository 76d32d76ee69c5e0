"""Decoding a series of messages, in which a table message defines entries for those that follow."""

import mmap
import os
from collections.abc import Callable, Iterable, Iterator

from codec._decode import BUNDLED, DEFAULT_LIMITS, decode
from codec._errors import CodecError, DecodeError
from codec._extent import find_messages
from codec._kernel import plain_bufr_end
from codec._limits import Limits
from codec._message import Message
from codec._tables import Tables
from codec._tables.tables import TABLES_CATEGORY as TABLES_CATEGORY

ARCHIVES = (b"\x1f\x8b", b"BZh", b"PK\x03\x04")


class BodyDecoder:
    """A decoder for one sender's messages, in order. `tables` holds what that sender has defined so far."""

    def __init__(self, tables: Tables | None = None, limits: Limits | None = None) -> None:
        self.tables = tables or BUNDLED
        self._limits = limits or DEFAULT_LIMITS

    def decode(self, body: bytes | mmap.mmap) -> Iterable[tuple[int, bytes, Message | DecodeError]]:
        """The offset, the bytes and the outcome of each message in `body`."""
        if type(body) is bytes and 0 < plain_bufr_end(body, 0) == len(body):
            return ((0, body, self.decode_one(body)),)
        return ((start, data := body[start:end], self.decode_one(data)) for start, end in find_messages(body))

    def decode_one(self, data: bytes) -> Message | DecodeError:
        try:
            message = decode(data, self.tables, self._limits)
            if message.category == TABLES_CATEGORY:
                self.tables = self.tables.learn(message, self._limits)
        except DecodeError as error:
            from codec._diagnosis import diagnose  # Here, because most runs meet no error.

            return diagnose(error, data)
        return message


def read(
    source: str | os.PathLike[str] | bytes,
    tables: Tables | None = None,
    limits: Limits | None = None,
    *,
    on_error: Callable[[DecodeError], object] | None = None,
) -> Iterator[Message]:
    """Decode each message of a file, or of some bytes. Headings and envelopes are passed over.

    A message that cannot be decoded raises `DecodeError`, unless there is an `on_error` to hand it to.
    """
    data = source if isinstance(source, bytes) else _contents(source)
    if data[:4].startswith(ARCHIVES):
        raise CodecError("this is a compressed archive: unpack it, and pass its bytes")
    for start, _, outcome in BodyDecoder(tables, limits).decode(data):
        if isinstance(outcome, Message):
            yield outcome
            continue
        outcome.reason = f"the message at octet {start}: {outcome.reason}"
        if on_error is None:
            raise outcome
        on_error(outcome)


def _contents(path: str | os.PathLike[str]) -> bytes | mmap.mmap:
    with open(path, "rb") as file:  # noqa: PTH123
        if file.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff"):
            return file.read().decode("utf-16", "replace").encode()
        try:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except (ValueError, OSError):  # The file is empty, or is a pipe.
            return file.read()
