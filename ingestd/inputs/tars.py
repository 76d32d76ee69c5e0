"""The members of tar archives, read from start to end, also of ones that are cut off or joined.

`tarfile` reads each header. Its own loop is not used, because that takes a damaged or missing header for
the end of the archive, and says nothing.
"""

import re
import tarfile
from collections.abc import Iterator

from ingestd.inputs.archives import CHUNK, ArchiveError

_BLOCK = tarfile.BLOCKSIZE
_MAX_NAME_BYTES = 1 << 20
_PAX_FIELD = re.compile(rb"(?m)^\d+ (path|size|GNU\.sparse)[\w.]*=(.*)$")
_FILES = (tarfile.REGTYPE, tarfile.AREGTYPE, tarfile.CONTTYPE)
_DESCRIPTIONS = (tarfile.GNUTYPE_LONGNAME, tarfile.XHDTYPE, tarfile.SOLARIS_XHDTYPE)
_WITHOUT_DATA = (tarfile.LNKTYPE, tarfile.SYMTYPE, tarfile.DIRTYPE)
_CUT_OFF = "the tar archive is cut off"


class _Blocks:
    """Gives a stream of chunks in pieces of a chosen size."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._chunk, self._at = chunks, b"", 0
        self.ended = False

    def take(self, size: int) -> Iterator[bytes]:
        """The next `size` bytes, or as many as there are."""
        while size > 0:
            while self._at == len(self._chunk):
                self.ended = True  # It stays so if the stream fails.
                if (chunk := next(self._chunks, None)) is None:
                    return
                self._chunk, self._at, self.ended = chunk, 0, False
            piece = self._chunk[self._at : self._at + min(size, CHUNK)]
            self._at += len(piece)
            size -= len(piece)
            yield piece

    def read(self, size: int) -> bytes:
        return b"".join(self.take(size))


def tar_members(chunks: Iterator[bytes]) -> Iterator[tuple[str, Iterator[bytes]]]:
    """The name and content of each file. A name is only a label, and is never used as a path."""
    blocks = _Blocks(chunks)
    described: dict[bytes, bytes] = {}
    closed = damaged = False
    while len(block := blocks.read(_BLOCK)) == _BLOCK:
        if closed := not block.strip(b"\0"):
            continue
        try:
            header = tarfile.TarInfo.frombuf(block, "utf-8", "replace")
        except tarfile.HeaderError:
            damaged = True
            continue
        size = 0 if header.type in _WITHOUT_DATA else _size_of(header, described)
        content = _content(blocks, size)
        if header.type in _DESCRIPTIONS and size <= _MAX_NAME_BYTES:
            text = b"".join(content)
            is_name = header.type == tarfile.GNUTYPE_LONGNAME
            described |= {b"path": text.rstrip(b"\0")} if is_name else dict(_PAX_FIELD.findall(text))
        elif header.type != tarfile.GNUTYPE_LONGLINK:
            name = described.get(b"path", b"").decode(errors="replace") or header.name
            if header.type == tarfile.GNUTYPE_SPARSE or b"GNU.sparse" in described:
                yield name, _sparse()
            elif header.type in _FILES and not name.rpartition("/")[2].startswith("._"):  # These are macOS's.
                yield name, content
            described = {}
        for _ in content:  # The caller may have left some of it.
            pass
        if blocks.ended:
            return  # The member has reported it.
        blocks.read(-size % _BLOCK)
    if damaged:
        raise ArchiveError("the tar archive is damaged: the header of a member cannot be read")
    if block.strip(b"\0") or not (closed or block):
        raise ArchiveError(_CUT_OFF)


def _size_of(header: tarfile.TarInfo, described: dict[bytes, bytes]) -> int:
    stated = described.get(b"size", b"")[:20]
    return int(stated) if stated.isdigit() and header.type in _FILES else max(header.size, 0)


def _content(blocks: _Blocks, size: int) -> Iterator[bytes]:
    yield from blocks.take(size)
    if blocks.ended:
        raise ArchiveError(_CUT_OFF)


def _sparse() -> Iterator[bytes]:
    yield from ()
    raise ArchiveError("the tar member is sparse, and cannot be read: pack it without --sparse")
