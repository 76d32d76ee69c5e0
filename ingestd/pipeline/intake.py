"""The way in: the `Intake` that a source is given, and the queue in which bulletins wait for a commit."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.model import NO_PROVENANCE, Provenance
from ingestd.pipeline.admission import Admission, Submission, checkpoint_owner
from ingestd.pipeline.context import Context
from ingestd.pipeline.retention import Retention
from ingestd.pipeline.settlement import Settlements
from ingestd.sources.settings import SourceSettings
from ingestd.spool import checkpoints as stored_checkpoints
from ingestd.spool.spool import Store, WriteError
from ingestd.util.settings import LimitSettings

POLL_SECONDS = 0.25
IDLE_POLL_SECONDS = 1.0
ROW_SIZE = 150


Waiting = tuple[Submission, asyncio.Future[None]]


class CommitQueue:
    """Submissions that wait for the next commit, or for room in the spool."""

    def __init__(self, context: Context, retention: Retention) -> None:
        self._context = context
        self._retention = retention
        self._waiting: deque[Waiting] = deque()
        self._submitted = asyncio.Event()
        self._settlements = Settlements(context.spool)
        self._write_fault: str | None = None
        self.closed_because: str | None = None

    async def submit(self, submission: Submission) -> None:
        stored = asyncio.get_running_loop().create_future()
        self._waiting.append((submission, stored))
        self._submitted.set()
        await stored

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._settlements.run())
            await self._commit_what_comes()

    async def _commit_what_comes(self) -> None:
        """Whatever arrives during one commit makes up the next, so nothing waits for a timer."""
        while True:
            if self._why_no_room() and not self._context.spool.damage:
                await self._retention.make_room()
            if lack := self._why_no_room():
                self._stop_sources(lack)
                await asyncio.sleep(POLL_SECONDS)
            elif group := self._next_group():
                await self._commit(group)
            else:
                self._resume_sources()
                await self._wait_for_submission()

    async def _wait_for_submission(self) -> None:
        """Other programs and the quarantine use up room too, while nothing arrives."""
        self._submitted.clear()
        try:
            async with asyncio.timeout(IDLE_POLL_SECONDS):
                await self._submitted.wait()
        except TimeoutError:
            await self._context.spool.look_at_disk()

    def _why_no_room(self) -> str | None:
        spool, limit = self._context.spool, self._context.config.spool.max_size
        if spool.damage:
            return spool.damage
        if not spool.disk_has_room:
            return self._write_fault or "the disk that holds the spool is full"
        if spool.size >= limit:
            return f"the spool is full: it has reached its max_size of {limit.human_readable()}"
        return self._context.ack_fault

    def _stop_sources(self, because: str) -> None:
        self.closed_because = because
        if self._context.spool.damage or self._context.spool.is_locked:
            self._context.telemetry.spool_unusable(because)
        else:
            self._context.telemetry.spool_full(because)

    def _resume_sources(self) -> None:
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
            self._stop_sources(self._write_fault)
            await asyncio.sleep(POLL_SECONDS)
            return
        self._resume_sources()
        self._retention.notice_growth()
        context.announce(admission.destinations)
        context.report(admission.quarantined)
        for source, tally in admission.tallies.items():
            events = context.telemetry.sources[source]
            events.stored(tally.stored)
            events.duplicate(tally.duplicates)
            events.unrouted(tally.unrouted)
            events.filler(tally.filler_bytes)
        self._settlements.watch([(each.items, each.when_settled) for each, _ in group if each.when_settled])
        for _, stored in group:
            if not stored.cancelled():
                stored.set_result(None)

    def _admit(self, submissions: list[Submission], store: Store) -> Admission:
        admission = Admission(store, self._context.router)
        admission.take(submissions, self._context.config.spool.duplicate_window)
        admission.finish()
        return admission


class SpoolIntake:
    """The `Intake` of one source: it passes the source's bulletins to the `CommitQueue`."""

    def __init__(
        self, name: str, settings: SourceSettings, context: Context, commit_queue: CommitQueue
    ) -> None:
        self.name = name
        self.events = context.telemetry.source(name, settings.type, settings.silent_after)
        self._context = context
        self._commit_queue = commit_queue

    @property
    def limits(self) -> LimitSettings:
        return self._context.config.limits

    @property
    def state_dir(self) -> Path:
        return self._context.config.state_dir

    async def submit(
        self,
        items: Sequence[Bulletin | Damage],
        *,
        stream: str,
        checkpoints: Mapping[str, bytes | None] | None = None,
        last: bool = False,
        provenance: Provenance = NO_PROVENANCE,
        first_received: float | None = None,
        when_settled: Callable[[], None] | None = None,
    ) -> None:
        await self._commit_queue.submit(
            Submission(
                self.name,
                stream,
                time.time(),
                items,
                checkpoints,
                last,
                provenance,
                first_received,
                when_settled,
            )
        )

    async def checkpoint(self, key: str) -> bytes | None:
        return stored_checkpoints.read(self._context.spool.reader, checkpoint_owner(self.name, key), key)

    async def checkpoints(self, prefix: str = "", *, after: str = "", limit: int = 1000) -> dict[str, bytes]:
        owner = checkpoint_owner(self.name, prefix)
        return stored_checkpoints.page(self._context.spool.reader, owner, prefix, after, limit)

    def routes_open_to(self, wis2_topic: str) -> frozenset[int]:
        return self._context.router.routes_open_to(self.name, wis2_topic)
