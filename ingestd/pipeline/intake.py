"""The `Intake` that a source is given."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from ingestd.faults import Fault
from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.pipeline.admission import Submission
from ingestd.pipeline.context import Context
from ingestd.pipeline.entrance import Entrance
from ingestd.settings import LimitSettings
from ingestd.sources.kinds import SourceSettings
from ingestd.spool import notes as stored_notes


class SpoolIntake:
    def __init__(self, name: str, settings: SourceSettings, context: Context, entrance: Entrance) -> None:
        self.name = name
        self.events = context.telemetry.source(name, settings.type, settings.silent_after)
        self._context = context
        self._entrance = entrance
        self._owner = f"source {name}"

    @property
    def limits(self) -> LimitSettings:
        return self._context.config.limits

    @property
    def state_dir(self) -> Path:
        return self._context.config.state_dir

    async def submit(
        self,
        items: Sequence[Bulletin | Damage],
        *,
        stream: str,
        notes: Mapping[str, bytes | None] | None = None,
        last: bool = False,
    ) -> None:
        await self._entrance.submit(Submission(self.name, stream, time.time(), items, notes, last))

    async def note(self, key: str) -> bytes | None:
        return stored_notes.read(self._context.spool.reader, self._owner, key)

    async def notes(self, prefix: str = "", *, after: str = "", limit: int = 1000) -> dict[str, bytes]:
        return stored_notes.page(self._context.spool.reader, self._owner, prefix, after, limit)

    def up(self) -> None:
        self.events.up()

    def down(self, fault: Fault, detail: str) -> None:
        self.events.down(fault, detail)

    def problem(self, fault: Fault, detail: str) -> None:
        self.events.problem(fault, detail)

    def connected(self, peer: str) -> None:
        self.events.connected(peer)

    def disconnected(self, peer: str, why: str) -> None:
        self.events.disconnected(peer, why)

    def sequence_gap(self, peer: str, expected: str, got: str, missing: int) -> None:
        self.events.sequence_gap(peer, expected, got, missing)

    def duplicate(self) -> None:
        self.events.duplicate()
