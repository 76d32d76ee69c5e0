"""The running daemon as the web server and systemd see it: the `Daemon` of `ingestd.status`."""

import time
from collections.abc import Sequence
from typing import Literal

from ingestd.gts.forms import DECODABLE, FORMS
from ingestd.pipeline.context import Context
from ingestd.pipeline.intake import CommitQueue
from ingestd.spool import bulletins, deliveries, quarantine, streams
from ingestd.spool.search import HeadingSearch
from ingestd.status.model import Backlog, BulletinSummary, OpenedBulletin, QuarantineSummary, SpoolState
from ingestd.workers.process import WorkerLostError
from ingestd.workers.protocol import OpenRequest

MAX_COMMIT_SECONDS = 120.0
MAX_TEXT_LENGTH = 16_000
PAGE_PRIORITY = 2


class StatusView:
    """Answers the questions of the HTTP server and systemd from the spool and the workers."""

    def __init__(self, context: Context, commit_queue: CommitQueue) -> None:
        self.phase: Literal["starting", "running", "stopping"] = "starting"
        self._context = context
        self._commit_queue = commit_queue
        self._headings = HeadingSearch()

    def not_ready(self) -> str | None:
        if self.phase != "running":
            return self.phase
        return self._context.spool.damage or self._commit_queue.closed_because

    def stalled(self) -> str | None:
        since = self._context.spool.writing_since
        if since and time.monotonic() - since > MAX_COMMIT_SECONDS:
            return "the disk has not finished a write to the spool"
        return self._context.pool.stalled()

    async def spool_state(self) -> SpoolState:
        spool = self._context.spool
        backlog: dict[str, Backlog] = {}
        counts: dict[str, int] = {}
        with spool.noticing_damage():
            counts = quarantine.counts(spool.reader)
            backlog = {
                name: Backlog(count, oldest) for name, count, oldest in deliveries.backlog(spool.reader)
            }
        return SpoolState(spool.size, self._context.config.spool.max_size, backlog, counts)

    async def recent(self, search: str, limit: int) -> Sequence[BulletinSummary]:
        rows = await self._context.spool.search(lambda db: self._headings.find(db, search, limit))
        return [BulletinSummary(*row) for row in rows]

    async def open_bulletin(self, bulletin: int, skip: int, most: int, size: int) -> OpenedBulletin | None:
        spool = self._context.spool
        if not (found := await spool.search(lambda db: bulletins.get(db, bulletin))):
            return None
        if found.form not in DECODABLE:
            is_text = FORMS[found.form].is_text
            return OpenedBulletin(
                (), 0, (), found.body[:MAX_TEXT_LENGTH].decode(errors="replace") if is_text else None
            )
        job = (
            0,
            0,
            found.received,
            found.source,
            found.heading,
            found.form,
            found.tables,
            found.wis2,
            found.body,
        )
        request = OpenRequest(job, streams.table_messages(spool.reader, found.tables), skip, most, size)
        try:
            return OpenedBulletin(*await self._context.pool.submit(request, PAGE_PRIORITY))
        except WorkerLostError as lost:
            return OpenedBulletin((), 0, [str(lost)])

    async def quarantine(self, limit: int) -> Sequence[QuarantineSummary]:
        entries = await self._context.spool.search(
            lambda db: list(quarantine.entries(db, newest_first=True, limit=limit))
        )
        return [QuarantineSummary(e.id, e.time, e.source, e.heading, e.reason, e.detail) for e in entries]
