"""Sequence and file numbers that survive a restart, and which bulletin had each sequence number."""

import asyncio
import struct
from collections.abc import Iterator, Mapping, Sequence
from zlib import crc32

from ingestd.destinations.base import Outbox
from ingestd.gts.envelope import sequence_number
from ingestd.model import Delivery

SENT = "sent/"
"""The prefix of the checkpoints that record which bulletin had each number. Each covers `BLOCK` numbers."""
BLOCK = 100
ENTRY = struct.Struct(">dI")
"""When the bulletin was received, and its CRC-32. A copy that is resent has those of its original."""


class StoredCounter:
    """A counter that is kept in a checkpoint.

    Numbers are on disk before they are used, so a crash can skip some but never repeats one.
    """

    def __init__(self, outbox: Outbox, key: str) -> None:
        self._outbox = outbox
        self._key = key
        self._last: int | None = None

    async def take(self, count: int) -> range:
        """The next numbers, from 1. They are on disk when this returns."""
        numbers = await self.reserve(count)
        await self.save()
        return numbers

    async def reserve(self, count: int) -> range:
        """The next numbers, which must not be used before `save` has returned."""
        if self._last is None:
            self._last = int(await self._outbox.checkpoint(self._key) or 0)
        numbers = range(self._last + 1, self._last + 1 + count)
        self._last += count
        return numbers

    async def save(self) -> None:
        await self._outbox.save_checkpoint(self._key, b"%d" % (self._last or 0))


async def number_deliveries(outbox: Outbox, deliveries: Sequence[Delivery], digits: int) -> list[str]:
    """The next sequence numbers of a socket. Which bulletin had each is kept for `ingestd resend`."""
    counter = StoredCounter(outbox, "sequence")
    numbers = [sequence_number(count, digits) for count in await counter.reserve(len(deliveries))]
    checkpoints: dict[str, bytearray] = {}
    for number, delivery in zip(numbers, deliveries, strict=True):
        block, place = divmod(int(number), BLOCK)
        if (key := f"{SENT}{block}") not in checkpoints:
            checkpoints[key] = bytearray(await outbox.checkpoint(key) or BLOCK * ENTRY.size)
        ENTRY.pack_into(checkpoints[key], place * ENTRY.size, delivery.received, crc32(delivery.payloads[0]))
    await asyncio.gather(
        counter.save(),
        *(outbox.save_checkpoint(key, bytes(checkpoint)) for key, checkpoint in checkpoints.items()),
    )
    return numbers


def numbered(checkpoints: Mapping[str, bytes]) -> Iterator[tuple[int, float, int]]:
    """Each number that has been used, with the time and CRC-32 of its bulletin."""
    for key, checkpoint in checkpoints.items():
        first = int(key.removeprefix(SENT)) * BLOCK
        for number, (received, crc) in enumerate(ENTRY.iter_unpack(checkpoint), first):
            if received:
                yield number, received, crc
