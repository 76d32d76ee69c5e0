"""The top-level keys of the configuration."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import ByteSize, Field

from codec import Tables
from ingestd.destinations.registry import AnyDestinationSettings
from ingestd.destinations.settings import DestinationSettings, MqttDestinationSettings
from ingestd.routing import Route, Router
from ingestd.sources.registry import AnySourceSettings
from ingestd.telemetry import log
from ingestd.util.settings import Address, HostPort, LimitSettings, LocalPath, Seconds, Settings, Size
from ingestd.workers.protocol import Setup

if TYPE_CHECKING:
    from codec._tac import Stations

EMBEDDED_BROKER = "broker"
"""The destination that a configuration has if it names none."""
DAY_SECONDS = 86400.0


class SpoolSettings(Settings):
    """The `[spool]` table: how large the spool may grow, and how long it keeps things."""

    max_size: Size = ByteSize(10 << 30)
    retention: Seconds = DAY_SECONDS
    quarantine_retention: Seconds = 30 * DAY_SECONDS
    duplicate_window: Seconds = DAY_SECONDS
    segment_timeout: Seconds = 600.0
    station_index: bool = True


def embedded_broker_settings(url: str) -> DestinationSettings:
    return MqttDestinationSettings.model_validate({"type": "mqtt", "url": url, "protocol": "3.1.1"})


def _default_workers() -> int:
    return min(len(os.sched_getaffinity(0)), 4)


def _is_empty(folder: Path) -> bool:
    try:
        return all(each.name.startswith(".") for each in folder.iterdir())
    except OSError:
        return False


class Config(Settings):
    """A whole, checked configuration."""

    state_dir: LocalPath = Field(Path("state"), validate_default=True)
    http: Address = HostPort("127.0.0.1", 9464)
    http_hosts: tuple[str, ...] = ()
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    workers: int = Field(default_factory=_default_workers, ge=1, le=256)
    worker_timeout: Annotated[Seconds, Field(gt=0)] = 30.0
    worker_memory: Size = ByteSize(2 << 30)
    tables: tuple[LocalPath, ...] = ()
    station_lists: tuple[LocalPath, ...] = ()
    spool: SpoolSettings = SpoolSettings()
    limits: LimitSettings = LimitSettings()
    sources: dict[str, AnySourceSettings] = Field(default_factory=dict)
    destinations: dict[str, AnyDestinationSettings] = Field(default_factory=dict)
    routes: tuple[Route, ...] = ()

    def all_destinations(self) -> Mapping[str, DestinationSettings]:
        """The configured destinations, or the embedded broker if there are none.

        The embedded broker's real port is known only once it runs.
        """
        return self.destinations or {EMBEDDED_BROKER: embedded_broker_settings("mqtt://127.0.0.1")}

    def load_tables(self) -> Tables:
        """Load the configured tables, or raise `TableError`.

        An empty folder is skipped, so that it can be configured before its first table is needed.
        """
        return Tables(*(folder for folder in self.tables if not _is_empty(folder)))

    def load_stations(self) -> "Stations | None":
        """Load the station lists, or raise `TableError`."""
        if not self.station_lists:
            return None
        from codec._tac import Stations

        return Stations.read(self.station_lists)

    def worker_setup(self) -> Setup:
        stations = self.load_stations()
        for warning in stations.warnings if stations else ():
            log.warning("a station list has lines that cannot be read", detail=warning)
        return Setup(self.load_tables(), self.limits.for_codec(), int(self.worker_memory), stations)

    def router(self) -> Router:
        destinations = self.all_destinations()
        return Router(
            self.routes or [Route(to=tuple(destinations))],
            raw_only={name for name, each in destinations.items() if each.raw_only},
            folders={name for name, each in destinations.items() if each.writes_files},
        )
