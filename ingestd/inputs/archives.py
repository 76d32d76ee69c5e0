"""Recognises archives, and expands compressed streams in chunks of bounded size."""

import re
import sys
import zlib
from collections.abc import Generator, Iterator
from functools import partial
from itertools import chain
from typing import IO, Protocol

CHUNK = 1 << 18
MAGIC_SIZE = 10
"""The bytes that tell every kind of archive but tar."""
HEAD_SIZE = 512
_STEP_BYTES = 1 << 14
_MAX_XZ_MEMORY = 160 << 20
_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b\x08)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P\x90))|(?P<zip>PK(?:\x03\x04|\x05\x06))"
    rb"|(?P<xz>\xfd7zXZ\0)|(?P<zstd>\(\xb5/\xfd|[P-_]\*M\x18)|(?P<compress>\x1f\x9d[\x09-\x10\x89-\x90])"
    # A tar header has a name, and then its mode, owner, size, time and checksum as numbers.
    rb"|(?P<tar>[^\0-\x1f].{99}[ 0-7]{6}[ 0-7\0][ \0].{40}[ 0-7]{6}[ 0-7\0][ \0].{101}(?:ustar|\0{5}))",
    re.DOTALL,
)
_TAR_NAME = re.compile(rb"[^\0-\x1f]+\0*")


class ArchiveError(Exception):
    """An archive or a member cannot be read to its end."""


class TrailingBytesError(ArchiveError):
    """The compressed data ended whole, but bytes of another kind follow them."""


class TooLargeError(Exception):
    """The file has expanded past its limit."""


def may_be_tar(head: bytes) -> bool:
    """Whether these first bytes could be the name of a member, so that more are needed to tell."""
    return _TAR_NAME.fullmatch(head, 0, 100) is not None


def archive_kind(head: bytes) -> str | None:
    magic = _MAGIC.match(head)
    return magic.lastgroup if magic else None


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    """The file's bytes in chunks. What a pipe has is passed on at once, without waiting for a full chunk."""
    return iter(partial(getattr(file, "read1", file.read), CHUNK), b"")


class _Decompressor(Protocol):
    """What the decompressors of bzip2, xz and zstd have in common."""

    @property
    def eof(self) -> bool: ...

    @property
    def needs_input(self) -> bool: ...

    @property
    def unused_data(self) -> bytes: ...

    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _Gunzip:
    """zlib as a `_Decompressor`."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(zlib.MAX_WBITS | 16)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        output = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(output) < max_length
        return output


def _decompressor(kind: str) -> tuple[_Decompressor, type[Exception]]:
    """A decompressor, and the error that it raises. The imports are here to spare the start-up."""
    if kind == "gzip":
        return _Gunzip(), zlib.error
    if kind == "bzip2":
        import bz2

        return bz2.BZ2Decompressor(), OSError
    if kind == "xz":
        import lzma

        return lzma.LZMADecompressor(lzma.FORMAT_XZ, _MAX_XZ_MEMORY), lzma.LZMAError
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.ZstdDecompressor(), zstd.ZstdError


def decompress(kind: str, chunks: Iterator[bytes], most: int) -> Iterator[bytes]:
    """Expand compressed streams that follow one another, of any kinds. What precedes a fault is given first.

    Raises `TooLargeError` rather than store more than `most` bytes.
    """
    # Small steps, because each stream that ends makes a copy of the input after it.
    steps = (chunk[at : at + _STEP_BYTES] for chunk in chunks for at in range(0, len(chunk), _STEP_BYTES))
    data = b""
    while True:
        data = data.lstrip(b"\0")
        while len(data) < MAGIC_SIZE and (step := next(steps, b"")):
            data = (data + step).lstrip(b"\0")
        if not data:
            return
        if (following := archive_kind(data[:MAGIC_SIZE])) == "compress":
            yield from _uncompress(chain([data], steps), most)
            return
        if following and following != "zip":
            kind = following
        elif len(data) >= MAGIC_SIZE:  # Fewer may be the start of a stream that is cut off.
            raise TrailingBytesError(f"the {kind} data are followed by bytes that are not compressed")
        data = yield from _one_stream(kind, data, steps)


def _one_stream(kind: str, data: bytes, steps: Iterator[bytes]) -> Generator[bytes, None, bytes]:
    """Expand the stream that begins with `data`. Returns the bytes that were read past its end."""
    stream, fault = _decompressor(kind)
    while True:
        try:
            output = stream.decompress(data, CHUNK)
        except fault as error:
            raise ArchiveError(f"the {kind} data are damaged: {error}") from None
        if output:
            yield output
        if stream.eof:
            return stream.unused_data
        data = b""
        if stream.needs_input and not (data := next(steps, b"")):
            raise ArchiveError(f"the {kind} data are cut off")


def _uncompress(chunks: Iterator[bytes], most: int) -> Iterator[bytes]:
    """Expand a .Z stream, which has no end mark. The library cannot pause, so it writes to a file."""
    from tempfile import SpooledTemporaryFile

    import ncompress

    class Bounded(SpooledTemporaryFile[bytes]):
        """A temporary file that refuses to grow past `most` bytes."""

        def write(self, data: bytes) -> int:  # type: ignore[override]
            if self.tell() + len(data) > most:
                raise TooLargeError
            return super().write(data)

    fault: Exception | None = None
    with SpooledTemporaryFile(4 * CHUNK) as packed, Bounded(16 * CHUNK) as expanded:
        try:
            for chunk in chunks:
                packed.write(chunk)
            packed.seek(0)
            ncompress.decompress(packed, expanded)
        except ValueError:
            fault = ArchiveError("the compress (.Z) data are damaged")
        except TooLargeError as error:
            fault = error
        expanded.seek(0)
        yield from iter(partial(expanded.read, CHUNK), b"")
    if fault:
        raise fault
