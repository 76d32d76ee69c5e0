"""The contract between a destination and the daemon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from ingestd.faults import Fault
from ingestd.gts.bulletin import Form
from ingestd.gts.heading import Heading

Send = Literal["flat", "named", "observations", "raw", "wis2"]

PORTION = 256
"""How many parcels a destination asks for at a time."""
STOP_TIME = 2.0
"""Seconds that a cancelled destination may take to settle what is in flight."""


@dataclass(slots=True, eq=False)
class Parcel:
    """One bulletin as one route sends it to one destination. It is settled as a whole."""

    key: int
    """The daemon's handle on this delivery."""
    send: Send
    heading: Heading | None
    form: Form
    received: float
    designators: str
    """T1/T2/A1/A2/ii/CCCC, safe as part of a topic. Parcels that share it must leave in order."""
    payloads: Sequence[bytes]
    """Records, one a line with no final line end; for raw, the one `Bulletin.raw()`; for wis2, the notice."""
    subsets: int
    content_type: str
    topic: str | None = None
    """Set where the route names a topic, in place of the destination's own."""


class Outbox(Protocol):
    """What one destination is owed, and its only way to report. Use it on the event loop.

    Each parcel taken is settled by one call of `done`, `retry`, `reject` or `release`. Parcels that are
    unsettled when the destination stops stay owed.
    """

    @property
    def name(self) -> str: ...

    async def take(self, most: int) -> list[Parcel]:
        """Wait for parcels, and return up to `most`, the most urgent first. Safe to cancel.

        It stops at about half a megabyte, since an urgent parcel cannot overtake those already taken.
        """

    def done(self, parcels: Sequence[Parcel]) -> None:
        """The far side has them."""

    def release(self, parcels: Sequence[Parcel]) -> None:
        """The link failed: hand these out again, in their old order, ahead of later ones."""

    def retry(self, parcel: Parcel, detail: str) -> None:
        """The far side refused it. It stays owed, and holds up only parcels with its designators."""

    def reject(self, parcel: Parcel, reason: Literal["too_large", "undeliverable"], detail: str) -> None:
        """It can never be delivered as it is: quarantine it."""

    async def note(self, key: str) -> bytes | None:
        """What this destination last stored under `key`."""

    async def keep(self, key: str, value: bytes | None) -> None:
        """Set or delete a note. Returns once that, and everything settled before it, is on disk."""

    def up(self) -> None: ...

    def down(self, fault: Fault, detail: str) -> None:
        """The destination cannot deliver for now, and keeps trying."""


class Destination(Protocol):
    """Made as `Class(settings, outbox)`."""

    async def run(self) -> None:
        """Deliver until cancelled, then take a short, bounded time to settle what is in flight."""
