"""An outbox in memory, which keeps the daemon's side of the contract and checks the destination's."""

import asyncio
import itertools
from contextlib import asynccontextmanager, suppress

from ingestd.destinations.registry import make_destination
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.heading import Heading, heading_text
from ingestd.model import Delivery
from tests.support.waiting import eventually

RECEIVED = 1_774_116_000.0  # 2026-03-21T18:00:00Z
HEADING = Heading("SMUK01", "EGRR", "211800")
TAKE_BYTES = 512 << 10
_keys = itertools.count(1)


def records(*payloads, designators="I/S/M/D/01/OKPR"):
    content = payloads, len(payloads), sum(map(len, payloads)), "application/json"
    return Delivery(next(_keys), "flat", "", "BUFR", RECEIVED, designators, *content)


def raw(body, heading=HEADING, form="text"):
    payload = Bulletin(heading, body, form).raw()
    content = [payload], 0, len(payload), "text/plain"
    return Delivery(next(_keys), "raw", heading_text(heading), form, RECEIVED, "S/M/U/K/01/EGRR", *content)


class MemoryOutbox:
    """An outbox that hands a destination its deliveries from memory.

    A refused delivery holds up its designators until `try_again`.
    """

    name = "test"

    def __init__(self, *deliveries):
        self.delivered, self.refusals, self.rejections, self.faults = [], [], [], []
        self.checkpoints, self.backlogs, self.removed = {}, {}, []
        self.routes = {("raw", None), ("flat", None)}
        self.sources, self.fill = {}, None
        self.repeats = self.without_subscriber = 0
        self.events = self
        self.is_up = False
        self.taken = set()
        self.owed = list(deliveries)
        self._held = set()
        self._changed = asyncio.Event()

    def put(self, *deliveries, urgent=False):
        self.owed = [*deliveries, *self.owed] if urgent else [*self.owed, *deliveries]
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
            self.requeue(list(self.taken))

    async def until(self, condition):
        """Fails at once if the destination does."""

        def alive_and_met():
            if self._task.done():
                self._task.result()
            return condition()

        await eventually(alive_and_met, what=lambda: f"{len(self.delivered)} delivered; {self.faults[-3:]}")

    async def until_delivered(self, count):
        await self.until(lambda: len(self.delivered) >= count)

    def routed(self):
        return self.routes

    def source_settings(self):
        return self.sources

    def stream_fill(self, ratio):
        self.fill = ratio

    async def take(self, most):
        while not (deliveries := [each for each in self.owed if each.designators not in self._held][:most]):
            self._changed.clear()
            await self._changed.wait()
        sizes = itertools.accumulate(each.size for each in deliveries)
        deliveries = deliveries[: 1 + sum(size < TAKE_BYTES for size in sizes)]
        for each in deliveries:
            each.id = f"id{each.key}"
        self.taken.update(deliveries)
        self.owed = [each for each in self.owed if each not in self.taken]
        return deliveries

    def take_urgent(self, most):
        deliveries = [each for each in self.owed if each.priority == 1][:most]
        self.taken.update(deliveries)
        self.owed = [each for each in self.owed if each not in self.taken]
        return deliveries

    def ack(self, deliveries):
        self._settle(deliveries)
        self.delivered += deliveries

    def requeue(self, deliveries):
        self._settle(deliveries)
        self.owed = sorted([*deliveries, *self.owed], key=lambda delivery: delivery.key)
        self._changed.set()

    def defer(self, delivery, detail):
        self._held.add(delivery.designators)
        self.requeue([delivery])
        self.refusals.append((delivery, detail))

    def quarantine(self, delivery, reason, detail):
        self._settle([delivery] if isinstance(delivery, Delivery) else [])
        self.rejections.append((delivery, reason, detail))

    def _settle(self, deliveries):
        for delivery in deliveries:
            self.taken.remove(delivery)  # raises if it is settled twice

    async def checkpoint(self, key):
        return self.checkpoints.get(key)

    async def save_checkpoint(self, key, value):
        await asyncio.sleep(0)
        self.checkpoints[key] = value

    def repeated(self, count):
        self.repeats += count

    def no_subscriber(self):
        self.without_subscriber += 1

    def sending_to_a_switch(self, deliveries):
        pass

    def partitions(self, stream, backlogs):
        self.backlogs = backlogs

    def removed_unread(self, stream, *share_and_count):
        self.removed.append(share_and_count)

    def up(self):
        self.is_up = True

    def down(self, fault, detail):
        self.is_up = False
        self.faults.append((fault, detail))
