"""Keeps the daemon's view of what is missing up to date, at a small and bounded cost."""

import asyncio
import sqlite3
import time
from functools import partial

from ingestd.availability.headings import survey
from ingestd.availability.stations import call_roll, last_cycle
from ingestd.pipeline.context import Context
from ingestd.spool import history, unread
from ingestd.status.model import Missing

LISTED_FOR_A_CENTRE = 30
PATIENCE_SECONDS = 1.0
COST_SHARE, MAX_AGE_SECONDS = 0.01, 120.0
"""An answer is kept for so long that making it takes this share of the time, but no longer than the age."""


class Watch:
    """Judges the history when it is asked, unless its last answer is fresh enough."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._answer = Missing()
        self._judged: object = None
        """The minute and the state of the history that the answer is for."""
        self._fresh_until = 0.0
        self._judging: asyncio.Task[None] | None = None

    async def missing(self) -> Missing:
        """A large history takes a while to judge. The caller then gets the last answer."""
        if not self._judging and time.monotonic() >= self._fresh_until:
            self._judging = asyncio.create_task(self._judge())
        if self._judging:
            await asyncio.wait([self._judging], timeout=PATIENCE_SECONDS)
        return self._answer

    async def _judge(self) -> None:
        spool, with_stations = self._context.spool, self._context.config.spool.station_index
        now = int(time.time()) // 60
        try:
            with spool.noticing_damage():
                read = unread.last_read(spool.reader, "headings"), unread.last_read(spool.reader, "stations")
                if (state := (now, with_stations, read)) != self._judged:
                    self._answer, cost = await spool.search(partial(_missing, now, with_stations))
                    self._fresh_until = time.monotonic() + min(cost / COST_SHARE, MAX_AGE_SECONDS)
                    self._judged = state
        finally:
            self._judging = None


def _missing(now: int, with_stations: bool, db: sqlite3.Connection) -> tuple[Missing, float]:
    started = time.thread_time()
    bulletins = survey(history.headings(db), now, LISTED_FOR_A_CENTRE)
    stations = call_roll(history.stations(db), last_cycle(now), now) if with_stations else None
    return Missing(bulletins, stations), time.thread_time() - started
