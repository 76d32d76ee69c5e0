"""Opens the spool. If the disk is too full for that, or the spool is damaged, it waits and says so."""

import asyncio
import signal
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ingestd.config import Config
from ingestd.spool.database import DamagedError, NoRoomError
from ingestd.spool.spool import Spool
from ingestd.status.model import CauseSummary, Found, Missing, QuarantineSummary, SpoolState
from ingestd.status.report import Status
from ingestd.status.server import WebServer
from ingestd.telemetry import Telemetry, log

POLL_SECONDS = 0.5


def open_spool_or_wait(config: Config) -> Spool | None:
    """The spool, or None if the daemon is told to stop first."""
    try:
        return Spool(config.state_dir)
    except NoRoomError as error:
        return asyncio.run(_wait(config, f"the disk that holds the spool may be full: {error}"))
    except DamagedError as error:
        return asyncio.run(_wait(config, str(error), is_damaged=True))


async def _wait(config: Config, why: str, *, is_damaged: bool = False) -> Spool | None:
    told_to_stop, telemetry = asyncio.Event(), Telemetry()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, told_to_stop.set)
    (telemetry.spool_unusable if is_damaged else telemetry.spool_full)(why)
    web = WebServer(
        config.http, Status(_Waiting(why, config.spool.max_size), telemetry), lambda: config.http_hosts
    )
    await web.start()
    try:
        while not told_to_stop.is_set():
            if not is_damaged:
                with suppress(NoRoomError):
                    return Spool(config.state_dir)
            await asyncio.sleep(POLL_SECONDS)
    finally:
        await web.stop()
    log.info("stopped")
    return None


@dataclass
class _Waiting:
    """The `Daemon` of `ingestd.status`, while it has no spool to show."""

    why: str
    limit: int

    def not_ready(self) -> str:
        return self.why

    def stalled(self) -> None:
        return None

    async def spool_state(self) -> SpoolState:
        return SpoolState(0, self.limit, {}, {})

    async def recent(self, search: str, limit: int) -> Found:
        return Found(())

    async def trace(self, bulletin: int) -> None:
        return None

    async def missing(self) -> Missing:
        return Missing(is_judged=False)

    async def open_bulletin(self, bulletin: int, skip: int, most: int, size: int) -> None:
        return None

    async def causes(self) -> Sequence[CauseSummary]:
        return ()

    async def quarantine(self, cause: str | None) -> Sequence[QuarantineSummary]:
        return ()

    async def open_item(self, item: int) -> None:
        return None
