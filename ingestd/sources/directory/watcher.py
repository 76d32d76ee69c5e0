"""Finds the files that are new, changed or gone: at once from the kernel's events, and for sure by scans."""

import asyncio
import heapq
import stat
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ingestd.sources.base import Intake
from ingestd.sources.directory.inotify import FileEvent, InotifyEvents
from ingestd.sources.directory.tree import WatchedTree, escaped_name, stamp_of

MAX_CHECKS_PER_BATCH = 256
MAX_FILES_PER_SCAN = 50_000
ABANDONED_SECONDS = 3600.0
"""A file with a temporary name that lies unchanged for so long is an interrupted upload, or is misnamed."""
MAX_ABANDONED = 10
SCAN_CPU_SHARE = 0.003
"""The share of one core that scans may use. The more files there are, the longer the pause between scans."""


class FileCheck(NamedTuple):
    """A request to check one file, with what is known of it so far."""

    name: str
    file_event: FileEvent = FileEvent.CHANGED
    stamp: int | None = None
    """The file's stamp at the last check."""
    since: float = 0.0
    """Since when the file has had that stamp, by the monotonic clock."""


class PendingFiles:
    """The queue of files to check: those due now, those postponed, and those that have gone."""

    def __init__(self) -> None:
        self.changed = asyncio.Event()
        self._due: dict[str, FileCheck] = {}
        self._postponed: dict[str, tuple[FileCheck, asyncio.TimerHandle]] = {}
        self._gone: list[str] = []

    def __len__(self) -> int:
        return len(self._due)

    def add(self, checks: Iterable[FileCheck]) -> None:
        """Queue checks. A file that is already due keeps its place, and CHANGED replaces no other event."""
        for check in checks:
            earlier = self._due.get(check.name) or self._cancel_timer(check.name)
            self._due[check.name] = earlier if earlier and check.file_event is FileEvent.CHANGED else check
            self.changed.set()

    def postpone(self, check: FileCheck, seconds: float) -> None:
        self._cancel_timer(check.name)
        timer = asyncio.get_running_loop().call_later(seconds, self.add, [FileCheck(check.name)])
        self._postponed[check.name] = check, timer

    def set_gone(self, names: list[str]) -> None:
        """Set the files that have gone.

        They are checked only when no other file is due, so that a mass deletion delays no new file.
        """
        self._gone = names
        self.changed.set()

    def take(self, most: int) -> list[FileCheck]:
        if self._gone and not self._due:
            self.add(map(FileCheck, self._gone[-most:]))
            del self._gone[-most:]
        return [self._due.pop(name) for name in list(islice(self._due, most))]

    def clear(self) -> None:
        for name in list(self._postponed):
            self._cancel_timer(name)
        self._due.clear()

    def _cancel_timer(self, name: str) -> FileCheck | None:
        if name not in self._postponed:
            return None
        check, timer = self._postponed.pop(name)
        timer.cancel()
        return check


class ScanResult(NamedTuple):
    """How the tree differs from the known stamps."""

    changed: list[str]
    """The new and changed files, oldest first."""
    gone: list[str]
    unreadable: dict[str, OSError]
    abandoned: list[str]
    cpu_seconds: float
    """The processor time that the scan took."""


def scan(tree: WatchedTree, stamps: dict[str, int]) -> ScanResult:
    """Compare the tree with `stamps`, which is used up. Blocks; raises OSError only for the root."""
    started = time.thread_time()
    unreadable: dict[str, OSError] = {}
    temporary: list[str] = []

    def differing() -> Iterator[tuple[int, str]]:
        for name, status in tree.walk(unreadable.__setitem__, temporary):
            if stamps.pop(name, None) != stamp_of(status):
                yield status.st_mtime_ns, name

    changed = [name for _, name in heapq.nsmallest(MAX_FILES_PER_SCAN, differing())]
    unseen = tuple(unreadable)
    gone = [name for name in stamps if not name.startswith(unseen)]
    abandoned = list(islice((name for name in sorted(temporary) if _is_abandoned(tree, name)), MAX_ABANDONED))
    return ScanResult(changed, gone, unreadable, abandoned, time.thread_time() - started)


def _is_abandoned(tree: WatchedTree, name: str) -> bool:
    try:
        status = tree.path_of(name).lstat()
    except OSError:
        return False
    return stat.S_ISREG(status.st_mode) and time.time() - status.st_ctime > ABANDONED_SECONDS


class Watcher:
    """Decides which files to check next, from inotify events and periodic scans."""

    def __init__(self, tree: WatchedTree, stamps: Mapping[str, int], intake: Intake, interval: float) -> None:
        self.pending = PendingFiles()
        self._tree = tree
        self._stamps = stamps
        self._intake = intake
        self._interval = interval
        loop = asyncio.get_running_loop()
        self._events = InotifyEvents(tree, lambda: loop.call_soon_threadsafe(self.pending.changed.set))
        self._identity: tuple[int, int] | None = None
        self._unreadable: set[str] = set()
        self._abandoned: set[str] = set()
        self._next_scan = 0.0
        self._scan_wanted = asyncio.Event()
        self._scanned = asyncio.Event()

    async def next_checks(self) -> list[FileCheck]:
        await self._scanned.wait()  # Files that were there at the start go first.
        while True:
            self.pending.changed.clear()
            # During a backlog, events stay in `InotifyEvents`, where their number is bounded.
            if len(self.pending) < MAX_CHECKS_PER_BATCH:
                file_events, lost = self._events.take()
                self.pending.add(FileCheck(*each) for each in file_events.items())
                if lost:
                    self._scan_wanted.set()
            if checks := self.pending.take(MAX_CHECKS_PER_BATCH):
                return checks
            await self.pending.changed.wait()

    async def run(self) -> None:
        while True:
            try:
                await self._watch_and_scan()
            except OSError as error:
                self._identity = None
                self._intake.events.down("filesystem", f"cannot read {self._tree.root}: {error.strerror}")
            with suppress(TimeoutError):
                async with asyncio.timeout(self._interval):
                    await self._scan_wanted.wait()
                    self._scan_wanted.clear()
                    self._next_scan = 0

    async def close(self) -> None:
        self.pending.clear()
        await asyncio.to_thread(self._events.close)

    async def _watch_and_scan(self) -> None:
        identity = await asyncio.to_thread(self._tree.identity)
        if identity != self._identity or self._events.ended:
            await self._watch()
            self._identity, self._next_scan = identity, 0
        if time.monotonic() >= self._next_scan and len(self.pending) < MAX_CHECKS_PER_BATCH:
            await self._scan()
        self._intake.events.up()

    async def _watch(self) -> None:
        try:
            await asyncio.to_thread(self._events.start)
        except FileNotFoundError:
            raise
        except OSError as error:
            detail = f"cannot watch {self._tree.root}, so only scans will find files: {error.strerror}"
            self._intake.events.problem("limit", detail)

    async def _scan(self) -> None:
        found = await asyncio.to_thread(scan, self._tree, dict(self._stamps))
        self.pending.add(map(FileCheck, found.changed))
        self.pending.set_gone(found.gone)
        self._scanned.set()
        more_to_find = len(found.changed) == MAX_FILES_PER_SCAN
        self._next_scan = 0 if more_to_find else time.monotonic() + found.cpu_seconds / SCAN_CPU_SHARE
        for name in found.unreadable.keys() - self._unreadable:
            where = escaped_name(f"{self._tree.root}/{name}")
            self._intake.events.problem(
                "filesystem", f"cannot list {where}: {found.unreadable[name].strerror}"
            )
        self._unreadable = set(found.unreadable)
        for name in set(found.abandoned) - self._abandoned:
            where = escaped_name(f"{self._tree.root}/{name}")
            cure = "if it is finished, rename it or name its ending in `include`"
            self._intake.events.problem("filesystem", f"{where} is not read: it has a temporary name; {cure}")
        self._abandoned = set(found.abandoned)
