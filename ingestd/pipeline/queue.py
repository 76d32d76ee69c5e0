"""One queue of one destination. It reads a little ahead in the spool, and gives deliveries out in order."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

from ingestd.model import Delivery
from ingestd.pipeline.acks import AckWriter
from ingestd.pipeline.context import Context
from ingestd.pipeline.prepare import BatchPreparer, DeliveryBatch
from ingestd.spool.deliveries import DeliveryRow, Outcome, also_owed, read_deliveries
from ingestd.util.backoff import Backoff

MAX_FILE_WAIT_SECONDS = 1.0
"""Up to this age of its bulletin, a notification may keep the rest of its queue waiting."""
POLL_SECONDS = 0.01

BATCH_COUNT = 256
BATCH_BYTES = 128 << 10
READY_BYTES = 2 << 20
DECODING_BYTES = 384 << 10
"""No more is prepared while so much waits to be taken, or so many bytes of bodies are with workers."""
MAX_RETRIED_HEADINGS = 2
"""Refused headings that a batch tries again. Each may cost a connection, for which all else waits."""


class BlockedHeadings:
    """The headings that must wait because the destination refused one of their deliveries.

    The queue passes over them, so they take no memory. After a pause, a round reads them again.
    """

    def __init__(self) -> None:
        self.held: set[str] = set()
        self.refused: set[str] = set()
        """Those of `held` that have to wait for the next round."""
        self.tried: set[str] = set()
        """Those of `held` that the round has come to."""
        self.place: int | None = None
        """The last delivery that the round has read; None between rounds."""

    def refuse(self, order_key: str) -> None:
        self.held.add(order_key)
        self.refused.add(order_key)

    def begin_round(self) -> None:
        self.refused.clear()
        self.tried.clear()
        self.place = 0

    def is_due(self, order_key: str) -> bool:
        return order_key in self.held and order_key not in self.refused

    def end_round(self) -> None:
        """The round has caught up with the queue, so what was not refused again flows as before."""
        self.held = set(self.refused)
        self.place = None


class NotificationGate:
    """Keeps a WIS2 notification behind the file that it links to, which another destination writes."""

    def __init__(self, context: Context, lane: int, wake: Callable[[], None]) -> None:
        self._context, self._lane, self._wake = context, lane, wake
        self._timer: asyncio.TimerHandle | None = None

    def file_is(self, notification: Delivery) -> Literal["there", "coming", "late"]:
        """The state of the linked file. If it is coming, `wake` is called when it is time to ask again."""
        owed = also_owed(self._context.spool.reader, self._lane, notification.key)
        writers = (self._context.config.destinations.get(name) for name in owed)
        if not any(each and each.writes_bulletin_files for each in writers):
            return "there"
        if not 0 <= time.time() - notification.received < MAX_FILE_WAIT_SECONDS:
            return "late"
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(POLL_SECONDS, self._wake)
        return "coming"


class DeliveryQueue:
    """The deliveries of one destination at one priority, either raw or decoded: a row of `lanes`."""

    def __init__(
        self,
        number: int,
        priority: int,
        decoded: bool,
        context: Context,
        acks: AckWriter,
        wake: Callable[[], None],
        with_ids: bool = False,
    ) -> None:
        self.priority = priority
        self.may_have_more = True
        self.last_turn = 0
        self._number, self._decoded = number, decoded
        self._context, self._acks, self._wake = context, acks, wake
        self._preparer = BatchPreparer(context, acks, with_ids)
        self._batches: deque[DeliveryBatch] = deque()
        self._place = 0
        self._in_hand: set[int] = set()
        """Deliveries that were read and whose rows are still there, so that a round passes over them."""
        self._blocked = BlockedHeadings()
        self._gate = NotificationGate(context, number, wake)
        self._pauses = Backoff(first=0.5, longest=10)
        self._next_round: asyncio.TimerHandle | None = None

    def advance(self) -> None:
        """Read and prepare a little more, if there is room for it."""
        ahead = self._context.pool.size + 1 if self._decoded else 1
        if len(self._batches) <= ahead:
            for read in (self._read_new, self._read_held):
                if rows := read():
                    self._in_hand.update([each.id for each in rows])
                    self._batches.append(DeliveryBatch(rows))
        ready = decoding = 0
        for batch in self._batches:
            if ahead == 0 or ready > READY_BYTES or decoding > DECODING_BYTES:
                break
            if batch.rows and not batch.answer:
                self._prepare(batch)
            if batch.answer:
                ahead -= 1
                decoding += batch.input_size
            ready += batch.size
        if len(self._batches) <= 1 and (self.may_have_more or self._blocked.place is not None):
            self._wake()

    def next_delivery(self) -> Delivery | None:
        """The next delivery in order, or None if it is not ready yet."""
        while self._batches and not (first := self._batches[0]).rows:
            if not first.deliveries:
                self._batches.popleft()
                continue
            delivery, refused = first.deliveries.popleft(), self._blocked.refused
            if refused and delivery.order_key in refused:
                self._in_hand.discard(delivery.key)
            elif delivery.send == "wis2" and (file := self._gate.file_is(delivery)) != "there":
                if file == "coming":
                    first.deliveries.appendleft(delivery)
                    return None
                self.refuse(delivery)
            elif delivery.payloads:
                return delivery
            else:
                self.ack([delivery.key], first.why_empty(delivery))
        return None

    def ack(self, keys: Sequence[int], outcome: Outcome = Outcome.DELIVERED) -> None:
        self._acks.ack(self._number, keys, outcome)
        self._acks.when_written(partial(self._in_hand.difference_update, keys))

    def requeue(self, deliveries: Sequence[Delivery]) -> None:
        returned = list(deliveries)
        failed: set[int] = set()
        if self._batches and not self._batches[0].rows:  # An earlier call may have put older ones there.
            first = self._batches.popleft()
            returned += first.deliveries
            failed = first.failed
        size = sum(delivery.size for delivery in returned)
        in_order = deque(sorted(returned, key=lambda each: each.key))
        self._batches.appendleft(DeliveryBatch((), deliveries=in_order, size=size, failed=failed))

    def refuse(self, delivery: Delivery) -> None:
        self._in_hand.discard(delivery.key)
        if not self._blocked.held:
            self._pauses.reset()
        self._blocked.refuse(delivery.order_key)
        self._plan_round()

    def look_up(self, delivery: Delivery) -> DeliveryRow:
        (row,), _ = read_deliveries(self._context.spool.reader, self._number, delivery.key - 1, 1, 1)
        return row

    def close(self) -> None:
        if self._next_round:
            self._next_round.cancel()
        for batch in self._batches:
            batch.cancel_decoding()

    def _prepare(self, batch: DeliveryBatch) -> None:
        if self._decoded:
            batch.answer = self._preparer.decode(batch, self.priority)
            batch.answer.add_done_callback(partial(self._finish, batch))
        else:
            self._preparer.pack(batch)
            self._wake()

    def _finish(self, batch: DeliveryBatch, answer: asyncio.Future[Any]) -> None:
        if batch.answer is answer:
            for place, rest in enumerate(
                self._preparer.finish(batch, answer), self._batches.index(batch) + 1
            ):
                self._batches.insert(place, rest)
            self._wake()
        elif not answer.cancelled():
            answer.exception()  # Or asyncio would report it as overlooked.

    def _read_new(self) -> Sequence[DeliveryRow]:
        if not self.may_have_more:
            return ()
        rows, self.may_have_more = self._read_after(self._place)
        if rows:
            self._place = rows[-1].id
        held = self._blocked.held
        return [each for each in rows if self._preparer.order_key(each) not in held] if held else rows

    def _read_held(self) -> Sequence[DeliveryRow]:
        blocked = self._blocked
        if blocked.place is None:
            return ()
        page, more = self._read_after(blocked.place)
        passed = [each for each in page if each.id <= self._place]
        due, most_tried = [], len(blocked.tried) + MAX_RETRIED_HEADINGS
        for each in passed:
            if each.id not in self._in_hand and blocked.is_due(order_key := self._preparer.order_key(each)):
                due.append(each)
                blocked.tried.add(order_key)
            blocked.place = each.id
            if len(blocked.tried) == most_tried:
                return due
        if not more or len(passed) < len(page):
            blocked.end_round()
            self._plan_round()
        return due

    def _read_after(self, after: int) -> tuple[list[DeliveryRow], bool]:
        return read_deliveries(self._context.spool.reader, self._number, after, BATCH_COUNT, BATCH_BYTES)

    def _plan_round(self) -> None:
        if self._blocked.refused and self._blocked.place is None and not self._next_round:
            self._next_round = asyncio.get_running_loop().call_later(self._pauses.pause(), self._begin_round)

    def _begin_round(self) -> None:
        """What was prepared must not overtake the refused delivery, so it is read again."""
        self._next_round = None
        held = self._blocked.held
        for batch in self._batches:
            self._in_hand -= batch.keys()
            batch.cancel_decoding()
            batch.rows = [each for each in batch.rows if self._preparer.order_key(each) not in held]
            batch.deliveries = deque(each for each in batch.deliveries if each.order_key not in held)
            self._in_hand |= batch.keys()
        self._blocked.begin_round()
        self._wake()
