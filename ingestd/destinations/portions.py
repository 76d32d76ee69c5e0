"""Takes parcels a little at a time, because an urgent one cannot overtake those already taken."""

from ingestd.destinations.base import Outbox, Parcel

PORTION_BYTES = 1 << 19
MOST_PARCELS = 256


def size_of(parcel: Parcel) -> int:
    return sum(map(len, parcel.payloads))


class Portions:
    """Guesses the size of the next parcels from that of the last."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._most = 1

    async def take(self) -> list[Parcel]:
        parcels = await self._outbox.take(self._most)
        fitting = PORTION_BYTES * len(parcels) // max(1, sum(map(size_of, parcels)))
        self._most = max(1, min(fitting, 2 * len(parcels), MOST_PARCELS))
        return parcels
