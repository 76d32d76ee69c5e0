"""Reads what is new in files, and removes them afterwards. Everything here blocks, so it runs in a thread."""

import errno
import math
import os
import stat
import time
import zlib
from collections.abc import Generator, Iterable, Iterator
from typing import IO, NamedTuple, cast

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.inputs import FileReader, InputLimits, Position
from ingestd.inputs.archives import archive_kind
from ingestd.sources.directory import removal
from ingestd.sources.directory.checkpoint import FileCheckpoint, Snapshot
from ingestd.sources.directory.endings import Ending, ending_of, ending_of_archive, is_archive_fault
from ingestd.sources.directory.inotify import FileEvent
from ingestd.sources.directory.tree import (
    UNSEEN,
    WatchedTree,
    escaped_name,
    has_writer,
    is_remote,
    open_to_read,
    stamp_of,
)
from ingestd.sources.directory.watcher import FileCheck
from ingestd.sources.settings import DirectorySourceSettings

UNCLOSED_SECONDS = 600.0
"""How long to believe an event that says a file is still open, where the kernel will not confirm it."""

ROUND_BYTES = 1 << 20
ROUND_SECONDS = 0.1
RETRY_SECONDS = 30.0
MAX_MEMBER_LENGTH = 500
GONE_ERRNOS = (errno.ENOENT, errno.ENOTDIR)


class FilePiece(NamedTuple):
    """Items from one file, and the checkpoint to store in the same commit. None deletes the checkpoint."""

    name: str
    items: list[Bulletin | Damage]
    stored_checkpoint: bytes | None
    last: bool = False
    member: str = ""

    @property
    def place(self) -> str:
        """The file's path within the folder, with the archive member in brackets."""
        return escaped_name(f"{self.name}[{self.member[:MAX_MEMBER_LENGTH]}]" if self.member else self.name)


class FileReading:
    """One pass over the new part of an open file.

    Iterate over `pieces`. After that, `wait` and `checkpoint` give the file's state.
    """

    def __init__(self, descriptor: int, check: FileCheck, settings: DirectorySourceSettings) -> None:
        writer = has_writer(descriptor)  # Asked first: with no writer then, the size that follows is final.
        self.status = os.fstat(descriptor)
        self.unchanged_seconds = _seconds_unchanged(check, self.status)
        self.checkpoint = FileCheckpoint()
        self.wait = 0.0
        """Seconds until the file counts as complete, if it stays as it is."""
        unclosed = check.file_event is FileEvent.WRITING or (
            check.file_event is FileEvent.CHANGED and not self.status.st_size
        )
        self._writing = (unclosed and self.unchanged_seconds < UNCLOSED_SECONDS) if writer is None else writer
        self._closing = check.file_event is FileEvent.CLOSED and self._writing
        self._renamed = check.file_event is FileEvent.RENAMED and not self._writing
        self._name = check.name
        self._settings = settings
        self._file = Snapshot(descriptor, self.status.st_size)
        self._is_archive = archive_kind(self._file.head) is not None
        self._items: list[Bulletin | Damage] = []
        self._member = ""

    def pieces(self, stored_checkpoint: bytes | None, limits: InputLimits) -> Iterator[FilePiece]:
        if stored_checkpoint and (earlier := FileCheckpoint.from_bytes(stored_checkpoint)).holds_for(
            self._file, self.status
        ):
            self.checkpoint = earlier
        elif stored_checkpoint:
            yield FilePiece(self._name, [], None, last=True)
        self.checkpoint.extend_to(self._file, self.status)
        if not self.checkpoint.finished:
            position = Position.parse(self.checkpoint.position) if self.checkpoint.position else Position()
            leaf = self._name.rpartition("/")[2]
            yield from self._read(FileReader(cast(IO[bytes], self._file), leaf, limits, position))
        if self.checkpoint.finished and self._settings.after != "keep":
            self._is_stable_for(math.inf if self._writing else self._settings.settle)
        if self._closing:  # The kernel reports a close a moment before it lets go of the file.
            self.wait = min(self.wait, max(self.unchanged_seconds, 0.01))
        if self._items or self.checkpoint.as_bytes() != stored_checkpoint:
            yield self._piece()

    def _read(self, reader: FileReader) -> Iterator[FilePiece]:
        while (batch := reader.read(growing=True)).more:
            self._take(batch.items, batch.position)
            yield self._piece()
        self._take(batch.items, batch.position)
        if not batch.waiting:
            self.checkpoint.finished = True
        elif not self._writing or (not self._is_archive and self._is_stable_for(self._settings.settle)):
            self._take_tail_if_final(*(yield from self._read_to_tail(reader)))
        elif self._is_archive:
            self._is_stable_for(math.inf)

    def _read_to_tail(
        self, reader: FileReader
    ) -> Generator[FilePiece, None, tuple[list[Bulletin | Damage], Position]]:
        """Returns the items that may depend on the file ending here, and the position after them."""
        held, end, more, _, self._member = reader.read()
        while more:
            items, position, more, _, member = reader.read()
            # Only further content shows that what is held was not cut short.
            if held and not all(map(is_archive_fault, items)):
                self._take(held, end)
                held = []
                yield self._piece()
            if not held:
                self._member = member
            held += items
            end = position
        return held, end

    def _take_tail_if_final(self, tail: list[Bulletin | Damage], end: Position) -> None:
        ending = ending_of_archive(tail) if self._is_archive else ending_of(tail, self._file.last_bytes(64))
        # A position in UTF-16 counts items, so it could not tell that the last one has grown.
        if ending is Ending.WHOLE and (self._is_archive or not end.items):
            # Messages that are appended belong under the same heading.
            self._take(tail, end._replace(heading=tail[-1].heading) if tail else end)
            self.checkpoint.finished = True
            return
        needed = self._settings.patience if ending is Ending.CUT_OFF else self._settings.settle
        if self._is_stable_for(math.inf if self._writing else needed):
            # The position stays, so that the bulletin is still read whole if the rest of it ever comes.
            self._take(tail, None)
            self.checkpoint.beyond = [_checksum(item) for item in tail]
            self.checkpoint.finished = True

    def _take(self, items: list[Bulletin | Damage], position: Position | None) -> None:
        for item in items:
            taken = self.checkpoint.beyond and self.checkpoint.beyond.pop(0) == _checksum(item)
            if isinstance(item, Damage):
                self.checkpoint.unread |= self._is_archive and item.cause in ("archive", "limit")
                item = item._replace(reason=f"{item.reason}, in {escaped_name(self._name)}")
            if not taken:
                self._items.append(item)
        if position:
            self.checkpoint.position = str(position)

    def _is_stable_for(self, seconds: float) -> bool:
        """Whether the file has been unchanged for `seconds`, or was renamed into place. Sets `wait`."""
        self.wait = 0 if self._renamed else max(0, seconds - self.unchanged_seconds)
        return not self.wait

    def _piece(self) -> FilePiece:
        items, self._items = self._items, []
        return FilePiece(self._name, items, self.checkpoint.as_bytes(), member=self._member)


def _seconds_unchanged(check: FileCheck, status: os.stat_result) -> float:
    """Seconds since the file last changed. The clock of a file server is not trusted."""
    seen = time.monotonic() - check.since if check.stamp == stamp_of(status) else 0
    return seen if is_remote(status.st_dev) else max(seen, time.time() - status.st_ctime)


def _checksum(item: Bulletin | Damage) -> int:
    return zlib.crc32(item.data if isinstance(item, Damage) else item.raw())


class CheckResult(NamedTuple):
    """The outcome of checking one file: whether to check it again, remove it or report a problem."""

    check: FileCheck
    """The check, with the file's present stamp. The stamp is None if the file is gone."""
    wait: float = 0.0
    """Seconds until the next check, if one is needed."""
    removable: os.stat_result | None = None
    problem: str | None = None


def next_round(work: Iterator[FilePiece | CheckResult]) -> list[FilePiece | CheckResult]:
    """Take from `work` as much as should share one commit. The list is empty at the end."""
    results: list[FilePiece | CheckResult] = []
    size, deadline = 0, time.monotonic() + ROUND_SECONDS
    for result in work:
        results.append(result)
        if isinstance(result, FilePiece):
            size += sum(len(item.body if isinstance(item, Bulletin) else item.data) for item in result.items)
        if size >= ROUND_BYTES or time.monotonic() > deadline:
            break
    return results


class DirectoryReader:
    """Reads the files of a watched tree from their checkpoints, and deletes or moves finished ones."""

    def __init__(self, tree: WatchedTree, settings: DirectorySourceSettings, limits: InputLimits) -> None:
        self._tree = tree
        self._settings = settings
        self.limits = limits

    def read(self, checks: Iterable[tuple[FileCheck, bytes | None]]) -> Iterator[FilePiece | CheckResult]:
        """For each file and its stored checkpoint, yield its pieces and then its result."""
        for check, stored_checkpoint in checks:
            try:
                with self._tree.parent_of(check.name) as (parent, leaf):
                    status = os.stat(leaf, dir_fd=parent, follow_symlinks=False)
                    check = check if check.stamp == stamp_of(status) else _with_new_stamp(check, status)
                    outcome = yield from self._read_file(parent, leaf, status, check, stored_checkpoint)
            except OSError as error:
                outcome = _failed(check, error)
            yield outcome

    def remove(self, outcomes: Iterable[CheckResult]) -> list[CheckResult]:
        """Delete or move the finished files. Call it only once their pieces are committed."""
        return [self._remove(each.check, each.removable) if each.removable else each for each in outcomes]

    def _read_file(
        self,
        parent: int,
        leaf: str,
        status: os.stat_result,
        check: FileCheck,
        stored_checkpoint: bytes | None,
    ) -> Generator[FilePiece, None, CheckResult]:
        if stat.S_ISDIR(status.st_mode):
            return CheckResult(FileCheck(check.name))
        if not stat.S_ISREG(status.st_mode):
            kind = "a symbolic link" if stat.S_ISLNK(status.st_mode) else "not a regular file"
            return CheckResult(check, problem=f"is ignored: it is {kind}")
        descriptor = open_to_read(parent, leaf)
        try:
            reading = FileReading(descriptor, check, self._settings)
            yield from reading.pieces(stored_checkpoint, self.limits)
        finally:
            os.close(descriptor)
        if reading.wait or self._settings.after == "keep":
            # The event for a writer's close may never come, so the wait is limited.
            return CheckResult(
                check, min(reading.wait, max(self._settings.patience, self._settings.scan_interval))
            )
        only_copy = reading.checkpoint.unread and status.st_size > self.limits.bulletin_size
        if only_copy and self._settings.after == "delete":
            return CheckResult(
                check, problem="is not deleted: it is partly unread, and too large for quarantine"
            )
        return CheckResult(check, removable=reading.status)

    def _remove(self, check: FileCheck, read: os.stat_result) -> CheckResult:
        try:
            with self._tree.parent_of(check.name) as (parent, leaf):
                if self._settings.move_to:
                    removed = removal.move(parent, leaf, read, self._settings.move_to / check.name)
                else:
                    removed = removal.delete(parent, leaf, read)
        except OSError as error:
            if not os.path.lexists(self._tree.root / check.name):
                return CheckResult(FileCheck(check.name))
            action = "moved" if self._settings.move_to else "deleted"
            return CheckResult(check, RETRY_SECONDS, problem=f"cannot be {action}: {error.strerror}")
        return (
            CheckResult(FileCheck(check.name))
            if removed
            else CheckResult(check, self._settings.scan_interval)
        )


def _with_new_stamp(check: FileCheck, status: os.stat_result) -> FileCheck:
    # That a file was complete when it was renamed says nothing once it has changed.
    file_event = (
        FileEvent.CHANGED if check.stamp and check.file_event is FileEvent.RENAMED else check.file_event
    )
    return FileCheck(check.name, file_event, stamp_of(status), time.monotonic())


def _failed(check: FileCheck, error: OSError) -> CheckResult:
    if error.errno in GONE_ERRNOS:
        return CheckResult(FileCheck(check.name))
    # A change of permissions changes the stamp, so that needs no timer.
    wait = 0 if isinstance(error, PermissionError) and check.stamp else RETRY_SECONDS
    return CheckResult(
        check._replace(stamp=check.stamp or UNSEEN), wait, problem=f"cannot be read: {error.strerror}"
    )
