"""One queue of one destination: reads a little ahead in the spool, and gives parcels out in order."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ingestd.backoff import Backoff
from ingestd.destinations.base import Parcel
from ingestd.pipeline.batch import Batch, Preparer
from ingestd.pipeline.context import Context
from ingestd.pipeline.files_first import FilesFirst
from ingestd.pipeline.holds import Holds
from ingestd.pipeline.ledger import Ledger
from ingestd.pipeline.parcels import designators_of
from ingestd.spool import deliveries
from ingestd.spool.bulletins import heading_from
from ingestd.spool.deliveries import Owed

BATCH_COUNT = 256
BATCH_BYTES = 128 << 10
READY_BYTES = 2 << 20
DECODING_BYTES = 384 << 10
"""No more is prepared while so much waits to be taken, or so many bytes of bodies are with workers."""
TRIALS = 2
"""Refused headings that a batch tries again. Each may cost a connection, for which all else waits."""


class Lane:
    def __init__(
        self,
        number: int,
        priority: int,
        decoded: bool,
        context: Context,
        ledger: Ledger,
        wake: Callable[[], None],
    ) -> None:
        self.priority = priority
        self.may_have_more = True
        self.last_turn = 0
        self._number, self._decoded = number, decoded
        self._context, self._ledger, self._wake = context, ledger, wake
        self._preparer = Preparer(context, ledger)
        self._batches: deque[Batch] = deque()
        self._place = 0
        self._in_hand: set[int] = set()
        """Deliveries that were read and whose rows are still there, so that a round passes over them."""
        self._holds = Holds()
        self._files_first = FilesFirst(context, number, wake)
        self._pauses = Backoff(first=0.5, longest=10)
        self._next_round: asyncio.TimerHandle | None = None

    def advance(self) -> None:
        """Read and prepare a little more, if there is room for it."""
        ahead = self._context.pool.size + 1 if self._decoded else 1
        if len(self._batches) <= ahead:
            for read in (self._read_new, self._read_held):
                if owed := read():
                    self._in_hand.update([each.id for each in owed])
                    self._batches.append(Batch(owed))
        ready = decoding = 0
        for batch in self._batches:
            if ahead == 0 or ready > READY_BYTES or decoding > DECODING_BYTES:
                break
            if batch.owed and not batch.answer:
                self._prepare(batch)
            if batch.answer:
                ahead -= 1
                decoding += batch.input_size
            ready += batch.size
        if len(self._batches) <= 1 and (self.may_have_more or self._holds.place is not None):
            self._wake()

    def next_parcel(self) -> Parcel | None:
        """None if the next in order is not ready."""
        while self._batches and not (first := self._batches[0]).owed:
            if not first.parcels:
                self._batches.popleft()
            elif (parcel := first.parcels.popleft()).designators in self._holds.refused:
                self._in_hand.discard(parcel.key)
            elif parcel.send == "wis2" and (file := self._files_first.file_is(parcel)) != "there":
                if file == "coming":
                    first.parcels.appendleft(parcel)
                    return None
                self.refuse(parcel)
            elif parcel.payloads:
                return parcel
            else:  # It was all quarantined, or the route selected nothing.
                self.done([parcel.key])
        return None

    def done(self, keys: Sequence[int]) -> None:
        self._ledger.done(self._number, keys)
        self._ledger.when_written(partial(self._in_hand.difference_update, keys))

    def put_back(self, parcels: Sequence[Parcel]) -> None:
        returned = list(parcels)
        if self._batches and not self._batches[0].owed:  # An earlier call may have put older ones there.
            returned += self._batches.popleft().parcels
        size = sum(len(payload) for parcel in returned for payload in parcel.payloads)
        self._batches.appendleft(
            Batch((), parcels=deque(sorted(returned, key=lambda each: each.key)), size=size)
        )

    def refuse(self, parcel: Parcel) -> None:
        self._in_hand.discard(parcel.key)
        if not self._holds.held:
            self._pauses.reset()
        self._holds.refuse(parcel.designators)
        self._plan_round()

    def look_up(self, parcel: Parcel) -> Owed:
        (owed,), _ = deliveries.page(self._context.spool.reader, self._number, parcel.key - 1, 1, 1)
        return owed

    def close(self) -> None:
        if self._next_round:
            self._next_round.cancel()
        for batch in self._batches:
            batch.recall()

    def _prepare(self, batch: Batch) -> None:
        if self._decoded:
            batch.answer = self._preparer.decode(batch, self.priority)
            batch.answer.add_done_callback(partial(self._finish, batch))
        else:
            self._preparer.pack(batch)
            self._wake()

    def _finish(self, batch: Batch, answer: asyncio.Future[Any]) -> None:
        if batch.answer is answer:
            for place, rest in enumerate(
                self._preparer.finish(batch, answer), self._batches.index(batch) + 1
            ):
                self._batches.insert(place, rest)
            self._wake()
        elif not answer.cancelled():
            answer.exception()  # Or asyncio would report it as overlooked.

    def _read_new(self) -> Sequence[Owed]:
        if not self.may_have_more:
            return ()
        owed, self.may_have_more = self._page(self._place)
        if owed:
            self._place = owed[-1].id
        held = self._holds.held
        return [each for each in owed if _designators(each) not in held] if held else owed

    def _read_held(self) -> Sequence[Owed]:
        holds = self._holds
        if holds.place is None:
            return ()
        page, more = self._page(holds.place)
        passed = [each for each in page if each.id <= self._place]
        due, most_tried = [], len(holds.tried) + TRIALS
        for each in passed:
            if each.id not in self._in_hand and holds.is_due(designators := _designators(each)):
                due.append(each)
                holds.tried.add(designators)
            holds.place = each.id
            if len(holds.tried) == most_tried:
                return due
        if not more or len(passed) < len(page):
            holds.end_round()
            self._plan_round()
        return due

    def _page(self, after: int) -> tuple[list[Owed], bool]:
        return deliveries.page(self._context.spool.reader, self._number, after, BATCH_COUNT, BATCH_BYTES)

    def _plan_round(self) -> None:
        if self._holds.refused and self._holds.place is None and not self._next_round:
            self._next_round = asyncio.get_running_loop().call_later(self._pauses.pause(), self._begin_round)

    def _begin_round(self) -> None:
        """What was prepared before the refusal must not overtake the refused parcel, so it is read again."""
        self._next_round = None
        held = self._holds.held
        for batch in self._batches:
            self._in_hand -= batch.keys()
            batch.recall()
            batch.owed = [each for each in batch.owed if _designators(each) not in held]
            batch.parcels = deque(each for each in batch.parcels if each.designators not in held)
            self._in_hand |= batch.keys()
        self._holds.begin_round()
        self._wake()


def _designators(owed: Owed) -> str:
    return designators_of(heading_from(owed.heading), owed.form, owed.body)
