"""Follows WIS2 notifications. Each is stored and acknowledged first, and fetched from the backlog after."""

import asyncio
from contextlib import suppress

from ingestd.gts.bulletin import Damage
from ingestd.net.allow import AllowedHosts
from ingestd.net.mqtt.connect import Received
from ingestd.sources.base import Intake
from ingestd.sources.mqtt import subscribe
from ingestd.sources.settings import Wis2SourceSettings
from ingestd.sources.wis2.backlog import DownloadHistory, DownloadJob, due_jobs
from ingestd.sources.wis2.download import Downloader
from ingestd.sources.wis2.fetcher import Fetcher
from ingestd.sources.wis2.notification import InvalidNotificationError, parse_notification
from ingestd.util.settings import LimitSettings

MAX_ACTIVE_JOBS = 128
PRUNE_SECONDS = 600
BACKLOG_POLL_SECONDS = 1.0
"""How often the backlog is read, since a retry from quarantine enters it without a signal."""


class Wis2Source:
    """The source that subscribes to WIS2 notifications and downloads the data that they announce."""

    def __init__(self, settings: Wis2SourceSettings, intake: Intake) -> None:
        self._settings = settings
        self._intake = intake
        self._downloader = Downloader(
            AllowedHosts(settings.allow),
            max_size=intake.limits.bulletin_size,
            timeout=settings.download_timeout,
        )
        self._fetcher = Fetcher(settings, intake, self._downloader)
        self._active: set[str] = set()
        self._changed = asyncio.Event()

    def describe(self) -> dict[str, str]:
        return {"broker": str(self._settings.url)}

    def reconfigure(self, settings: Wis2SourceSettings, limits: LimitSettings) -> None:
        self._downloader.max_size = limits.bulletin_size

    async def open(self) -> None:
        pass

    async def run(self) -> None:
        async with self._downloader, asyncio.TaskGroup() as tasks:
            tasks.create_task(subscribe(self._settings, self._intake, self._add_to_backlog))
            tasks.create_task(self._prune_history())
            await self._work_through_backlog(tasks)

    async def close(self) -> None:
        pass

    async def _add_to_backlog(self, messages: list[Received]) -> None:
        invalid: list[Damage] = []
        jobs: dict[str, bytes | None] = {}
        for topic, payload, *_ in messages:
            try:
                # An empty payload only clears a retained message.
                if payload and (notification := parse_notification(topic, payload)):
                    jobs |= DownloadJob(topic, payload.decode()).as_checkpoint(
                        self._fetcher.delay_for(notification)
                    )
            except InvalidNotificationError as error:
                reason = f"not a valid WIS2 notification, on {topic}: {error}"
                invalid.append(Damage(payload, reason, cause="download"))
        await self._intake.submit(invalid, stream=str(self._settings.url), checkpoints=jobs)
        self._changed.set()

    async def _work_through_backlog(self, tasks: asyncio.TaskGroup) -> None:
        while True:
            self._changed.clear()
            # Copied first, because a job that ends during the look-up may still be in its result.
            active = set(self._active)
            due, wait = await due_jobs(self._intake, MAX_ACTIVE_JOBS)
            for key, checkpoint in due.items():
                if key not in active and len(self._active) < MAX_ACTIVE_JOBS:
                    self._active.add(key)
                    tasks.create_task(self._settle(key, checkpoint))
            with suppress(TimeoutError):
                async with asyncio.timeout(min(wait, BACKLOG_POLL_SECONDS)):
                    await self._changed.wait()

    async def _settle(self, key: str, checkpoint: bytes) -> None:
        try:
            await self._fetcher.settle(key, DownloadJob.from_checkpoint(checkpoint))
        finally:
            self._active.discard(key)
            self._changed.set()

    async def _prune_history(self) -> None:
        while True:
            await DownloadHistory(self._intake).prune()
            await asyncio.sleep(PRUNE_SECONDS)
