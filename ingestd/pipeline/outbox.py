"""The `Outbox` that a destination is given: its queues, served by priority."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal

from ingestd.destinations.registry import settings_class
from ingestd.gts.bulletin import Bulletin
from ingestd.model import Delivery, Send
from ingestd.pipeline.acks import AckWriter
from ingestd.pipeline.context import Context
from ingestd.pipeline.queue import DeliveryQueue
from ingestd.spool import checkpoints, quarantine
from ingestd.spool.deliveries import Outcome, busy_lanes
from ingestd.util.settings import Settings

TAKE_BYTES = 512 << 10
UNSETTLED_BYTES = 24 << 20
"""With so much in the destination's hands it gets only warnings."""
FAIR_TURN = 8
"""Every so many turns, the queue that has waited longest goes first, whatever its priority."""


class SpoolOutbox:
    """The `Outbox` of one destination: it serves the delivery queues, the most urgent first."""

    def __init__(self, name: str, kind: str, context: Context, acks: AckWriter) -> None:
        self.name = name
        self.events = context.telemetry.destination(name, kind)
        self._context, self._acks = context, acks
        self._owner = f"destination {name}"
        self._with_ids = settings_class(kind).needs_ids
        self._queues: dict[int, DeliveryQueue] = {}
        self._taken: dict[int, DeliveryQueue] = {}
        self._unsettled_bytes = 0
        self._turn = 0
        self._owed_more = True
        self._changed = asyncio.Event()
        context.listeners[name] = self._on_new_deliveries

    def close(self) -> None:
        del self._context.listeners[self.name]
        for queue in self._queues.values():
            queue.close()

    def routed(self) -> set[tuple[Send, str | None]]:
        return self._context.router.shapes_for(self.name)

    def source_settings(self) -> Mapping[str, Settings]:
        return self._context.config.sources

    async def take(self, most: int) -> list[Delivery]:
        while True:
            await self._acks.catch_up()
            self._changed.clear()
            self._advance()
            if deliveries := self._gather(most):
                self._advance()  # Workers prepare the next while these are sent.
                return deliveries
            self._advance()
            await asyncio.sleep(0)  # The event may be set already, and waiting for it would not yield.
            await self._changed.wait()

    def take_urgent(self, most: int) -> list[Delivery]:
        self._advance()
        return self._gather(most, only_urgent=True)

    def ack(self, deliveries: Sequence[Delivery]) -> None:
        self.events.delivered(deliveries)
        for queue, settled in self._hand_back(deliveries).items():
            queue.ack([delivery.key for delivery in settled])

    def requeue(self, deliveries: Sequence[Delivery]) -> None:
        for queue, settled in self._hand_back(deliveries).items():
            queue.requeue(settled)
        self._changed.set()

    def defer(self, delivery: Delivery, detail: str) -> None:
        self.events.refused(delivery, detail)
        for queue in self._hand_back([delivery]):
            queue.refuse(delivery)

    def quarantine(
        self, delivery: Delivery | Bulletin, reason: Literal["too_large", "undeliverable"], detail: str
    ) -> None:
        if isinstance(delivery, Bulletin):
            heading, form, body = str(delivery.heading or ""), delivery.form, delivery.body
            item = quarantine.Item(reason, detail, time.time(), "", heading, form, "delivery", body)
            self._acks.quarantine(item._replace(destination=self.name, send="raw"))
            return
        for queue in self._hand_back([delivery]):
            row = queue.look_up(delivery)
            item = quarantine.Item(
                reason,
                detail,
                row.received,
                row.source,
                row.heading,
                row.form,
                stage="delivery",
                data=row.body,
                tables=row.tables,
                destination=self.name,
                send=delivery.send,
                place=row.place,
                wis2=row.wis2,
                bulletin=row.bulletin,
            )
            self._acks.quarantine(item)
            queue.ack([delivery.key], Outcome.QUARANTINED)

    async def checkpoint(self, key: str) -> bytes | None:
        return checkpoints.read(self._context.spool.reader, self._owner, key)

    async def save_checkpoint(self, key: str, value: bytes | None) -> None:
        self._acks.save_checkpoint(self._owner, key, value)
        await self._acks.flush()

    def _on_new_deliveries(self) -> None:
        self._owed_more = True
        self._changed.set()

    def _advance(self) -> None:
        if self._owed_more:
            self._owed_more = False
            for number, priority, decoded in busy_lanes(self._context.spool.reader, self.name):
                if number not in self._queues:
                    self._queues[number] = DeliveryQueue(
                        number,
                        priority,
                        bool(decoded),
                        self._context,
                        self._acks,
                        self._changed.set,
                        self._with_ids,
                    )
                self._queues[number].may_have_more = True
        for queue in self._queues.values():
            queue.advance()

    def _gather(self, most: int, *, only_urgent: bool = False) -> list[Delivery]:
        fair = self._turn % FAIR_TURN == FAIR_TURN - 1
        deliveries: list[Delivery] = []
        room = TAKE_BYTES
        for queue in sorted(
            self._queues.values(), key=lambda queue: (0 if fair else queue.priority, queue.last_turn)
        ):
            if (only_urgent or self._unsettled_bytes > UNSETTLED_BYTES) and queue.priority > 1:
                continue
            while len(deliveries) < most and room > 0 and (delivery := queue.next_delivery()):
                self._taken[delivery.key] = queue
                delivery.priority = queue.priority
                queue.last_turn = self._turn + 1
                deliveries.append(delivery)
                room -= delivery.size
        self._unsettled_bytes += TAKE_BYTES - room
        self._turn += bool(deliveries)
        return deliveries

    def _hand_back(self, deliveries: Sequence[Delivery]) -> dict[DeliveryQueue, list[Delivery]]:
        if self._unsettled_bytes > UNSETTLED_BYTES:
            self._changed.set()
        by_queue = defaultdict(list)
        for delivery in deliveries:
            by_queue[self._taken.pop(delivery.key)].append(delivery)
            self._unsettled_bytes -= delivery.size
        return by_queue
