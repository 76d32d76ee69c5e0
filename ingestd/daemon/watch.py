"""Keeps the daemon's view of what is missing up to date, at a small and bounded cost."""

import asyncio
import time
from contextlib import closing, suppress
from pathlib import Path

from ingestd.availability.headings import survey
from ingestd.availability.stations import call_roll, last_cycle
from ingestd.pipeline.context import Context
from ingestd.spool import history, unread
from ingestd.spool.database import SpoolError, connect_to_read
from ingestd.status.model import Missing

LISTED_FOR_A_CENTRE = 30
PATIENCE_SECONDS = 1.0
COST_SHARE, MAX_AGE_SECONDS = 0.01, 120.0
"""An answer is kept for so long that making it takes this share of the time, but no longer than the age."""


class Watch:
    """Judges the history when it is asked, unless its last answer is fresh enough."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._answer = Missing(is_judged=False)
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
        folder, now = self._context.config.state_dir, int(time.time()) // 60
        try:
            with suppress(SpoolError), spool.noticing_damage():  # The last answer stands.
                read = unread.last_read(spool.reader, "headings"), unread.last_read(spool.reader, "stations")
                if (state := (now, with_stations, read)) != self._judged:
                    self._answer, cost = await asyncio.to_thread(_missing, folder, now, with_stations)
                    self._fresh_until = time.monotonic() + min(cost / COST_SHARE, MAX_AGE_SECONDS)
                    self._judged = state
        finally:
            self._judging = None


def _missing(state_dir: Path, now: int, with_stations: bool) -> tuple[Missing, float]:
    """The answer, and the processor time that it took. No search waits for its connection."""
    started = time.thread_time()
    with closing(connect_to_read(state_dir)) as db:
        bulletins = survey(history.headings(db), now, LISTED_FOR_A_CENTRE)
        stations = call_roll(history.stations(db), last_cycle(now), now) if with_stations else None
    return Missing(bulletins, stations), time.thread_time() - started
