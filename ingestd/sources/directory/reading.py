"""One visit to one file: what is new in it, and whether to come back. Everything here blocks."""

import math
import os
import time
import zlib
from collections.abc import Generator, Iterator
from typing import IO, NamedTuple, cast

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.inputs import FileReader, InputLimits, Position
from ingestd.inputs.archives import archive_kind
from ingestd.sources.directory.agenda import Visit
from ingestd.sources.directory.endings import Ending, ending_of, ending_of_archive, is_archive_fault
from ingestd.sources.directory.folder import printable, stamp_of
from ingestd.sources.directory.hints import Hint
from ingestd.sources.directory.progress import Progress
from ingestd.sources.directory.settings import DirectorySourceSettings
from ingestd.sources.directory.snapshot import Snapshot
from ingestd.sources.directory.writers import has_writer, is_remote

UNCLOSED_SECONDS = 600.0
"""How long to believe a hint that a file is still open, where the kernel will not confirm it."""


class Piece(NamedTuple):
    """What goes into one commit."""

    name: str
    items: list[Bulletin | Damage]
    note: bytes | None
    last: bool = False


class Reading:
    """Iterate over `pieces`; then `wait` and `progress` tell how it stands."""

    def __init__(self, descriptor: int, visit: Visit, settings: DirectorySourceSettings) -> None:
        writer = has_writer(descriptor)  # Asked first: with no writer then, the size that follows is final.
        self.status = os.fstat(descriptor)
        self.quiet = _quiet_for(visit, self.status)
        self.progress = Progress()
        self.wait = 0.0
        """Seconds until the file counts as complete, if it stays as it is."""
        unclosed = visit.hint is Hint.WRITING or (visit.hint is Hint.CHANGED and not self.status.st_size)
        self._writing = (unclosed and self.quiet < UNCLOSED_SECONDS) if writer is None else writer
        self._closing = visit.hint is Hint.CLOSED and self._writing
        self._renamed = visit.hint is Hint.RENAMED and not self._writing
        self._name = visit.name
        self._settings = settings
        self._file = Snapshot(descriptor, self.status.st_size)
        self._is_archive = archive_kind(self._file.head) is not None
        self._items: list[Bulletin | Damage] = []

    def pieces(self, note: bytes | None, limits: InputLimits) -> Iterator[Piece]:
        if note and (earlier := Progress.from_note(note)).holds_for(self._file, self.status):
            self.progress = earlier
        elif note:
            yield Piece(self._name, [], None, last=True)
        self.progress.extend_to(self._file, self.status)
        if not self.progress.finished:
            position = Position.parse(self.progress.position) if self.progress.position else Position()
            leaf = self._name.rpartition("/")[2]
            yield from self._read(FileReader(cast(IO[bytes], self._file), leaf, limits, position))
        if self.progress.finished and self._settings.after != "keep":
            self._has_lain(math.inf if self._writing else self._settings.settle)
        if self._closing:  # The kernel reports a close a moment before it lets go of the file.
            self.wait = min(self.wait, max(self.quiet, 0.01))
        if self._items or self.progress.as_note() != note:
            yield self._piece()

    def _read(self, reader: FileReader) -> Iterator[Piece]:
        while (batch := reader.read(growing=True)).more:
            self._take(batch.items, batch.position)
            yield self._piece()
        self._take(batch.items, batch.position)
        if not batch.waiting:
            self.progress.finished = True
        elif not self._writing or (not self._is_archive and self._has_lain(self._settings.settle)):
            self._judge_tail(*(yield from self._read_to_tail(reader)))
        elif self._is_archive:
            self._has_lain(math.inf)

    def _read_to_tail(
        self, reader: FileReader
    ) -> Generator[Piece, None, tuple[list[Bulletin | Damage], Position]]:
        """Returns the items that may depend on the file ending here, and the position after them."""
        held, end, more, _ = reader.read()
        while more:
            items, position, more, _ = reader.read()
            # Only further content shows that what is held was not cut short.
            if held and not all(map(is_archive_fault, items)):
                self._take(held, end)
                held = []
                yield self._piece()
            held += items
            end = position
        return held, end

    def _judge_tail(self, tail: list[Bulletin | Damage], end: Position) -> None:
        ending = ending_of_archive(tail) if self._is_archive else ending_of(tail, self._file.last_bytes(64))
        # A position in UTF-16 counts items, so it could not tell that the last one has grown.
        if ending is Ending.WHOLE and (self._is_archive or not end.items):
            # Messages that are appended belong under the same heading.
            self._take(tail, end._replace(heading=tail[-1].heading) if tail else end)
            self.progress.finished = True
            return
        needed = self._settings.patience if ending is Ending.CUT_OFF else self._settings.settle
        if self._has_lain(math.inf if self._writing else needed):
            # The position stays, so that the bulletin is still read whole if the rest of it ever comes.
            self._take(tail, None)
            self.progress.beyond = [_checksum(item) for item in tail]
            self.progress.finished = True

    def _take(self, items: list[Bulletin | Damage], position: Position | None) -> None:
        for item in items:
            taken = self.progress.beyond and self.progress.beyond.pop(0) == _checksum(item)
            if isinstance(item, Damage):
                self.progress.unread |= self._is_archive and item.cause in ("archive", "limit")
                item = item._replace(reason=f"{item.reason}, in {printable(self._name)}")
            if not taken:
                self._items.append(item)
        if position:
            self.progress.position = str(position)

    def _has_lain(self, seconds: float) -> bool:
        self.wait = 0 if self._renamed else max(0, seconds - self.quiet)
        return not self.wait

    def _piece(self) -> Piece:
        items, self._items = self._items, []
        return Piece(self._name, items, self.progress.as_note())


def _quiet_for(visit: Visit, status: os.stat_result) -> float:
    """Seconds since the file last changed. The clock of a file server is not trusted."""
    seen = time.monotonic() - visit.since if visit.stamp == stamp_of(status) else 0
    return seen if is_remote(status.st_dev) else max(seen, time.time() - status.st_ctime)


def _checksum(item: Bulletin | Damage) -> int:
    return zlib.crc32(item.data if isinstance(item, Damage) else item.raw())
