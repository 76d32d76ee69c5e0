"""Records what destinations have settled, many to a commit."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from ingestd.pipeline.context import Context
from ingestd.spool import bulletins, checkpoints, quarantine
from ingestd.spool.ages import ANY_AGE
from ingestd.spool.deliveries import Outcome
from ingestd.spool.quarantine import Item
from ingestd.spool.spool import Store, WriteError
from ingestd.telemetry import log

RETRY_SECONDS = 0.5
ROW_SIZE = 200


@dataclass
class _AckBatch:
    acked: defaultdict[tuple[int, Outcome], list[int]] = field(default_factory=lambda: defaultdict(list))
    quarantined: list[Item] = field(default_factory=list)
    checkpoints: defaultdict[str, dict[str, bytes | None]] = field(default_factory=lambda: defaultdict(dict))
    afterwards: list[Callable[[], None]] = field(default_factory=list)
    size: int = 0
    """The bytes of its quarantine items."""

    def write(self, store: Store, *, disk_has_room: bool) -> list[Item]:
        for (lane, outcome), deliveries in self.acked.items():
            store.deliveries.remove({lane: deliveries}, outcome)
        if self.size and not disk_has_room:  # The copies take the place of what has been delivered.
            bulletins.drop_delivered(store.db, 0, ANY_AGE, self.size)
        checkpoints.write(store.db, self.checkpoints)
        return quarantine.add(store.db, self.quarantined)


class AckWriter:
    """Writes acknowledgements, quarantine items and checkpoints to the spool, many to a commit.

    They reach the disk in the order in which they were made, or together.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._batch = _AckBatch()
        self._full_batches: deque[_AckBatch] = deque()
        self._changed = asyncio.Event()

    def ack(self, lane: int, deliveries: Iterable[int], outcome: Outcome = Outcome.DELIVERED) -> None:
        self._batch.acked[lane, outcome] += deliveries
        self._changed.set()

    def quarantine(self, item: Item) -> None:
        if self._batch.size > self._context.spool.largest_commit // 2:
            self._close_batch()
        self._batch.quarantined.append(item)
        self._batch.size += len(item.data) + len(item.detail) + ROW_SIZE
        self._changed.set()

    def save_checkpoint(self, owner: str, key: str, value: bytes | None) -> None:
        self._batch.checkpoints[owner][key] = value
        self._changed.set()

    def when_written(self, call: Callable[[], None]) -> None:
        self._batch.afterwards.append(call)
        self._changed.set()

    async def flush(self) -> None:
        written = asyncio.Event()
        self.when_written(written.set)
        await written.wait()

    async def catch_up(self) -> None:
        """Whatever is settled and not yet written takes memory, and would be repeated after a crash."""
        if self._context.ack_fault or self._full_batches:
            await self.flush()

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            self._close_batch()
            while self._full_batches:
                batch = self._full_batches.popleft()
                self._context.report(await self._write(batch))
                self._context.ack_fault = None
                for call in batch.afterwards:
                    call()

    def _close_batch(self) -> None:
        self._full_batches.append(self._batch)
        self._batch = _AckBatch()

    async def _write(self, batch: _AckBatch) -> list[Item]:
        spool = self._context.spool
        while True:
            try:
                return await spool.write(partial(batch.write, disk_has_room=spool.disk_has_room))
            except WriteError as error:
                self._context.ack_fault = str(error)
                log.error("cannot record deliveries; trying again", detail=self._context.ack_fault)
                await asyncio.sleep(RETRY_SECONDS)
