"""An outbox in memory, which keeps the daemon's side of the contract and checks the destination's."""

import asyncio
import itertools
from contextlib import asynccontextmanager, suppress

from ingestd.destinations.base import Parcel
from ingestd.destinations.kinds import make_destination
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.heading import Heading
from tests.support.waiting import eventually

RECEIVED = 1_774_116_000.0  # 2026-03-21T18:00:00Z
HEADING = Heading("SMUK01", "EGRR", "211800")
TAKE_BYTES = 512 << 10
_keys = itertools.count(1)


def records(*payloads, designators="I/S/M/D/01/OKPR"):
    return Parcel(
        next(_keys), "flat", None, "BUFR", RECEIVED, designators, payloads, len(payloads), "application/json"
    )


def raw(body, heading=HEADING, form="text"):
    payloads = [Bulletin(heading, body, form).raw()]
    return Parcel(next(_keys), "raw", heading, form, RECEIVED, "S/M/U/K/01/EGRR", payloads, 0, "text/plain")


class MemoryOutbox:
    """A refused parcel holds up its designators until `try_again`."""

    name = "test"

    def __init__(self, *parcels):
        self.delivered, self.refusals, self.rejections, self.faults = [], [], [], []
        self.notes = {}
        self.is_up = False
        self.taken = set()
        self.owed = list(parcels)
        self._held = set()
        self._changed = asyncio.Event()

    def put(self, *parcels, urgent=False):
        self.owed = [*parcels, *self.owed] if urgent else [*self.owed, *parcels]
        self._changed.set()

    def try_again(self):
        self._held.clear()
        self._changed.set()

    @asynccontextmanager
    async def served_by(self, settings):
        task = asyncio.create_task(make_destination(settings, self).run())
        self._task = task
        try:
            yield self
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task
            self.release(list(self.taken))

    async def until(self, condition):
        """Fails at once if the destination does."""

        def alive_and_met():
            if self._task.done():
                self._task.result()
            return condition()

        await eventually(alive_and_met, what=lambda: f"{len(self.delivered)} delivered; {self.faults[-3:]}")

    async def until_delivered(self, count):
        await self.until(lambda: len(self.delivered) >= count)

    async def take(self, most):
        while not (parcels := [each for each in self.owed if each.designators not in self._held][:most]):
            self._changed.clear()
            await self._changed.wait()
        sizes = itertools.accumulate(sum(map(len, each.payloads)) for each in parcels)
        parcels = parcels[: 1 + sum(size < TAKE_BYTES for size in sizes)]
        self.taken.update(parcels)
        self.owed = [each for each in self.owed if each not in self.taken]
        return parcels

    def done(self, parcels):
        self._settle(parcels)
        self.delivered += parcels

    def release(self, parcels):
        self._settle(parcels)
        self.owed = sorted([*parcels, *self.owed], key=lambda parcel: parcel.key)
        self._changed.set()

    def retry(self, parcel, detail):
        self._held.add(parcel.designators)
        self.release([parcel])
        self.refusals.append((parcel, detail))

    def reject(self, parcel, reason, detail):
        self._settle([parcel])
        self.rejections.append((parcel, reason, detail))

    def _settle(self, parcels):
        for parcel in parcels:
            self.taken.remove(parcel)  # raises if it is settled twice

    async def note(self, key):
        return self.notes.get(key)

    async def keep(self, key, value):
        await asyncio.sleep(0)
        self.notes[key] = value

    def up(self):
        self.is_up = True

    def down(self, fault, detail):
        self.is_up = False
        self.faults.append((fault, detail))
