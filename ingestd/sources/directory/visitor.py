"""The work on files that the source hands to a thread: reading them, and removing them afterwards."""

import errno
import os
import stat
import time
from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

from ingestd.gts.bulletin import Bulletin
from ingestd.inputs import InputLimits
from ingestd.sources.directory import removal
from ingestd.sources.directory.agenda import Visit
from ingestd.sources.directory.folder import UNSEEN, Folder, open_to_read, stamp_of
from ingestd.sources.directory.hints import Hint
from ingestd.sources.directory.reading import Piece, Reading
from ingestd.sources.directory.settings import DirectorySourceSettings

ROUND_BYTES = 1 << 20
ROUND_SECONDS = 0.1
RETRY_SECONDS = 30.0
GONE = (errno.ENOENT, errno.ENOTDIR)


class Outcome(NamedTuple):
    visit: Visit
    """With the file's stamp; None if it is gone."""
    wait: float = 0.0
    """Seconds until the next visit, if one is needed."""
    removable: os.stat_result | None = None
    problem: str | None = None


def next_round(work: Iterator[Piece | Outcome]) -> list[Piece | Outcome]:
    """As much as should share a commit; nothing at the end."""
    results: list[Piece | Outcome] = []
    size, deadline = 0, time.monotonic() + ROUND_SECONDS
    for result in work:
        results.append(result)
        if isinstance(result, Piece):
            size += sum(len(item.body if isinstance(item, Bulletin) else item.data) for item in result.items)
        if size >= ROUND_BYTES or time.monotonic() > deadline:
            break
    return results


class Visitor:
    def __init__(self, folder: Folder, settings: DirectorySourceSettings, limits: InputLimits) -> None:
        self._folder = folder
        self._settings = settings
        self._limits = limits

    def read(self, visits: Iterable[tuple[Visit, bytes | None]]) -> Iterator[Piece | Outcome]:
        """For each file and its note: its pieces, then its outcome."""
        for visit, note in visits:
            try:
                with self._folder.parent_of(visit.name) as (parent, leaf):
                    status = os.stat(leaf, dir_fd=parent, follow_symlinks=False)
                    visit = visit if visit.stamp == stamp_of(status) else _as_found(visit, status)
                    outcome = yield from self._read_file(parent, leaf, status, visit, note)
            except OSError as error:
                outcome = _failed(visit, error)
            yield outcome

    def remove(self, outcomes: Iterable[Outcome]) -> list[Outcome]:
        """Call once all that the files held is committed."""
        return [self._remove(each.visit, each.removable) if each.removable else each for each in outcomes]

    def _read_file(
        self, parent: int, leaf: str, status: os.stat_result, visit: Visit, note: bytes | None
    ) -> Generator[Piece, None, Outcome]:
        if stat.S_ISDIR(status.st_mode):
            return Outcome(Visit(visit.name))
        if not stat.S_ISREG(status.st_mode):
            kind = "a symbolic link" if stat.S_ISLNK(status.st_mode) else "not a regular file"
            return Outcome(visit, problem=f"is ignored: it is {kind}")
        descriptor = open_to_read(parent, leaf)
        try:
            reading = Reading(descriptor, visit, self._settings)
            yield from reading.pieces(note, self._limits)
        finally:
            os.close(descriptor)
        if reading.wait or self._settings.after == "keep":
            # A writer's close is hinted at, but not for certain.
            return Outcome(
                visit, min(reading.wait, max(self._settings.patience, self._settings.scan_interval))
            )
        only_copy = reading.progress.unread and status.st_size > self._limits.bulletin_size
        if only_copy and self._settings.after == "delete":
            return Outcome(visit, problem="is not deleted: it is partly unread, and too large for quarantine")
        return Outcome(visit, removable=reading.status)

    def _remove(self, visit: Visit, read: os.stat_result) -> Outcome:
        try:
            with self._folder.parent_of(visit.name) as (parent, leaf):
                if self._settings.move_to:
                    removed = removal.move(parent, leaf, read, self._settings.move_to / visit.name)
                else:
                    removed = removal.delete(parent, leaf, read)
        except OSError as error:
            if not os.path.lexists(self._folder.root / visit.name):
                return Outcome(Visit(visit.name))
            action = "moved" if self._settings.move_to else "deleted"
            return Outcome(visit, RETRY_SECONDS, problem=f"cannot be {action}: {error.strerror}")
        return Outcome(Visit(visit.name)) if removed else Outcome(visit, self._settings.scan_interval)


def _as_found(visit: Visit, status: os.stat_result) -> Visit:
    # That a file was complete when it was renamed says nothing once it has changed.
    hint = Hint.CHANGED if visit.stamp and visit.hint is Hint.RENAMED else visit.hint
    return Visit(visit.name, hint, stamp_of(status), time.monotonic())


def _failed(visit: Visit, error: OSError) -> Outcome:
    if error.errno in GONE:
        return Outcome(Visit(visit.name))
    # A change of permissions changes the stamp, so that needs no timer.
    wait = 0 if isinstance(error, PermissionError) and visit.stamp else RETRY_SECONDS
    return Outcome(
        visit._replace(stamp=visit.stamp or UNSEEN), wait, problem=f"cannot be read: {error.strerror}"
    )
