"""The contract between a source and the daemon."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol

from ingestd.faults import Fault
from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.settings import LimitSettings


class Intake(Protocol):
    """One source's door into the spool, and its only way to report. Use it on the event loop."""

    @property
    def name(self) -> str: ...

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
        notes: Mapping[str, bytes | None] | None = None,
        last: bool = False,
    ) -> None:
        """Store `items`, and set or delete `notes`, in one commit. Returns once that is on disk.

        It waits while the spool is full, which is what stops a source from reading. Calls are stored in
        the order in which they were made, and concurrent ones share a commit. A cancelled call is stored
        whole or not at all.

        `stream` names the file or connection. Tables that arrive as data apply to what follows in the same
        stream, across restarts, until a call says that its items are the `last`. Sequence gaps are the
        source's to find.
        """

    async def note(self, key: str) -> bytes | None:
        """What this source last stored under `key`."""

    async def notes(self, prefix: str = "", *, after: str = "", limit: int = 1000) -> dict[str, bytes]:
        """One page of this source's notes, in the order of their keys."""

    def up(self) -> None:
        """The source is able to take data."""

    def down(self, fault: Fault, detail: str) -> None:
        """The source cannot take data for now, and keeps trying."""

    def problem(self, fault: Fault, detail: str) -> None:
        """One peer, file or download failed; the source goes on."""

    def connected(self, peer: str) -> None: ...

    def disconnected(self, peer: str, why: str) -> None: ...

    def sequence_gap(self, peer: str, expected: str, got: str, missing: int) -> None: ...

    def duplicate(self) -> None:
        """The source itself dropped a repeat."""


class Source(Protocol):
    """Made as `Class(settings, intake)`."""

    async def open(self) -> None:
        """Take hold of the port or folder, or raise `StartError`. Never waits for a remote peer."""

    async def run(self) -> None:
        """Read until cancelled, then submit what is already in hand."""

    async def close(self) -> None:
        """Release what `open` took, whether or not `run` was called."""
