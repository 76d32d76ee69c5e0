"""Finds the files that are new, changed or gone: at once from the kernel's hints, and for sure by scans."""

import asyncio
import heapq
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from ingestd.sources.base import Intake
from ingestd.sources.directory.agenda import Agenda, Visit
from ingestd.sources.directory.folder import Folder, printable, stamp_of
from ingestd.sources.directory.hints import Hints

BATCH = 256
MOST_FROM_A_SCAN = 50_000
SCAN_SHARE = 0.003
"""Of one core. The more files there are, the longer the pause between scans."""


class Findings(NamedTuple):
    changed: list[str]
    """Oldest first."""
    gone: list[str]
    unreadable: dict[str, OSError]
    cost: float
    """Seconds of processor time."""


def scan(folder: Folder, stamps: dict[str, int]) -> Findings:
    """Compare the tree with `stamps`, which is used up. Blocks; raises OSError only for the root."""
    started = time.thread_time()
    unreadable: dict[str, OSError] = {}

    def differing() -> Iterator[tuple[int, str]]:
        for name, status in folder.walk(unreadable.__setitem__):
            if stamps.pop(name, None) != stamp_of(status):
                yield status.st_mtime_ns, name

    changed = [name for _, name in heapq.nsmallest(MOST_FROM_A_SCAN, differing())]
    unseen = tuple(unreadable)
    gone = [name for name in stamps if not name.startswith(unseen)]
    return Findings(changed, gone, unreadable, time.thread_time() - started)


class Watcher:
    def __init__(self, folder: Folder, stamps: Mapping[str, int], intake: Intake, interval: float) -> None:
        self.agenda = Agenda()
        self._folder = folder
        self._stamps = stamps
        self._intake = intake
        self._interval = interval
        loop = asyncio.get_running_loop()
        self._hints = Hints(folder, lambda: loop.call_soon_threadsafe(self.agenda.changed.set))
        self._identity: tuple[int, int] | None = None
        self._unreadable: set[str] = set()
        self._next_scan = 0.0
        self._scan_wanted = asyncio.Event()
        self._scanned = asyncio.Event()

    async def next_visits(self) -> list[Visit]:
        await self._scanned.wait()  # What was there before goes first.
        while True:
            self.agenda.changed.clear()
            # Behind a backlog, hints stay where their number is bounded.
            if len(self.agenda) < BATCH:
                hints, lost = self._hints.take()
                self.agenda.add(Visit(*each) for each in hints.items())
                if lost:
                    self._scan_wanted.set()
            if visits := self.agenda.take(BATCH):
                return visits
            await self.agenda.changed.wait()

    async def run(self) -> None:
        while True:
            try:
                await self._check()
            except OSError as error:
                self._identity = None
                self._intake.down("filesystem", f"cannot read {self._folder.root}: {error.strerror}")
            with suppress(TimeoutError):
                async with asyncio.timeout(self._interval):
                    await self._scan_wanted.wait()
                    self._scan_wanted.clear()
                    self._next_scan = 0

    async def close(self) -> None:
        self.agenda.clear()
        await asyncio.to_thread(self._hints.close)

    async def _check(self) -> None:
        identity = await asyncio.to_thread(self._folder.identity)
        if identity != self._identity or self._hints.ended:
            await self._watch()
            self._identity, self._next_scan = identity, 0
        if time.monotonic() >= self._next_scan and len(self.agenda) < BATCH:
            await self._scan()
        self._intake.up()

    async def _watch(self) -> None:
        try:
            await asyncio.to_thread(self._hints.start)
        except FileNotFoundError:
            raise
        except OSError as error:
            detail = f"cannot watch {self._folder.root}, so only scans will find files: {error.strerror}"
            self._intake.problem("limit", detail)

    async def _scan(self) -> None:
        found = await asyncio.to_thread(scan, self._folder, dict(self._stamps))
        self.agenda.add(map(Visit, found.changed))
        self.agenda.set_gone(found.gone)
        self._scanned.set()
        more_to_find = len(found.changed) == MOST_FROM_A_SCAN
        self._next_scan = 0 if more_to_find else time.monotonic() + found.cost / SCAN_SHARE
        for name in found.unreadable.keys() - self._unreadable:
            where = printable(f"{self._folder.root}/{name}")
            self._intake.problem("filesystem", f"cannot list {where}: {found.unreadable[name].strerror}")
        self._unreadable = set(found.unreadable)
