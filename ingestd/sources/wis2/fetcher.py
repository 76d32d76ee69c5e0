"""Takes one notification from the backlog to its end: stored, dropped as a repeat, put off or quarantined."""

import asyncio
import time
from dataclasses import replace
from weakref import WeakValueDictionary

from ingestd.gts.bulletin import Damage
from ingestd.gts.heading import parse_heading
from ingestd.sources.base import Intake, items_in
from ingestd.sources.settings import Wis2SourceSettings
from ingestd.sources.wis2.backlog import DownloadHistory, DownloadJob
from ingestd.sources.wis2.download import Downloader
from ingestd.sources.wis2.notification import FetchError, IncomingNotification, parse_notification

FIRST_PAUSE_SECONDS = 1.0
MAX_PAUSE_SECONDS = 600.0
OTHER_CACHES_SECONDS = 3.0
"""The head start that copies from other caches get over a notification that has failed, or is likely to."""
FAILING_SERVER_SECONDS = 60.0
"""How long a server counts as failing after a connection error or a timeout."""
MAX_FAILING_SERVERS = 1000


def _server(notification: IncomingNotification) -> str:
    return "/".join((notification.link or "").split("/")[:3])


class Fetcher:
    """Gets the data of download jobs, checks it, and submits it to the intake."""

    def __init__(self, settings: Wis2SourceSettings, intake: Intake, downloader: Downloader) -> None:
        self._retries = settings.retries
        self._intake = intake
        self._downloader = downloader
        self._history = DownloadHistory(intake)
        self._slots = asyncio.Semaphore(settings.max_downloads)
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._failing_until: dict[str, float] = {}

    def delay_for(self, notification: IncomingNotification) -> float:
        """Seconds to delay a new job, so that a failing cache does not take every download slot."""
        failing = (
            notification.content is None
            and self._failing_until.get(_server(notification), 0) > time.monotonic()
        )
        return OTHER_CACHES_SECONDS if failing else 0

    async def settle(self, key: str, job: DownloadJob) -> None:
        notification = parse_notification(job.topic, job.payload.encode())
        assert notification is not None, "deletions do not enter the backlog"
        if job.heading:
            notification = replace(notification, heading=parse_heading(job.heading))
        # Copies take turns, so that one is fetched only if those before it failed.
        async with self._locks.setdefault(notification.data_id, asyncio.Lock()):
            if await self._history.has(notification):
                await self._intake.submit([], stream=job.topic, checkpoints={key: None})
                self._intake.events.duplicate()
            elif job.verdict:
                damage = Damage(
                    job.payload.encode(), job.verdict, cause="download", heading=notification.heading
                )
                await self._intake.submit([damage], stream=job.topic, checkpoints={key: None}, last=True)
            else:
                try:
                    await self._fetch_and_store(key, notification)
                except FetchError as error:
                    await self._postpone(key, job, notification, error)

    async def _fetch_and_store(self, key: str, notification: IncomingNotification) -> None:
        data = self._inline(notification)
        if data is not None:
            await self._store(key, notification, data)
            return
        # The slot is held until the commit, which bounds the downloads in memory.
        async with self._slots:
            data = await self._downloader.fetch(notification.link or "")
            notification.verify(data)
            await self._store(key, notification, data)

    def _inline(self, notification: IncomingNotification) -> bytes | None:
        """The verified data inside the notification, or None if its link must be followed."""
        try:
            if (data := notification.inline_data(self._intake.limits.bulletin_size)) is not None:
                notification.verify(data)
        except FetchError as error:
            if notification.link is None or error.fault == "limit":
                raise
            self._intake.events.problem(error.fault, f"{notification.data_id}: {error}; trying its link")
            return None
        return data

    async def _store(self, key: str, notification: IncomingNotification, data: bytes) -> None:
        items = await asyncio.to_thread(items_in, data, self._intake.limits, notification.heading)
        if not items:
            raise FetchError("protocol", "the data is empty")
        # Only good data rules out the other copies: a cache may answer with an error page.
        seen = {} if all(isinstance(item, Damage) for item in items) else self._history.entry(notification)
        await self._intake.submit(
            items, stream=notification.data_id, checkpoints={key: None, **seen}, last=True
        )

    async def _postpone(
        self, key: str, job: DownloadJob, notification: IncomingNotification, error: FetchError
    ) -> None:
        detail = f"{notification.link or notification.data_id}: {error}"
        self._intake.events.problem(error.fault, detail)
        if error.fault in ("connection", "timeout"):
            if len(self._failing_until) >= MAX_FAILING_SERVERS:
                self._failing_until.clear()
            self._failing_until[_server(notification)] = time.monotonic() + FAILING_SERVER_SECONDS
        attempts = job.attempts + 1
        if error.final or attempts > self._retries:
            verdict = f"{detail} (tried {attempts} times)" if job.attempts else detail
            later = job._replace(verdict=verdict).as_checkpoint(OTHER_CACHES_SECONDS)
        else:
            pause = min(FIRST_PAUSE_SECONDS * 2 ** min(job.attempts, 20), MAX_PAUSE_SECONDS)
            later = job._replace(attempts=attempts).as_checkpoint(pause)
        await self._intake.submit([], stream=job.topic, checkpoints={key: None, **later})
