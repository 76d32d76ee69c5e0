"""The contract between a destination and the daemon."""

from collections.abc import Mapping, Sequence
from typing import Literal, Protocol

from ingestd.gts.bulletin import Bulletin
from ingestd.model import Delivery, Send
from ingestd.telemetry import DestinationEvents
from ingestd.util.settings import Settings

MAX_TAKE = 256
"""How many deliveries a destination asks for at a time."""
STOP_SECONDS = 2.0
"""How long a cancelled destination may take to settle what is in flight."""


class Outbox(Protocol):
    """All that a destination sees of the daemon. Use it on the event loop.

    Each delivery taken is settled by one of `ack`, `defer`, `quarantine` or `requeue`. Deliveries that are
    unsettled when the destination stops stay owed.
    """

    @property
    def name(self) -> str: ...

    @property
    def events(self) -> DestinationEvents:
        """Where the destination reports that it is up or down."""

    def routed(self) -> set[tuple[Send, str | None]]:
        """What today's routes can send to this destination: each shape, with the route's `topic` if any."""

    def source_settings(self) -> Mapping[str, Settings]:
        """The settings of today's sources, by name, for a destination that may share a broker with one."""

    async def take(self, most: int) -> list[Delivery]:
        """Wait for deliveries, and return up to `most`, the most urgent first. Safe to cancel.

        It stops at about half a megabyte, since an urgent delivery cannot overtake those already taken.
        """

    def take_urgent(self, most: int) -> list[Delivery]:
        """The deliveries of priority 1 that are ready now. It does not wait."""

    def ack(self, deliveries: Sequence[Delivery]) -> None:
        """Acknowledge deliveries that the receiver now has. They are no longer owed."""

    def requeue(self, deliveries: Sequence[Delivery]) -> None:
        """Put deliveries back, as after a lost connection. They keep their order, ahead of later ones."""

    def defer(self, delivery: Delivery, detail: str) -> None:
        """Try a delivery again later, because the receiver refused it.

        It stays owed, and blocks only deliveries with the same designators.
        """

    def quarantine(
        self, delivery: Delivery | Bulletin, reason: Literal["too_large", "undeliverable"], detail: str
    ) -> None:
        """Move a delivery that can never succeed to quarantine.

        A raw bulletin that was refused only after it had been acknowledged is given as a `Bulletin`.
        """

    async def checkpoint(self, key: str) -> bytes | None:
        """What this destination last stored under `key`."""

    async def save_checkpoint(self, key: str, value: bytes | None) -> None:
        """Set or delete a checkpoint. Returns once it, and all settled before it, is on disk."""


class Destination(Protocol):
    """Sends deliveries out. It is made as `Class(settings, outbox)`."""

    async def run(self) -> None:
        """Deliver until cancelled, then take a short, bounded time to settle what is in flight."""
