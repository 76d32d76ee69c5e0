"""The running daemon as the web server and systemd see it: the `Daemon` of `ingestd.status`."""

import re
import sqlite3
import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

from ingestd.daemon.watch import Watch
from ingestd.gts.forms import DECODABLE, FORMS
from ingestd.pipeline.context import Context
from ingestd.pipeline.intake import CommitQueue
from ingestd.spool import bulletins, deliveries, quarantine, search, stations, streams, trace, unread
from ingestd.spool.causes import KEPT_ITEMS, Causes, fault_of
from ingestd.spool.search import HeadingSearch
from ingestd.status.model import (
    Backlog,
    BulletinSummary,
    CauseSummary,
    Found,
    Missing,
    OpenedBulletin,
    OpenedItem,
    QuarantineSummary,
    SpoolState,
)
from ingestd.util.text import hex_dump, plural
from ingestd.workers.process import WorkerLostError
from ingestd.workers.protocol import OpenRequest

MAX_COMMIT_SECONDS = 120.0
MAX_TEXT_LENGTH = 16_000
PAGE_PRIORITY = 2
MAY_BE_A_STATION = re.compile(r"[^\s*?\[]{3,}")
IS_A_STATION = re.compile(r"\d{5}|\d+-\S+")
"""A WMO number is not looked for in headings, where it would match a time."""
STATION_ROWS = 300
SLIGHTLY_BEHIND = 200


class StatusView:
    """Answers the questions of the HTTP server and systemd from the spool and the workers."""

    def __init__(self, context: Context, commit_queue: CommitQueue) -> None:
        self.phase: Literal["starting", "running", "stopping"] = "starting"
        self._context = context
        self._commit_queue = commit_queue
        self._headings = HeadingSearch()
        self._causes = Causes()
        self._watch = Watch(context)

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

    async def missing(self) -> Missing:
        return await self._watch.missing()

    async def recent(self, search: str, limit: int) -> Found:
        return await self._context.spool.search(partial(self._find, search, limit))

    def _find(self, text: str, limit: int, db: sqlite3.Connection) -> Found:
        """A text such as EGLL may be a station and a part of a heading, so both are looked for."""
        rows, reports, note = [], {}, None
        if MAY_BE_A_STATION.fullmatch(text):
            reports = stations.find(db, text)
            rows = search.summaries(db, reports, STATION_ROWS)
            if not self._context.config.spool.station_index:
                note = "The station index is off."
            elif (behind := unread.count(db, "stations")) > SLIGHTLY_BEHIND:
                note = f"The station index has yet to read {plural(behind, 'bulletin')}."
        if not IS_A_STATION.fullmatch(text):
            rows = sorted({*rows, *self._headings.find(db, text, limit)}, reverse=True)
        listed = [BulletinSummary(*row, [each.as_json() for each in reports.get(row[0], ())]) for row in rows]
        return Found(listed, note)

    async def trace(self, bulletin: int) -> Mapping[str, Any] | None:
        found = await self._context.spool.search(lambda db: trace.traces(db, [bulletin]))
        return found[0].as_json() if found else None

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
            found.place,
            found.body,
        )
        request = OpenRequest(job, streams.table_messages(spool.reader, found.tables), skip, most, size)
        try:
            return OpenedBulletin(*await self._context.pool.submit(request, PAGE_PRIORITY))
        except WorkerLostError as lost:
            return OpenedBulletin((), 0, [str(lost)])

    async def causes(self) -> Sequence[CauseSummary]:
        def count(db: sqlite3.Connection) -> list[CauseSummary]:
            self._causes.follow(db)
            return [
                CauseSummary(c.key, c.reason, c.text, c.cure, c.count, c.last) for c in self._causes.ranked()
            ]

        return await self._context.spool.search(count)

    async def quarantine(self, cause: str | None) -> Sequence[QuarantineSummary]:
        entries = await self._context.spool.search(
            lambda db: (
                quarantine.entries_among(db, self._causes.newest(cause))
                if cause
                else quarantine.newest(db, KEPT_ITEMS)
            )
        )
        return [QuarantineSummary(*entry._replace(detail=fault_of(entry))) for entry in entries]

    async def open_item(self, item: int) -> OpenedItem | None:
        return await self._context.spool.search(partial(_open_item, item))


def _open_item(number: int, db: sqlite3.Connection) -> OpenedItem | None:
    if not (item := quarantine.get(db, number)):
        return None
    origin = [BulletinSummary(*row) for row in search.summaries(db, [item.bulletin or 0], 1)]
    return OpenedItem("\n".join(hex_dump(item.data)), item.destination, origin[0] if origin else None)
