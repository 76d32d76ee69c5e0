"""The sources that are running, kept in step with the configuration."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from ingestd.model import StartError
from ingestd.pipeline.context import Context
from ingestd.pipeline.intake import CommitQueue, SpoolIntake
from ingestd.sources.base import Source
from ingestd.sources.registry import make_source
from ingestd.sources.settings import SourceSettings
from ingestd.spool.spool import Spool
from ingestd.telemetry import log
from ingestd.util.backoff import Backoff
from ingestd.util.settings import LimitSettings

FIRST_ATTEMPT_SECONDS = 5.0
POLL_SECONDS = 0.01


@dataclass
class _Running:
    settings: SourceSettings
    intake: SpoolIntake
    source: Source | None
    task: asyncio.Task[None] = field(init=False)

    def reconfigure(self, settings: SourceSettings, limits: LimitSettings) -> None:
        self.settings, self.intake.events.silent_after = settings, settings.silent_after
        if self.source:
            self.source.reconfigure(settings, limits)


class Sources:
    """Runs each configured source as a task, and restarts one that fails."""

    def __init__(self, context: Context, commit_queue: CommitQueue) -> None:
        self._context = context
        self._commit_queue = commit_queue
        self._running: dict[str, _Running] = {}
        self._started = False

    async def reconcile(self, wanted: Mapping[str, SourceSettings], limits: LimitSettings) -> None:
        """Stop and start sources to match `wanted`. On `StartError` the old ones run again.

        The new ones read nothing until the caller next waits, so it can give them their routes first.
        """
        stopped = await self._stop(
            [
                name
                for name, old in self._running.items()
                if name not in wanted or old.settings.needs_restart(wanted[name])
            ]
        )
        opened = []
        try:
            for name, settings in wanted.items():
                if name not in self._running:
                    intake = SpoolIntake(name, settings, self._context, self._commit_queue)
                    opened.append((settings, intake, await _open(settings, intake)))
        except StartError:
            for _, _, source in opened:
                await source.close()
            if self._started:
                self._undo([intake, *(each for _, each, _ in opened)], stopped)
            raise
        self._started = True
        for settings, intake, source in opened:
            self._start(settings, intake, source)
        for name, running in self._running.items():  # The new ones were made under the old limits, too.
            running.reconfigure(wanted[name], limits)
        for old in stopped:
            if old.intake.name not in wanted:
                old.intake.events.removed()

    async def wait_for_first_attempts(self) -> None:
        """What is published before a first subscription is lost to it. A broker that is down, or does not
        answer, must not keep the other sources from being ready, though."""
        deadline = time.monotonic() + FIRST_ATTEMPT_SECONDS
        while time.monotonic() < deadline:
            if all(each.intake.events.state != "starting" for each in self._running.values()):
                return
            await asyncio.sleep(POLL_SECONDS)

    async def stop(self) -> None:
        await self._stop(list(self._running))

    def _undo(self, unwanted: list[SpoolIntake], stopped: list[_Running]) -> None:
        for old in stopped:
            intake = SpoolIntake(old.intake.name, old.settings, self._context, self._commit_queue)
            self._start(old.settings, intake, None)
        for intake in unwanted:
            if intake.name not in self._running:
                intake.events.removed()

    def _start(self, settings: SourceSettings, intake: SpoolIntake, source: Source | None) -> None:
        running = self._running[intake.name] = _Running(settings, intake, source)
        running.task = asyncio.create_task(_keep_running(running, self._context.spool))

    async def _stop(self, names: list[str]) -> list[_Running]:
        await asyncio.sleep(0)  # A task that is cancelled before its first step would not close the source.
        stopped = [self._running.pop(name) for name in names]
        for each in stopped:
            each.task.cancel()
        await asyncio.gather(*(each.task for each in stopped), return_exceptions=True)
        return stopped


async def _open(settings: SourceSettings, intake: SpoolIntake) -> Source:
    """Raises only `StartError`: anything else would end the daemon in a reload."""
    source = None
    try:
        source = make_source(settings, intake)
        await source.open()
    except Exception as error:
        if source:
            await source.close()
        if isinstance(error, StartError):
            raise
        raise StartError(f"source {intake.name} cannot start: {error}") from error
    return source


async def _keep_running(running: _Running, spool: Spool) -> None:
    """A bug in one source must not stop the others, so it is logged and the source starts afresh."""
    intake, backoff = running.intake, Backoff(first=1, longest=60)
    while True:
        try:
            source = running.source = running.source or await _open(running.settings, intake)
            log.info("source ready", source=intake.name, **source.describe())
            await source.run()
        except StartError as error:
            intake.events.down("connection", str(error))
        except Exception as error:  # noqa: BLE001
            if spool.notice_damage(error):
                intake.events.down("filesystem", spool.damage or "")
            else:
                log.exception("source failed", source=intake.name)
                intake.events.down("protocol", f"it failed, and starts again: {error!r}")
        finally:
            if running.source:
                await running.source.close()
        if (task := asyncio.current_task()) and task.cancelling():
            return
        running.source = None
        await backoff.wait()
