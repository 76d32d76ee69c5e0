"""The contract between a source and the daemon, and the steps that several sources share."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.model import NO_PROVENANCE, Provenance
from ingestd.telemetry import SourceEvents
from ingestd.util.settings import LimitSettings

GRACE_SECONDS = 5.0
"""How long a cancelled source may take to store what it has already read."""

T = TypeVar("T")


class Intake(Protocol):
    """All that a source sees of the daemon. Use it on the event loop."""

    @property
    def name(self) -> str: ...

    @property
    def events(self) -> SourceEvents:
        """Where the source reports that it is up or down, and what else happens to it."""

    @property
    def limits(self) -> LimitSettings: ...

    @property
    def state_dir(self) -> Path:
        """The daemon's state folder, which a directory source must not read."""

    async def submit(
        self,
        items: Sequence[Bulletin | Damage],
        *,
        stream: str,
        checkpoints: Mapping[str, bytes | None] | None = None,
        last: bool = False,
        provenance: Provenance = NO_PROVENANCE,
        first_received: float | None = None,
        when_settled: Callable[[], None] | None = None,
    ) -> None:
        """Store `items`, and set or delete `checkpoints`, in one commit. Returns once that is on disk.

        It waits while the spool is full, which is what stops a source from reading. Calls are stored in
        the order in which they were made, and concurrent ones share a commit. A cancelled call is stored
        whole or not at all.

        `stream` names the file or connection. Tables that arrive as data apply to what follows in the same
        stream, across restarts, until a call says that its items are the `last`. Sequence gaps are the
        source's to find.

        `first_received` is when another daemon received the items, and becomes their time of receipt.
        `when_settled` is called once every delivery of them is done or quarantined. For a repeat, that means
        those of the first copy, and for a segment, those of its whole set. A restart forgets the call.
        """

    async def checkpoint(self, key: str) -> bytes | None:
        """What this source last stored under `key`. All sources share the keys under `SHARED_CHECKPOINT`."""

    async def checkpoints(self, prefix: str = "", *, after: str = "", limit: int = 1000) -> dict[str, bytes]:
        """One page of this source's checkpoints, in the order of their keys."""

    def routes_open_to(self, wis2_topic: str) -> frozenset[int]:
        """The routes that choose by source or topic, and accept this source with this topic.

        A copy of known data is needed only if it opens a route that the earlier copies did not.
        """


class Source(Protocol):
    """Brings bulletins in. It is made as `Class(settings, intake)`."""

    def describe(self) -> dict[str, str]:
        """Where it gets its bulletins, as fields for the log."""

    def reconfigure(self, settings: Any, limits: LimitSettings) -> None:
        """Take the limits of a reload, and settings that need no restart."""

    async def open(self) -> None:
        """Take hold of the port or folder, or raise `StartError`. Never waits for a remote peer."""

    async def run(self) -> None:
        """Read until cancelled, then submit what is already in hand."""

    async def close(self) -> None:
        """Release what `open` took, whether or not `run` was called."""


async def to_the_end(step: Awaitable[T]) -> T:
    """Await `step`, and if cancelled, give it `GRACE_SECONDS` more to finish.

    The time is limited because a step that waits on a full spool might never finish.
    """
    task = asyncio.ensure_future(step)
    try:
        return await asyncio.shield(task)
    except asyncio.CancelledError:
        with suppress(TimeoutError):
            await asyncio.wait_for(task, GRACE_SECONDS)
        raise
