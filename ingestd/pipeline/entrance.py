"""Where submissions wait for the next commit, or for room in the spool."""

import asyncio
from collections import deque
from functools import partial

from ingestd.gts.bulletin import Damage
from ingestd.pipeline.admission import Admission, Submission
from ingestd.pipeline.context import Context
from ingestd.pipeline.retention import Retention
from ingestd.spool.spool import Store, WriteError

LOOK_AGAIN = 0.25
LOOK_WHILE_IDLE = 1.0
ROW_SIZE = 150

Waiting = tuple[Submission, asyncio.Future[None]]


class Entrance:
    def __init__(self, context: Context, retention: Retention) -> None:
        self._context = context
        self._retention = retention
        self._waiting: deque[Waiting] = deque()
        self._called = asyncio.Event()
        self._write_fault: str | None = None
        self.closed_because: str | None = None

    async def submit(self, submission: Submission) -> None:
        stored = asyncio.get_running_loop().create_future()
        self._waiting.append((submission, stored))
        self._called.set()
        await stored

    async def run(self) -> None:
        """Whatever arrives during one commit makes up the next, so nothing waits for a timer."""
        while True:
            if self._lack_of_room():
                await self._retention.make_room()
            if lack := self._lack_of_room():
                self._close(lack)
                await asyncio.sleep(LOOK_AGAIN)
            elif group := self._next_group():
                await self._commit(group)
            else:
                self._open()
                await self._wait_for_a_call()

    async def _wait_for_a_call(self) -> None:
        """Other programs and the quarantine use up room too, while nothing arrives."""
        self._called.clear()
        try:
            async with asyncio.timeout(LOOK_WHILE_IDLE):
                await self._called.wait()
        except TimeoutError:
            await self._context.spool.look_at_disk()

    def _lack_of_room(self) -> str | None:
        spool, limit = self._context.spool, self._context.config.spool.max_size
        if not spool.disk_has_room:
            return self._write_fault or "the disk that holds the spool is full"
        if spool.size >= limit:
            return f"the spool is full: it has reached its max_size of {limit.human_readable()}"
        return self._context.ledger_fault

    def _close(self, because: str) -> None:
        self.closed_because = because
        self._context.telemetry.spool_full(because)

    def _open(self) -> None:
        self.closed_because = self._write_fault = None
        self._context.telemetry.spool_has_room()

    def _next_group(self) -> list[Waiting]:
        spool = self._context.spool
        room = min(spool.largest_commit, self._context.config.spool.max_size - spool.size)
        group = []
        while self._waiting and room > 0:
            submission, stored = self._waiting.popleft()
            if not stored.cancelled():
                group.append((submission, stored))
                sizes = [
                    len(item.data if isinstance(item, Damage) else item.body) for item in submission.items
                ]
                room -= sum(sizes) + ROW_SIZE * (len(sizes) + 1)
        return group

    async def _commit(self, group: list[Waiting]) -> None:
        context = self._context
        try:
            admission = await context.spool.write(
                partial(self._admit, [submission for submission, _ in group])
            )
        except WriteError as error:
            self._waiting.extendleft(reversed(group))
            self._write_fault = str(error)
            self._close(self._write_fault)
            await asyncio.sleep(LOOK_AGAIN)
            return
        self._open()
        self._retention.notice_growth()
        context.announce(admission.destinations)
        context.report(admission.quarantined)
        for source, tally in admission.tallies.items():
            events = context.telemetry.sources[source]
            events.stored(tally.stored)
            events.duplicate(tally.duplicates)
            events.unrouted(tally.unrouted)
        for _, stored in group:
            if not stored.cancelled():
                stored.set_result(None)

    def _admit(self, submissions: list[Submission], store: Store) -> Admission:
        admission = Admission(store, self._context.router)
        admission.take(submissions, self._context.config.spool.duplicate_window)
        admission.finish()
        return admission
