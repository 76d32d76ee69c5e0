"""Reads each stored bulletin once more, for the searches and for the history of what is usual.

It follows the spool by id, so it depends on no route and no destination, and goes on after a restart.
"""

import asyncio
import time
from contextlib import suppress
from functools import partial

from ingestd.gts.forms import DECODABLE
from ingestd.pipeline.context import Context
from ingestd.spool import history, search, stations, streams, unread
from ingestd.spool.spool import Store, WriteError
from ingestd.telemetry import log
from ingestd.workers.process import WorkerLostError
from ingestd.workers.protocol import ReportsRequest, ReportsResult

POLL_SECONDS = 0.25
FINISH_SECONDS = 1.0
HEADINGS_AT_ONCE = 4096
BODIES_AT_ONCE, BYTES_AT_ONCE = 512, 128 << 10
PRIORITY = 5
"""Below that of every delivery."""
RUSH = 2000
"""Above this many bulletins and subsets a second, in and out together, the indexer gives way."""
RUSH_SHARE, MAX_PAUSE_SECONDS = 0.06, 2.0
"""The share of the time that it then takes."""


class Indexer:
    """Keeps the heading index, the station index and the history up to date."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._headings = unread.last_read(context.spool.reader, "headings")
        self._stations = unread.last_read(context.spool.reader, "stations")
        self._stepping = asyncio.Lock()
        self._suspects = 0
        """Up to this id bulletins go to a worker singly, since one of them may have cost a worker."""
        self._announce()

    async def run(self) -> None:
        pause = POLL_SECONDS
        while True:
            before, traffic = time.monotonic(), self._traffic()
            await asyncio.sleep(pause)
            started = time.monotonic()
            more = await self.step()
            now = time.monotonic()
            pause = 0 if more else POLL_SECONDS
            if self._traffic() - traffic > RUSH * (now - before):
                pause = max(pause, min((now - started) / RUSH_SHARE, MAX_PAUSE_SECONDS))

    async def step(self) -> bool:
        """Read a little. Returns whether more is waiting."""
        spool, settings = self._context.spool, self._context.config.spool
        more = False
        async with self._stepping:
            if not spool.damage and spool.disk_has_room and spool.size < settings.max_size:
                with suppress(WriteError), spool.noticing_damage():  # The commit queue reports both.
                    more = await self._read_headings() or (
                        settings.station_index and await self._read_stations()
                    )
        self._announce()
        return more

    async def finish(self) -> None:
        """Read the last bulletins before the daemon stops, so that the commands know of them."""
        with suppress(TimeoutError):
            async with asyncio.timeout(FINISH_SECONDS):
                while await self.step():
                    pass

    def _announce(self) -> None:
        wants_stations = self._context.config.spool.station_index
        self._context.last_indexed = min(self._headings, self._stations) if wants_stations else self._headings

    def _traffic(self) -> int:
        telemetry = self._context.telemetry
        return telemetry.received.total + telemetry.delivered.total + telemetry.published.total

    async def _read_headings(self) -> bool:
        spool, after = self._context.spool, self._headings
        if (last := unread.end_of_run(spool.reader, after, HEADINGS_AT_ONCE)) > after:
            self._headings = await spool.write(partial(_note_headings, after, last, self._minute()))
        return self._headings < last or last - after >= HEADINGS_AT_ONCE // 2

    async def _read_stations(self) -> bool:
        context, after = self._context, self._stations
        reader = context.spool.reader
        if (end := unread.end_of_run(reader, after, BODIES_AT_ONCE)) == after:
            return False
        size = 0 if after < self._suspects else BYTES_AT_ONCE
        rows, last = unread.bodies(reader, after, end, (*DECODABLE, "text"), size)
        result = ReportsResult(0, [], [])
        if rows:
            jobs = [(row[1], 0, *row[2:]) for row in rows]
            learnt = {each: streams.table_messages(reader, each) for each in {row[6] for row in rows}}
            try:
                result = await context.pool.submit(ReportsRequest(jobs, learnt), PRIORITY)
            except WorkerLostError as lost:
                if after >= self._suspects:
                    self._suspects = last
                    return True
                log.warning("its stations are not indexed", heading=rows[0][4] or None, detail=str(lost))
            else:
                last = rows[result.done - 1][0] if result.done < len(rows) else last
        await context.spool.write(partial(_note_reports, result, last, self._minute()))
        self._stations = last
        return last < end or end - after >= BODIES_AT_ONCE // 2

    def _minute(self) -> int:
        return int(self._context.clock.now()) // 60


def _note_headings(after: int, last: int, now: int, store: Store) -> int:
    last = history.learn_headings(store.db, after, last, now)
    search.close_blocks(store.db, after, last)
    unread.mark_read(store.db, "headings", last)
    return last


def _note_reports(result: ReportsResult, last: int, now: int, store: Store) -> None:
    stations.add(store.db, result.reports)
    history.learn_stations(store.db, result.fixed, now)
    unread.mark_read(store.db, "stations", last)
