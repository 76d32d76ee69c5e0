"""Follows WIS2 notifications. Each is stored and acknowledged first, and fetched from the backlog after."""

import asyncio
from contextlib import suppress

from ingestd.gts.bulletin import Damage
from ingestd.mqtt.broker import Received
from ingestd.sources.base import Intake
from ingestd.sources.mqtt.subscription import subscribe
from ingestd.sources.wis2.backlog import Job, due_jobs
from ingestd.sources.wis2.download import Downloader
from ingestd.sources.wis2.errors import InvalidNoticeError
from ingestd.sources.wis2.fetcher import Fetcher
from ingestd.sources.wis2.history import History
from ingestd.sources.wis2.hosts import AllowedHosts
from ingestd.sources.wis2.notice import parse_notice
from ingestd.sources.wis2.settings import Wis2SourceSettings

MOST_UNDER_WAY = 128
PRUNE_SECONDS = 600
RETRIES_SECONDS = 1.0
"""How soon a retry from quarantine is noticed, which enters the backlog unannounced."""


class Wis2Source:
    def __init__(self, settings: Wis2SourceSettings, intake: Intake) -> None:
        self._settings = settings
        self._intake = intake
        self._downloader = Downloader(
            AllowedHosts(settings.allow),
            max_size=intake.limits.bulletin_size,
            timeout=settings.download_timeout,
        )
        self._fetcher = Fetcher(settings, intake, self._downloader)
        self._under_way: set[str] = set()
        self._changed = asyncio.Event()

    async def open(self) -> None:
        pass

    async def run(self) -> None:
        async with self._downloader, asyncio.TaskGroup() as tasks:
            tasks.create_task(subscribe(self._settings, self._intake, self._accept))
            tasks.create_task(self._prune_history())
            await self._work_through_backlog(tasks)

    async def close(self) -> None:
        pass

    async def _accept(self, messages: list[Received]) -> None:
        invalid: list[Damage] = []
        jobs: dict[str, bytes | None] = {}
        for topic, payload, *_ in messages:
            try:
                # An empty payload only clears a retained message.
                if payload and (notice := parse_notice(topic, payload)):
                    jobs |= Job(topic, payload.decode()).as_note(self._fetcher.delay_for(notice))
            except InvalidNoticeError as error:
                reason = f"not a valid WIS2 notification, on {topic}: {error}"
                invalid.append(Damage(payload, reason, cause="download"))
        await self._intake.submit(invalid, stream=str(self._settings.url), notes=jobs)
        self._changed.set()

    async def _work_through_backlog(self, tasks: asyncio.TaskGroup) -> None:
        while True:
            self._changed.clear()
            # Taken first: a job that ends during the look-up may still be in its result.
            under_way = set(self._under_way)
            due, wait = await due_jobs(self._intake, MOST_UNDER_WAY)
            for key, note in due.items():
                if key not in under_way and len(self._under_way) < MOST_UNDER_WAY:
                    self._under_way.add(key)
                    tasks.create_task(self._settle(key, note))
            with suppress(TimeoutError):
                async with asyncio.timeout(min(wait, RETRIES_SECONDS)):
                    await self._changed.wait()

    async def _settle(self, key: str, note: bytes) -> None:
        try:
            await self._fetcher.settle(key, Job.from_note(note))
        finally:
            self._under_way.discard(key)
            self._changed.set()

    async def _prune_history(self) -> None:
        while True:
            await History(self._intake).prune()
            await asyncio.sleep(PRUNE_SECONDS)
