"""Records what destinations have settled, many to a commit."""

import asyncio
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from ingestd.pipeline.context import Context
from ingestd.spool import bulletins, notes, quarantine
from ingestd.spool.spool import Store, WriteError
from ingestd.telemetry import log

TRY_AGAIN = 0.5
ROW_SIZE = 200


@dataclass
class _Page:
    done: defaultdict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    quarantined: list[quarantine.Item] = field(default_factory=list)
    notes: defaultdict[str, dict[str, bytes | None]] = field(default_factory=lambda: defaultdict(dict))
    afterwards: list[Callable[[], None]] = field(default_factory=list)
    size: int = 0
    """Of what it quarantines."""

    def write(self, store: Store, *, disk_has_room: bool) -> list[quarantine.Item]:
        store.deliveries.remove(self.done)
        if self.size and not disk_has_room:  # The copies take the place of what has been delivered.
            bulletins.drop_delivered(store.db, 0, math.inf, self.size)
        notes.write(store.db, self.notes)
        return quarantine.add(store.db, self.quarantined)


class Ledger:
    """Entries reach the disk in the order in which they were made, or together."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._page = _Page()
        self._full_pages: deque[_Page] = deque()
        self._changed = asyncio.Event()

    def done(self, lane: int, deliveries: Iterable[int]) -> None:
        self._page.done[lane] += deliveries
        self._changed.set()

    def set_aside(self, item: quarantine.Item) -> None:
        if self._page.size > self._context.spool.largest_commit // 2:
            self._turn_page()
        self._page.quarantined.append(item)
        self._page.size += len(item.data) + len(item.detail) + ROW_SIZE
        self._changed.set()

    def note(self, owner: str, key: str, value: bytes | None) -> None:
        self._page.notes[owner][key] = value
        self._changed.set()

    def when_written(self, call: Callable[[], None]) -> None:
        self._page.afterwards.append(call)
        self._changed.set()

    async def flush(self) -> None:
        written = asyncio.Event()
        self.when_written(written.set)
        await written.wait()

    async def catch_up(self) -> None:
        """Whatever is settled and not yet written takes memory, and would be repeated after a crash."""
        if self._context.ledger_fault or self._full_pages:
            await self.flush()

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            self._turn_page()
            while self._full_pages:
                page = self._full_pages.popleft()
                self._context.report(await self._write(page))
                self._context.ledger_fault = None
                for call in page.afterwards:
                    call()

    def _turn_page(self) -> None:
        self._full_pages.append(self._page)
        self._page = _Page()

    async def _write(self, page: _Page) -> list[quarantine.Item]:
        spool = self._context.spool
        while True:
            try:
                return await spool.write(partial(page.write, disk_has_room=spool.disk_has_room))
            except WriteError as error:
                self._context.ledger_fault = str(error)
                log.error("cannot record deliveries; trying again", detail=self._context.ledger_fault)
                await asyncio.sleep(TRY_AGAIN)
