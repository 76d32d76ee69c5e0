"""An open file at the length that it had at one moment, however it grows while it is read."""

import io
import os
import zlib

SAMPLE = 1 << 14
_CHUNK = 1 << 20


class Snapshot(io.BufferedIOBase):
    """The descriptor stays the caller's."""

    def __init__(self, descriptor: int, size: int) -> None:
        self._descriptor = descriptor
        self._size = size
        self._at = 0
        self.head = os.pread(descriptor, min(size, SAMPLE), 0)
        """For most files this is all, and no other read is needed."""

    def checksum(self, start: int, end: int, before: int = 0) -> int:
        for at in range(start, end, _CHUNK):
            before = zlib.crc32(self._between(at, min(end, at + _CHUNK)), before)
        return before

    def checksum_of_ends(self, size: int) -> int:
        """Of the start and the end of the first `size` bytes, in a time that does not depend on `size`."""
        return self.checksum(max(SAMPLE, size - SAMPLE), size, zlib.crc32(self.head[:size]))

    def last_bytes(self, count: int) -> bytes:
        return self._between(max(0, self._size - count), self._size)

    def read(self, size: int | None = -1, /) -> bytes:
        end = self._size if size is None or size < 0 else min(self._size, self._at + size)
        data = self._between(self._at, end)
        self._at += len(data)
        return data

    read1 = read

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._at = max(0, offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._at, os.SEEK_END: self._size}[whence])
        return self._at

    def seekable(self) -> bool:
        return True

    def _between(self, start: int, end: int) -> bytes:
        if end <= max(start, len(self.head)):
            return self.head[start:end]
        return os.pread(self._descriptor, end - start, start)
