"""The top-level keys."""

import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ByteSize, Field

from codec import Tables
from ingestd.destinations.kinds import DestinationSettings
from ingestd.routing import Route, Router
from ingestd.settings import Address, HostPort, LimitSettings, LocalPath, Seconds, Settings, Size
from ingestd.sources.kinds import SourceSettings
from ingestd.workers.messages import Setup

EMBEDDED_BROKER = "broker"
"""The destination that a configuration has if it names none."""
DAY = 86400.0


class SpoolSettings(Settings):
    max_size: Size = ByteSize(10 << 30)
    retention: Seconds = DAY
    quarantine_retention: Seconds = 30 * DAY
    duplicate_window: Seconds = DAY
    segment_timeout: Seconds = 600.0


def _usual_workers() -> int:
    return min(len(os.sched_getaffinity(0)), 4)


def _is_empty(folder: Path) -> bool:
    try:
        return all(each.name.startswith(".") for each in folder.iterdir())
    except OSError:
        return False


class Config(Settings):
    state_dir: LocalPath = Field(Path("state"), validate_default=True)
    http: Address = HostPort("127.0.0.1", 9464)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    workers: int = Field(default_factory=_usual_workers, ge=1, le=256)
    worker_timeout: Annotated[Seconds, Field(gt=0)] = 30.0
    worker_memory: Size = ByteSize(2 << 30)
    tables: tuple[LocalPath, ...] = ()
    spool: SpoolSettings = SpoolSettings()
    limits: LimitSettings = LimitSettings()
    sources: dict[str, SourceSettings] = Field(default_factory=dict)
    destinations: dict[str, DestinationSettings] = Field(default_factory=dict)
    routes: tuple[Route, ...] = ()

    def destination_types(self) -> dict[str, str]:
        return {name: each.type for name, each in self.destinations.items()} or {EMBEDDED_BROKER: "mqtt"}

    def load_tables(self) -> Tables:
        """Raises `TableError`. A folder may be empty until its first table is needed."""
        return Tables(*(folder for folder in self.tables if not _is_empty(folder)))

    def worker_setup(self) -> Setup:
        return Setup(self.load_tables(), self.limits.for_codec(), int(self.worker_memory))

    def router(self) -> Router:
        types = self.destination_types()
        return Router(self.routes or [Route(to=tuple(types))], types)
