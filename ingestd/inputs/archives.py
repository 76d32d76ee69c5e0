"""Recognises archives, and expands gzip and bzip2 in chunks of bounded size."""

import re
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, TYPE_CHECKING

if TYPE_CHECKING:
    from bz2 import BZ2Decompressor

CHUNK = 1 << 18
MAGIC_SIZE = 10
_STEP_BYTES = 1 << 14
_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b\x08)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P\x90))|(?P<zip>PK(?:\x03\x04|\x05\x06))"
)


class ArchiveError(Exception):
    """An archive or a member cannot be read to its end."""


def archive_kind(head: bytes) -> str | None:
    magic = _MAGIC.match(head)
    return magic.lastgroup if magic else None


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    """The file's bytes in chunks. What a pipe has is passed on at once, without waiting for a full chunk."""
    return iter(partial(getattr(file, "read1", file.read), CHUNK), b"")


class _Gunzip:
    """zlib with the interface of `BZ2Decompressor`."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(zlib.MAX_WBITS | 16)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        output = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(output) < max_length
        return output


def decompress(kind: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Expand gzip or bzip2 streams that follow one another. Whatever precedes a fault is given first."""
    import bz2  # Here, to spare the start-up of commands that meet no archive.

    make: Callable[[], _Gunzip | BZ2Decompressor] = _Gunzip if kind == "gzip" else bz2.BZ2Decompressor
    stream = None
    for chunk in chunks:
        # Small steps, because each stream that ends makes a copy of the input after it.
        for start in range(0, len(chunk), _STEP_BYTES):
            data = chunk[start : start + _STEP_BYTES]
            while stream or (data := data.lstrip(b"\0")):
                stream = stream or make()
                try:
                    output = stream.decompress(data, CHUNK)
                except (zlib.error, OSError) as error:
                    raise ArchiveError(f"the {kind} data are damaged: {error}") from None
                data = b""
                if output:
                    yield output
                if stream.eof:
                    data, stream = stream.unused_data, None
                elif stream.needs_input:
                    break
    if stream:
        raise ArchiveError(f"the {kind} data are cut off")
