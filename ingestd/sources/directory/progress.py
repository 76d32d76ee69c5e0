"""How far a file has been read. It is stored as a note, in the same commit as the bulletins."""

import os
from dataclasses import dataclass, field
from typing import Self

import orjson

from ingestd.sources.directory.folder import stamp_of
from ingestd.sources.directory.snapshot import Snapshot

PREFIX = "file/"


@dataclass(slots=True)
class Progress:
    """The names of the fields are part of the spool's format."""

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

    @classmethod
    def from_note(cls, note: bytes) -> Self:
        return cls(**orjson.loads(note))

    def as_note(self) -> bytes:
        return orjson.dumps(self)

    def holds_for(self, file: Snapshot, status: os.stat_result) -> bool:
        """Whether the file still begins with what it held."""
        if status.st_size < self.size or file.checksum_of_ends(self.size) != self.checksum_of_ends:
            return False
        appended = status.st_ino == self.inode and status.st_size > self.size
        untouched = (status.st_size, status.st_mtime_ns) == (self.size, self.modified)
        return appended or untouched or file.checksum(0, self.size) == self.checksum

    def extend_to(self, file: Snapshot, status: os.stat_result) -> None:
        if status.st_size > self.size:
            self.finished = False
            self.unread = self.unread and not self.beyond  # What was cut off gets another chance.
        self.checksum = file.checksum(self.size, status.st_size, self.checksum)
        self.checksum_of_ends = file.checksum_of_ends(status.st_size)
        self.stamp, self.inode = stamp_of(status), status.st_ino
        self.size, self.modified = status.st_size, status.st_mtime_ns
