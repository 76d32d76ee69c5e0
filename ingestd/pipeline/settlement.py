"""Tells a source when the daemon owes nothing more of what the source submitted.

A submission is settled when no bulletin of its heading, up to its commit, is owed to any destination. That
rule covers the portions of a long bulletin, and the first copy of a repeat. It also keeps a correction from
being settled before its original. A segment first waits until its set is joined or given up.

The spool is asked, rather than each acknowledgement followed. So this costs nothing unless a source asks, and
it also sees deliveries that a command has dropped.
"""

import asyncio
import sqlite3
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.heading import heading_text, segment_of
from ingestd.spool import bulletins, unsettled
from ingestd.spool.spool import Spool
from ingestd.spool.unsettled import Unsettled

SHORTEST_PAUSE_SECONDS, IDLE_PAUSE_SECONDS = 0.02, 0.25
PAUSE_FACTOR = 20
"""The pause after a look is at least this many times the processor time that the look took."""


@dataclass(slots=True)
class Watch:
    """One submission that its source wants to hear about."""

    when_settled: Callable[[], None]
    headings: list[tuple[str, int | None]]
    """For each bulletin, its key and the last id to wait for. For a segment, that is not known at first."""

    def is_settled(self, state: Unsettled) -> bool:
        settled = True
        for place, (key, last) in enumerate(self.headings):
            if last is None and key not in state.incomplete:
                self.headings[place] = key, (last := state.last_bulletin)
            if last is None or state.oldest_owed.get(key, last + 1) <= last:
                settled = False
        return settled


class Settlements:
    """The submissions that are watched. They are forgotten at a restart."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._watches: list[Watch] = []
        self._added = asyncio.Event()

    def watch(self, submissions: Sequence[tuple[Sequence[Bulletin | Damage], Callable[[], None]]]) -> None:
        """Take the items of each submission in a commit that is on disk, and what to call for them."""
        if not submissions:
            return
        last = None
        with self._spool.noticing_damage():
            last = bulletins.next_id(self._spool.reader) - 1
        for items, when_settled in submissions:
            headings = [
                (unsettled.key_of(heading_text(each.heading)), None if segment_of(each.heading) else last)
                for each in items
                if isinstance(each, Bulletin)
            ]
            self._watches.append(Watch(when_settled, headings))
        self._added.set()

    async def run(self) -> None:
        pause = SHORTEST_PAUSE_SECONDS
        while True:
            if not self._watches:
                self._added.clear()
                await self._added.wait()
                pause = SHORTEST_PAUSE_SECONDS
            await asyncio.sleep(pause)
            with self._spool.noticing_damage():
                count, seconds = await self._look()
                pause = SHORTEST_PAUSE_SECONDS if count else min(2 * pause, IDLE_PAUSE_SECONDS)
                pause = max(pause, PAUSE_FACTOR * seconds)

    async def _look(self) -> tuple[int, float]:
        """Returns how many submissions were settled, and the processor time that this took."""
        known = len(self._watches)  # The look may not see what is committed during it.
        state, seconds = await self._spool.search(_timed_look)
        started, waiting = time.thread_time(), []
        for watch in self._watches[:known]:
            if watch.is_settled(state):
                watch.when_settled()
            else:
                waiting.append(watch)
        self._watches[:known] = waiting
        return known - len(waiting), seconds + time.thread_time() - started


def _timed_look(db: sqlite3.Connection) -> tuple[Unsettled, float]:
    started = time.thread_time()
    return unsettled.look(db), time.thread_time() - started
