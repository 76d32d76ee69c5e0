"""Frees what the spool need not keep. Nothing that is still owed is ever deleted."""

import asyncio
import math
import time
from contextlib import suppress
from functools import partial

from ingestd.pipeline.context import OWNER, TIME_KEY, Context
from ingestd.spool import bulletins, checkpoints, history, quarantine, segments
from ingestd.spool.ages import ANY_AGE, Cutoff
from ingestd.spool.spool import Store, WriteError
from ingestd.util.clock import TOLERANCE_SECONDS

CROWDED, ROOMY = 0.7, 0.6
"""Above the first share of max_size, delivered bulletins go before their time, down to the second."""
DUPLICATES_SHARE, ARRIVALS_SHARE = 0.25, 0.1
"""Of max_size, the most for the history of duplicates, and for the history of what is usual."""
SWEEP_SECONDS = 60.0
TIDY_SECONDS = 3600.0
MAX_UNINDEXED = 256
"""In a crowded spool, so many bulletins may wait for the indexer. Else they would seem never to have come."""
MAX_FREE_BYTES = 64 << 20


class Retention:
    """Deletes delivered bulletins and old history, by age or when the spool needs room."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._crowded = asyncio.Event()
        self._reloaded = asyncio.Event()
        self._next_eviction = 0.0
        self._next_tidy = time.monotonic() + SWEEP_SECONDS

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._sweep_now_and_then())
            while True:
                await self._crowded.wait()
                self._crowded.clear()
                await self.make_room()

    def notice_growth(self) -> None:
        if self._is_crowded():
            self._crowded.set()

    def notice_reload(self) -> None:
        """Apply shorter times or a smaller size at once."""
        self._reloaded.set()
        self.notice_growth()

    async def make_room(self) -> None:
        """Delete delivered bulletins early. A spool may hold none, so the search is not repeated at once."""
        started = time.monotonic()
        if started < self._next_eviction:
            return
        spool = self._context.spool
        with suppress(WriteError):
            await self._drop_delivered(ANY_AGE, only_for_room=True)
            if spool.size >= self._context.config.spool.max_size:
                await spool.write(self._tidy)
        if not spool.disk_has_room:
            await spool.shrink()
        if self._is_crowded() or not spool.disk_has_room:
            self._next_eviction = time.monotonic() + 0.2 + 20 * (time.monotonic() - started)

    def _is_full(self) -> bool:
        spool = self._context.spool
        return not spool.disk_has_room or spool.size >= self._context.config.spool.max_size

    def _is_crowded(self) -> bool:
        return self._context.spool.size > CROWDED * self._context.config.spool.max_size

    async def _sweep_now_and_then(self) -> None:
        while True:
            settings = self._context.config.spool
            shortest = min(settings.retention, settings.quarantine_retention, settings.segment_timeout)
            with suppress(TimeoutError):
                async with asyncio.timeout(min(max(shortest / 4, 0.25), SWEEP_SECONDS)):
                    await self._reloaded.wait()
            self._reloaded.clear()
            with suppress(WriteError):  # The commit queue reports a full disk; the next round tries again.
                await self._sweep()

    async def _sweep(self) -> None:
        context = self._context
        spool, settings = context.spool, context.config.spool
        context.report(await spool.write(partial(_give_up_segments, self._cutoff(settings.segment_timeout))))
        await self._drop_delivered(self._cutoff(settings.retention))
        cutoff = self._cutoff(settings.quarantine_retention)
        while await spool.write(lambda store: quarantine.drop_expired(store.db, cutoff)):
            pass
        now = {TIME_KEY: b"%f" % context.clock.now()}
        await spool.write(lambda store: checkpoints.write(store.db, {OWNER: now}))
        if time.monotonic() > self._next_tidy:
            self._next_tidy = time.monotonic() + TIDY_SECONDS
            await spool.write(self._tidy)
        for _ in range((spool.free - max(MAX_FREE_BYTES, spool.size)) // spool.largest_commit):
            await spool.shrink()

    async def _drop_delivered(self, cutoff: Cutoff, *, only_for_room: bool = False) -> None:
        """Delete in small commits, so that bulletins come and go between them."""
        spool, limit = self._context.spool, self._context.config.spool.max_size
        size = min(spool.largest_commit, limit // 10)

        def drop_some(after: int, store: Store) -> int | None:
            last = self._context.last_indexed
            if only_for_room and (self._is_full() or bulletins.next_id(store.db) - last > MAX_UNINDEXED):
                last = math.inf
            return bulletins.drop_delivered(store.db, after, cutoff, size, last)

        place: int | None = 0
        while place is not None:
            if only_for_room and spool.disk_has_room and spool.size <= ROOMY * limit:
                return
            size_before = spool.size
            place = await spool.write(partial(drop_some, place))
            if spool.size < size_before and not spool.disk_has_room:
                await spool.shrink()

    def _tidy(self, store: Store) -> None:
        settings = self._context.config.spool
        store.duplicates.forget(
            self._cutoff(settings.duplicate_window), int(DUPLICATES_SHARE * settings.max_size)
        )
        minute = int(self._context.clock.now()) // 60
        history.forget(store.db, minute, int(ARRIVALS_SHARE * settings.max_size))
        store.streams.forget_unused(self._context.clock.now())

    def _cutoff(self, age: float) -> Cutoff:
        return Cutoff(self._context.clock.now() - age, time.time() + TOLERANCE_SECONDS)


def _give_up_segments(cutoff: Cutoff, store: Store) -> list[quarantine.Item]:
    sets = list(segments.give_up(store.db, cutoff))
    if sets:
        store.duplicates.reopen([each for _, fingerprints in sets for each in fingerprints])
    return quarantine.add(store.db, [item for item, _ in sets])
