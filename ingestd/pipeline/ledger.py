"""Records what destinations have settled, many to a commit."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ingestd.pipeline.context import Context
from ingestd.spool import notes, quarantine
from ingestd.spool.spool import Store, WriteError
from ingestd.telemetry import log

TRY_AGAIN = 0.5


@dataclass
class _Page:
    done: defaultdict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    quarantined: list[quarantine.Item] = field(default_factory=list)
    notes: defaultdict[str, dict[str, bytes | None]] = field(default_factory=lambda: defaultdict(dict))
    afterwards: list[Callable[[], None]] = field(default_factory=list)

    def write(self, store: Store) -> list[quarantine.Item]:
        store.deliveries.remove(self.done)
        notes.write(store.db, self.notes)
        return quarantine.add(store.db, self.quarantined)


class Ledger:
    """Entries reach the disk in the order in which they were made, or together."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._page = _Page()
        self._changed = asyncio.Event()

    def done(self, lane: int, deliveries: Iterable[int]) -> None:
        self._page.done[lane] += deliveries
        self._changed.set()

    def set_aside(self, item: quarantine.Item) -> None:
        self._page.quarantined.append(item)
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

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            page, self._page = self._page, _Page()
            self._context.report(await self._write(page))
            for call in page.afterwards:
                call()

    async def _write(self, page: _Page) -> list[quarantine.Item]:
        while True:
            try:
                return await self._context.spool.write(page.write)
            except WriteError as error:
                log.error("cannot record deliveries; trying again", detail=str(error))
                await asyncio.sleep(TRY_AGAIN)
