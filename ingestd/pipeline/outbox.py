"""The `Outbox` that a destination is given: its lanes, served by priority."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from ingestd.destinations.base import Parcel
from ingestd.faults import Fault
from ingestd.pipeline.context import Context
from ingestd.pipeline.lane import Lane
from ingestd.pipeline.ledger import Ledger
from ingestd.spool import deliveries, notes, quarantine

TAKE_BYTES = 512 << 10
UNSETTLED_BYTES = 24 << 20
"""With so much in the destination's hands it gets no more, but for warnings."""
FAIR_TURN = 8
"""Every so many turns, the lane that has waited longest goes first, whatever its priority."""


class SpoolOutbox:
    def __init__(self, name: str, kind: str, context: Context, ledger: Ledger) -> None:
        self.name = name
        self.events = context.telemetry.destination(name, kind)
        self._context, self._ledger = context, ledger
        self._owner = f"destination {name}"
        self._lanes: dict[int, Lane] = {}
        self._taken: dict[int, tuple[Lane, int]] = {}
        self._unsettled_bytes = 0
        self._turn = 0
        self._owed_more = True
        self._changed = asyncio.Event()
        context.listeners[name] = self._on_new_deliveries

    def close(self) -> None:
        del self._context.listeners[self.name]
        for lane in self._lanes.values():
            lane.close()

    async def take(self, most: int) -> list[Parcel]:
        while True:
            await self._ledger.catch_up()
            self._changed.clear()
            self._advance()
            if parcels := self._gather(most):
                self._advance()  # Workers prepare the next while these are sent.
                return parcels
            self._advance()
            await asyncio.sleep(0)  # The event may be set already, and waiting for it would not yield.
            await self._changed.wait()

    def done(self, parcels: Sequence[Parcel]) -> None:
        self.events.delivered(parcels)
        for lane, settled in self._settle(parcels).items():
            lane.done([parcel.key for parcel in settled])

    def release(self, parcels: Sequence[Parcel]) -> None:
        for lane, settled in self._settle(parcels).items():
            lane.put_back(settled)
        self._changed.set()

    def retry(self, parcel: Parcel, detail: str) -> None:
        self.events.refused(parcel, detail)
        for lane in self._settle([parcel]):
            lane.refuse(parcel)

    def reject(self, parcel: Parcel, reason: Literal["too_large", "undeliverable"], detail: str) -> None:
        for lane in self._settle([parcel]):
            owed = lane.look_up(parcel)
            item = quarantine.Item(
                reason,
                detail,
                owed.received,
                owed.source,
                owed.heading,
                owed.form,
                stage="delivery",
                data=owed.body,
                tables=owed.tables,
                destination=self.name,
                send=parcel.send,
            )
            self._ledger.set_aside(item)
            lane.done([parcel.key])

    async def note(self, key: str) -> bytes | None:
        return notes.read(self._context.spool.reader, self._owner, key)

    async def keep(self, key: str, value: bytes | None) -> None:
        self._ledger.note(self._owner, key, value)
        await self._ledger.flush()

    def up(self) -> None:
        self.events.up()

    def down(self, fault: Fault, detail: str) -> None:
        self.events.down(fault, detail)

    def _on_new_deliveries(self) -> None:
        self._owed_more = True
        self._changed.set()

    def _advance(self) -> None:
        if self._owed_more:
            self._owed_more = False
            for number, priority, decoded in deliveries.busy_lanes(self._context.spool.reader, self.name):
                if number not in self._lanes:
                    self._lanes[number] = Lane(
                        number, priority, bool(decoded), self._context, self._ledger, self._changed.set
                    )
                self._lanes[number].may_have_more = True
        for lane in self._lanes.values():
            lane.advance()

    def _gather(self, most: int) -> list[Parcel]:
        fair = self._turn % FAIR_TURN == FAIR_TURN - 1
        parcels: list[Parcel] = []
        room = TAKE_BYTES
        for lane in sorted(
            self._lanes.values(), key=lambda lane: (0 if fair else lane.priority, lane.last_turn)
        ):
            if self._unsettled_bytes > UNSETTLED_BYTES and lane.priority > 1:
                continue
            while len(parcels) < most and room > 0 and (parcel := lane.next_parcel()):
                size = sum(map(len, parcel.payloads))
                self._taken[parcel.key] = lane, size
                lane.last_turn = self._turn + 1
                parcels.append(parcel)
                room -= size
        self._unsettled_bytes += TAKE_BYTES - room
        self._turn += bool(parcels)
        return parcels

    def _settle(self, parcels: Sequence[Parcel]) -> dict[Lane, list[Parcel]]:
        if self._unsettled_bytes > UNSETTLED_BYTES:
            self._changed.set()
        by_lane = defaultdict(list)
        for parcel in parcels:
            lane, size = self._taken.pop(parcel.key)
            self._unsettled_bytes -= size
            by_lane[lane].append(parcel)
        return by_lane
