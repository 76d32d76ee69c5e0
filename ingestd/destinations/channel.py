"""A socket's sequence numbers, and which bulletin last had each, since the peer asks for repeats by them."""

import asyncio
import struct
from collections.abc import Iterator, Mapping, Sequence
from zlib import crc32

from ingestd.destinations.base import Outbox, Parcel
from ingestd.gts.envelope import sequence_number

SENT = "sent/"
"""Starts the keys of notes that each cover `BLOCK` numbers."""
BLOCK = 100
ENTRY = struct.Struct(">dI")
"""When the bulletin was received, and its CRC-32. A copy that is resent has those of its original."""


async def number_parcels(outbox: Outbox, parcels: Sequence[Parcel], digits: int) -> list[str]:
    """Numbers are on disk before they are used, so a crash can skip some but never repeats one."""
    last = int(await outbox.note("sequence") or 0)
    numbers = [sequence_number(last + step, digits) for step in range(1, len(parcels) + 1)]
    notes = {"sequence": bytearray(b"%d" % (last + len(parcels)))}
    for number, parcel in zip(numbers, parcels, strict=True):
        block, place = divmod(int(number), BLOCK)
        if (key := f"{SENT}{block}") not in notes:
            notes[key] = bytearray(await outbox.note(key) or BLOCK * ENTRY.size)
        ENTRY.pack_into(notes[key], place * ENTRY.size, parcel.received, crc32(parcel.payloads[0]))
    await asyncio.gather(*(outbox.keep(key, bytes(note)) for key, note in notes.items()))
    return numbers


def numbered(notes: Mapping[str, bytes]) -> Iterator[tuple[int, float, int]]:
    """Each number that has been used, with the time and CRC-32 of its bulletin."""
    for key, note in notes.items():
        first = int(key.removeprefix(SENT)) * BLOCK
        for number, (received, crc) in enumerate(ENTRY.iter_unpack(note), first):
            if received:
                yield number, received, crc
