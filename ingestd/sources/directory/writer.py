"""What is known of a file's writer: whether it has finished, and how far it has filled the file."""

import math
import os
import time
from contextlib import suppress

from ingestd.sources.directory.endings import Ending
from ingestd.sources.directory.inotify import FileEvent
from ingestd.sources.directory.tree import is_remote, stamp_of
from ingestd.sources.directory.watcher import FileCheck
from ingestd.sources.settings import DirectorySourceSettings

UNCLOSED_SECONDS = 600.0
"""How long to believe an event that says a file is still open, where the kernel will not confirm it."""
DOUBT_SECONDS = 60.0
"""How long an end that looks unfinished waits, where nothing tells whether the file is open."""

GAP = bytes(64)
"""So many zeros may be a part of the file that is not yet filled."""
_CHUNK_BYTES = 1 << 18


class Writer:
    """Decides how long a file must lie unchanged before its end is taken, and before it is removed.

    `is_open` is the kernel's answer, or None if it gave none. Then the events of the file must tell.
    """

    def __init__(
        self,
        is_open: bool | None,
        check: FileCheck,
        status: os.stat_result,
        settings: DirectorySourceSettings,
    ) -> None:
        event = check.file_event
        self.unchanged_seconds = _seconds_unchanged(check, status)
        unclosed = event is FileEvent.WRITING or (event is FileEvent.CHANGED and not status.st_size)
        self.is_writing = (
            (unclosed and self.unchanged_seconds < UNCLOSED_SECONDS) if is_open is None else is_open
        )
        self.is_closing = event is FileEvent.CLOSED and self.is_writing
        """The kernel reports a close a moment before it lets go of the file."""
        # A writer on another host gets an error if its file is removed, so nothing is lost in silence.
        self.may_be_open = (
            is_open is None
            and event not in (FileEvent.CLOSED, FileEvent.RENAMED)
            and not is_remote(status.st_dev)
        )
        self._renamed = event in (FileEvent.RENAMED, FileEvent.MOVED_IN)
        self._size = status.st_size
        self._settings = settings

    def wait_for_end(self, ending: Ending) -> float:
        """Seconds until an end that is not whole is taken as it is."""
        settings = self._settings
        if self.is_writing:
            return math.inf
        needed = settings.patience if ending in (Ending.CUT_OFF, Ending.BINARY) else settings.settle
        if self.may_be_open and ending is not Ending.OPEN and not (self._renamed and ending is Ending.BINARY):
            return self.wait_for(max(needed, DOUBT_SECONDS))
        return 0 if self._renamed else self.wait_for(needed)

    def wait_for_removal(self, *, can_hold: bool, is_unfilled: bool) -> float:
        """Seconds until a file that has been read may leave its place."""
        settings = self._settings
        if self.is_writing:
            return math.inf
        if self.may_be_open and not can_hold:
            return self.wait_for(max(settings.hold, settings.settle))
        if self._renamed:
            return 0
        return self.wait_for(max(settings.patience, settings.settle) if is_unfilled else settings.settle)

    def wait_for(self, seconds: float) -> float:
        """Seconds until the file has been unchanged for `seconds`."""
        return max(0, seconds - self.unchanged_seconds)

    def filled_size(self, descriptor: int, start: int, has_grown: bool) -> int:
        """How much of the file is written for certain, given that the first `start` bytes are.

        Some writers give a file its full size and then fill it, not always in order. So holes and final
        zeros wait for the close. Other runs of zeros do too, unless the file `has_grown` as a log does.
        """
        in_doubt = self.may_be_open and not self._renamed and self.unchanged_seconds < DOUBT_SECONDS
        end = self._size
        if not (self.is_writing or in_doubt):
            return end
        with suppress(OSError):
            end = min(end, os.lseek(descriptor, start, os.SEEK_HOLE))
        if self.is_writing and not has_grown:
            end = _first_gap(descriptor, start, end)
        end = _before_zeros(descriptor, start, end)
        self.is_writing |= end < self._size
        return end


def _first_gap(descriptor: int, start: int, end: int) -> int:
    for at in range(start, end, _CHUNK_BYTES):
        found = os.pread(descriptor, min(end - at, _CHUNK_BYTES + len(GAP)), at).find(GAP)
        if found >= 0:
            return at + found
    return end


def _before_zeros(descriptor: int, start: int, end: int) -> int:
    size = len(GAP)
    while end > start:
        at = max(start, end - size)
        if filled := len(os.pread(descriptor, end - at, at).rstrip(b"\0")):
            return at + filled
        end, size = at, _CHUNK_BYTES
    return start


def _seconds_unchanged(check: FileCheck, status: os.stat_result) -> float:
    """Seconds since the file last changed. The clock of a file server is not trusted."""
    seen = time.monotonic() - check.since if check.stamp == stamp_of(status) else 0
    return seen if is_remote(status.st_dev) else max(seen, time.time() - status.st_ctime)
