"""Reads what is new in files, and removes them afterwards. Everything here blocks, so it runs in a thread."""

import errno
import math
import os
import stat
import time
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack
from itertools import groupby
from typing import IO, NamedTuple, cast

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.inputs import FileReader, InputLimits, Position
from ingestd.inputs.archives import archive_kind
from ingestd.sources.directory import removal
from ingestd.sources.directory.checkpoint import FileCheckpoint, Snapshot
from ingestd.sources.directory.endings import Ending, ending_of, ending_of_archive, is_archive_fault
from ingestd.sources.directory.inotify import ONCE_CHANGED
from ingestd.sources.directory.names import HELD
from ingestd.sources.directory.tree import (
    UNSEEN,
    WatchedTree,
    escaped_name,
    has_writer,
    open_to_read,
    stamp_of,
)
from ingestd.sources.directory.watcher import FileCheck
from ingestd.sources.directory.writer import GAP, Writer
from ingestd.sources.settings import DirectorySourceSettings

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


class StoredCheckpoints(NamedTuple):
    """The checkpoints from which a file may be taken up."""

    own: bytes | None = None
    former: bytes | None = None
    """That of another name which had the same inode."""


class FileReading:
    """One pass over the new part of an open file.

    Iterate over `pieces`. After that, `wait` and `checkpoint` give the file's state.
    """

    def __init__(
        self, descriptor: int, check: FileCheck, settings: DirectorySourceSettings, *, can_hold: bool
    ) -> None:
        is_open = has_writer(descriptor)  # Asked first: with no writer then, the size that follows is final.
        self.status = os.fstat(descriptor)
        self.checkpoint = FileCheckpoint()
        self.wait = 0.0
        """Seconds until the file is to be looked at again, if it stays as it is."""
        self._writer = Writer(is_open, check, self.status, settings)
        self.to_be_held = can_hold and self._writer.may_be_open
        """Whether the file is to be held once it is finished, rather than deleted or moved."""
        self._descriptor = descriptor
        self._name = check.name
        self._settings = settings
        self._file = Snapshot(descriptor, self.status.st_size)
        self._archive = archive_kind(self._file.head)
        self._items: list[Bulletin | Damage] = []
        self._member = ""

    def pieces(self, stored: StoredCheckpoints, limits: InputLimits) -> Iterator[FilePiece]:
        yield from self._take_up(stored)
        checkpoint, writer = self.checkpoint, self._writer
        if not self._archive:
            has_grown = 0 < checkpoint.full_size < self.status.st_size
            if (filled := writer.filled_size(self._descriptor, checkpoint.size, has_grown)) < self._file.size:
                self._file = Snapshot(self._descriptor, filled)
            elif writer.is_writing or writer.may_be_open:  # The head may have been filled since it was read.
                self._file = Snapshot(self._descriptor, self._file.size)
        checkpoint.extend_to(self._file, self.status)
        if not checkpoint.finished:
            position = Position.parse(checkpoint.position) if checkpoint.position else Position()
            leaf = self._name.rpartition("/")[2]
            yield from self._read(FileReader(cast(IO[bytes], self._file), leaf, limits, position))
        if self._file.size < self.status.st_size:
            checkpoint.finished, self.wait = False, self.wait or math.inf
        elif checkpoint.finished and self._settings.after != "keep":
            # One program may give a file its size, and another fill it.
            is_unfilled = not self._archive and self._file.last_bytes(len(GAP)) == GAP
            self.wait = writer.wait_for_removal(can_hold=self.to_be_held, is_unfilled=is_unfilled)
        if writer.is_closing:
            self.wait = min(self.wait, max(writer.unchanged_seconds, 0.01))
        elif writer.is_writing or not checkpoint.finished:
            # The event for a writer's close may never come, so the wait is limited.
            self.wait = min(self.wait, max(self._settings.patience, self._settings.scan_interval))
        if self._items or checkpoint.as_bytes() != stored.own:
            yield self._piece()

    def _take_up(self, stored: StoredCheckpoints) -> Iterator[FilePiece]:
        """Go on from a stored checkpoint, if the file still begins with what that covers."""
        own, former = (each and FileCheckpoint.from_bytes(each) for each in stored)
        if own and own.holds_for(self._file, self.status):
            self.checkpoint = own
            return
        if own:
            yield FilePiece(self._name, [], None, last=True)
        # The inode of a deleted file is soon used again, so that alone does not show a rename.
        if former and former.is_same_file(self.status) and former.holds_for(self._file, self.status):
            self.checkpoint = former

    def _read(self, reader: FileReader) -> Iterator[FilePiece]:
        while (batch := reader.read(growing=True)).more:
            self._take(batch.items, batch.position)
            yield self._piece()
        self._take(batch.items, batch.position)
        if not batch.waiting:
            self.checkpoint.finished = True
            return
        if self._writer.is_writing:
            self.wait = math.inf if self._archive else self._writer.wait_for(self._settings.settle)
        if not self.wait:
            self._take_tail_if_final(*(yield from self._read_to_tail(reader)))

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
        if self._archive:
            ending = ending_of_archive(tail, self._archive)
        else:
            ending = ending_of(tail, self._file.last_bytes(64), self._writer.is_writing)
        # A position in UTF-16 counts items, so it could not tell that the last one has grown.
        if ending is Ending.WHOLE and (self._archive or not end.items):
            # Messages that are appended belong under the same heading.
            self._take(tail, end._replace(heading=tail[-1].heading) if tail else end)
            self.checkpoint.finished = True
            return
        self.wait = self._writer.wait_for_end(Ending.OPEN if ending is Ending.WHOLE else ending)
        if not self.wait:
            # The position stays, so that the bulletin is still read whole if the rest of it ever comes.
            self._take(tail, None)
            self.checkpoint.beyond = [_checksum(item) for item in tail]
            self.checkpoint.finished = True

    def _take(self, items: list[Bulletin | Damage], position: Position | None) -> None:
        for item in items:
            taken = self.checkpoint.beyond and self.checkpoint.beyond.pop(0) == _checksum(item)
            if isinstance(item, Damage):
                self.checkpoint.unread |= bool(self._archive) and item.cause in ("archive", "limit")
                item = item._replace(reason=f"{item.reason}, in {escaped_name(self._name)}")
            if not taken:
                self._items.append(item)
        if position:
            self.checkpoint.position = str(position)

    def _piece(self) -> FilePiece:
        items, self._items = self._items, []
        return FilePiece(self._name, items, self.checkpoint.as_bytes(), member=self._member)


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
    inode: int = 0
    held_as: str | None = None
    """The name under which a removable file is to be held."""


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
        self._can_hold = tree.held is not None
        self.limits = limits

    def read(
        self, checks: Iterable[tuple[FileCheck, StoredCheckpoints]]
    ) -> Generator[FilePiece | CheckResult, None, None]:
        """For each file and its stored checkpoints, yield its pieces and then its result."""
        # Files of one folder usually come together, and then share its descriptor.
        for _, group in groupby(checks, key=lambda each: each[0].name.rpartition("/")[0]):
            with ExitStack() as folder:
                parent = None
                for check, stored in group:
                    if self._tree.ignores(check.name):  # It was read before the settings changed.
                        yield CheckResult(FileCheck(check.name))
                        continue
                    try:
                        if parent is None:
                            parent, _ = folder.enter_context(self._tree.parent_of(check.name))
                        leaf = check.name.rpartition("/")[2]
                        status = os.stat(leaf, dir_fd=parent, follow_symlinks=False)
                        check = check if check.stamp == stamp_of(status) else _with_new_stamp(check, status)
                        outcome = yield from self._read_file(parent, leaf, status, check, stored)
                    except OSError as error:
                        outcome = _failed(check, error)
                    yield outcome

    def remove(self, outcomes: Iterable[CheckResult]) -> list[CheckResult]:
        """Delete or move the finished files. Call it only once their pieces are committed."""
        return [
            self._remove(each.check, each.removable, each.held_as) if each.removable else each
            for each in outcomes
        ]

    def _read_file(
        self,
        parent: int,
        leaf: str,
        status: os.stat_result,
        check: FileCheck,
        stored: StoredCheckpoints,
    ) -> Generator[FilePiece, None, CheckResult]:
        if stat.S_ISDIR(status.st_mode):
            return CheckResult(FileCheck(check.name))
        if not stat.S_ISREG(status.st_mode):
            kind = "a symbolic link" if stat.S_ISLNK(status.st_mode) else "not a regular file"
            return CheckResult(check, problem=f"is ignored: it is {kind}")
        descriptor = open_to_read(parent, leaf)
        try:
            can_hold = self._can_hold and not check.name.startswith(HELD)
            reading = FileReading(descriptor, check, self._settings, can_hold=can_hold)
            yield from reading.pieces(stored, self.limits)
        finally:
            os.close(descriptor)
        if reading.wait or self._settings.after == "keep":
            return CheckResult(check, reading.wait, inode=reading.status.st_ino)
        only_copy = reading.checkpoint.unread and status.st_size > self.limits.bulletin_size
        if only_copy and self._settings.after == "delete":
            return CheckResult(
                check, problem="is not deleted: it is partly unread, and too large for quarantine"
            )
        held_as = removal.held_name(check.name, reading.status) if reading.to_be_held else None
        if held_as:  # It is stored before the rename, so that a crash cannot make the file look new.
            yield FilePiece(held_as, [], reading.checkpoint.as_bytes())
        return CheckResult(check, removable=reading.status, held_as=held_as)

    def _remove(self, check: FileCheck, read: os.stat_result, held_as: str | None) -> CheckResult:
        move_to = self._settings.move_to
        target = move_to / check.name.removeprefix(HELD) if move_to else None
        try:
            with self._tree.parent_of(check.name) as (parent, leaf):
                if held_as:
                    removed = removal.hold(parent, leaf, read, self._tree.path_of(held_as), target)
                elif target and not removal.is_as_it_was_held(check.name, read):
                    removed = removal.move(parent, leaf, read, target)
                else:
                    removed = removal.delete(parent, leaf, read)
        except OSError as error:
            if not os.path.lexists(self._tree.path_of(check.name)):
                return CheckResult(FileCheck(check.name))
            if held_as and error.errno in (errno.EXDEV, errno.ENOENT):
                self._can_hold = False  # The state folder is on another mount, so files wait where they are.
                return CheckResult(check, self._settings.scan_interval)
            action = "moved" if move_to else "deleted"
            return CheckResult(check, RETRY_SECONDS, problem=f"cannot be {action}: {error.strerror}")
        if not removed:
            return CheckResult(check, self._settings.scan_interval)
        return CheckResult(FileCheck(check.name), held_as=held_as)


def _with_new_stamp(check: FileCheck, status: os.stat_result) -> FileCheck:
    # That a file was complete when it was renamed says nothing once it has changed.
    file_event = ONCE_CHANGED.get(check.file_event, check.file_event) if check.stamp else check.file_event
    return FileCheck(check.name, file_event, stamp_of(status), time.monotonic())


def _failed(check: FileCheck, error: OSError) -> CheckResult:
    if error.errno in GONE_ERRNOS:
        return CheckResult(FileCheck(check.name))
    # A change of permissions changes the stamp, so that needs no timer.
    wait = 0 if isinstance(error, PermissionError) and check.stamp else RETRY_SECONDS
    return CheckResult(
        check._replace(stamp=check.stamp or UNSEEN), wait, problem=f"cannot be read: {error.strerror}"
    )
