"""How far a file has been read. The checkpoint is stored in the same commit as the bulletins."""

import io
import os
import zlib
from dataclasses import dataclass, field
from typing import Self

import orjson

from ingestd.sources.directory.tree import stamp_of

SAMPLE_BYTES = 1 << 14
_CHUNK_BYTES = 1 << 20

PREFIX = "file/"


class Snapshot(io.BufferedIOBase):
    """A read-only view of the first `size` bytes of a file that may be growing.

    The caller still owns the descriptor, and closes it.
    """

    def __init__(self, descriptor: int, size: int) -> None:
        self._descriptor = descriptor
        self.size = size
        self._at = 0
        self.head = os.pread(descriptor, min(size, SAMPLE_BYTES), 0)
        """The first bytes. For most files they are the whole file, and no other read is needed."""

    def checksum(self, start: int, end: int, before: int = 0) -> int:
        for at in range(start, end, _CHUNK_BYTES):
            before = zlib.crc32(self._between(at, min(end, at + _CHUNK_BYTES)), before)
        return before

    def checksum_of_ends(self, size: int) -> int:
        """A checksum of both ends of the first `size` bytes. Its cost does not depend on `size`."""
        return self.checksum(max(SAMPLE_BYTES, size - SAMPLE_BYTES), size, zlib.crc32(self.head[:size]))

    def last_bytes(self, count: int) -> bytes:
        return self._between(max(0, self.size - count), self.size)

    def read(self, size: int | None = -1, /) -> bytes:
        end = self.size if size is None or size < 0 else min(self.size, self._at + size)
        data = self._between(self._at, end)
        self._at += len(data)
        return data

    read1 = read

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._at = max(0, offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._at, os.SEEK_END: self.size}[whence])
        return self._at

    def seekable(self) -> bool:
        return True

    def _between(self, start: int, end: int) -> bytes:
        if end <= max(start, len(self.head)):
            return self.head[start:end]
        return os.pread(self._descriptor, end - start, start)


@dataclass(slots=True)
class FileCheckpoint:
    """How far one file has been read, and what it was like then.

    The names of the fields are part of the spool's format.
    """

    position: str = ""
    """A `Position`, or nothing for the start."""
    beyond: list[int] = field(default_factory=list)
    """Checksums of items past the position that were taken although the file may yet continue them."""
    finished: bool = False
    unread: bool = False
    """Part of an archive could not be expanded."""
    # What the file was like.
    stamp: int = 0
    inode: int = 0
    size: int = 0
    modified: int = 0
    checksum: int = 0
    checksum_of_ends: int = 0
    full_size: int = 0
    """More than `size` while the end of the file is not yet filled."""
    gone: float = 0.0
    """When the file was found to be gone, if it is."""

    @classmethod
    def from_bytes(cls, saved: bytes) -> Self:
        return cls(**orjson.loads(saved))

    def as_bytes(self) -> bytes:
        return orjson.dumps(self)

    def holds_for(self, file: Snapshot, status: os.stat_result) -> bool:
        """Whether the file still begins with the bytes that this checkpoint covers."""
        if status.st_size < self.size or file.checksum_of_ends(self.size) != self.checksum_of_ends:
            return False
        if self.gone and status.st_size == self.size and status.st_mtime_ns != self.modified:
            return False  # It has not come back: a sender has delivered the same bytes again.
        appended = status.st_ino == self.inode and status.st_size > self.size
        untouched = (status.st_size, status.st_mtime_ns) == (self.size, self.modified)
        return appended or untouched or file.checksum(0, self.size) == self.checksum

    def is_same_file(self, status: os.stat_result) -> bool:
        """Whether a file of another name is this one: untouched, or added to."""
        return status.st_ino == self.inode and (
            status.st_mtime_ns == self.modified or status.st_size > self.size
        )

    def extend_to(self, file: Snapshot, status: os.stat_result) -> None:
        if file.size > self.size:
            self.finished = False
            self.unread = self.unread and not self.beyond  # What was cut off gets another chance.
        self.checksum = file.checksum(self.size, file.size, self.checksum)
        self.checksum_of_ends = file.checksum_of_ends(file.size)
        self.stamp, self.inode = stamp_of(status), status.st_ino
        self.size, self.modified = file.size, status.st_mtime_ns
        self.full_size, self.gone = status.st_size, 0.0
