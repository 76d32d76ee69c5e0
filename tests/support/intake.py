"""An `Intake` that keeps everything in memory, and a way to run a source against it."""

import asyncio
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.sources.registry import make_source
from ingestd.util.settings import LimitSettings
from tests.support.waiting import eventually


class MemoryIntake:
    """An intake that keeps in memory what a source gives it.

    Clear `room` to play a full spool. Use one intake for two runs to play a restart.
    """

    name = "test"

    def __init__(self, state_dir=Path("/nonexistent"), **limits):
        self.limits = LimitSettings(**limits)
        self.events = self
        self.state_dir = state_dir
        self.room = asyncio.Event()
        self.room.set()
        self.waiting = 0
        """Calls of `submit` that have not returned."""
        self.commits_left = None
        """Set it to have the spool fill up after so many calls."""
        self.items = []
        self.calls = []
        self.provenances = []
        """One for each item."""
        self.first_received = []
        self.unsettled = []
        """What to call for each submission, to tell the source that it is settled."""
        self.backlogs, self.partitions_read = {}, []
        self.kept_checkpoints = {}
        self.is_up = False
        self.outages, self.problems, self.gaps, self.partings = [], [], [], []
        self.warnings, self.removed = [], []
        self.connections = self.duplicates = 0
        self._turn = asyncio.Lock()

    @property
    def bulletins(self):
        return [item for item in self.items if isinstance(item, Bulletin)]

    @property
    def bodies(self):
        return [bulletin.body for bulletin in self.bulletins]

    @property
    def damage(self):
        return [item for item in self.items if isinstance(item, Damage)]

    async def wait_for(self, count):
        await eventually(
            lambda: len(self.bulletins) >= count,
            what=lambda: (
                f"{count} bulletins, not {len(self.bulletins)}: {self.damage[:3]} {self.problems[:3]}"
            ),
        )

    async def submit(
        self,
        items,
        *,
        stream,
        checkpoints=None,
        last=False,
        provenance=None,
        first_received=None,
        when_settled=None,
    ):
        self.waiting += 1
        try:
            async with self._turn:
                if self.commits_left == 0:
                    self.commits_left = None
                    self.room.clear()
                await self.room.wait()
                if self.commits_left:
                    self.commits_left -= 1
                self.provenances += [provenance] * len(items)
                self.first_received += [first_received] * len(items)
                self.unsettled += [when_settled] if when_settled else []
                self._store(items, stream, checkpoints or {}, last)
            await asyncio.sleep(0)
        finally:
            self.waiting -= 1

    def _store(self, items, stream, checkpoints, last):
        self.items += items
        self.calls.append((stream, len(items), last))
        for key, checkpoint in checkpoints.items():
            if checkpoint is None:
                self.kept_checkpoints.pop(key, None)
            else:
                self.kept_checkpoints[key] = checkpoint

    async def checkpoint(self, key):
        return self.kept_checkpoints.get(key)

    async def checkpoints(self, prefix="", *, after="", limit=1000):
        keys = sorted(key for key in self.kept_checkpoints if key.startswith(prefix) and key > after)
        return {key: self.kept_checkpoints[key] for key in keys[:limit]}

    def routes_open_to(self, wis2_topic):
        return frozenset()

    def broker_warning(self, kind, detail):
        self.warnings.append((kind, detail))

    def up(self):
        self.is_up = True

    def down(self, fault, detail):
        self.is_up = False
        self.outages.append((fault, detail))

    def problem(self, fault, detail):
        self.problems.append((fault, detail))

    def partitions(self, stream, backlogs):
        self.backlogs = backlogs

    def removed_unread(self, stream, *share_and_count):
        self.removed.append(share_and_count)

    def reading(self, stream, group, partitions):
        self.partitions_read = list(partitions)

    def connected(self, peer):
        self.connections += 1

    def disconnected(self, peer, why):
        self.connections -= 1
        self.partings.append(why)

    def sequence_gap(self, peer, expected, got, missing):
        self.gaps.append((expected, got, missing))

    def duplicate(self):
        self.duplicates += 1


@asynccontextmanager
async def running(settings, intake):
    """Runs a source as the daemon does. If the source fails, so does the test."""
    source = make_source(settings, intake)
    await source.open()
    task = asyncio.create_task(source.run())
    try:
        yield source
    finally:
        task.cancel()
        try:
            with suppress(asyncio.CancelledError):
                await task
        finally:
            await source.close()
