"""Takes one notification from the backlog to its end: stored, dropped as a repeat, put off or quarantined."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from weakref import WeakValueDictionary

from ingestd.gts.bulletin import Damage
from ingestd.gts.heading import parse_heading
from ingestd.model import Provenance
from ingestd.sources.base import Intake
from ingestd.sources.settings import Wis2SourceSettings
from ingestd.sources.wis2.backlog import MAX_PAUSE_SECONDS, NO_SERVER, DownloadJob, queue_of, server_queue
from ingestd.sources.wis2.contents import is_in_doubt, read_contents, stated_time, with_final_headings
from ingestd.sources.wis2.download import Downloader
from ingestd.sources.wis2.history import DownloadHistory, Version
from ingestd.sources.wis2.notification import FetchError, IncomingNotification, parse_notification

FIRST_PAUSE_SECONDS = 1.0
OTHER_CACHES_SECONDS = 3.0
"""How long a notification that has failed waits for a copy from another cache, before it is quarantined."""
PATIENCE_SECONDS = 2.0
"""How long a copy waits for the download of another, which may hang, before it starts its own."""
SLOW_BYTES_A_SECOND = 1 << 20
"""A copy of large data also stands back for the time that the download would take at this rate."""
STAND_BACK_SECONDS = 1.0
"""It does so in steps of this length, in the backlog, so that it takes none of its own server's downloads."""

# These are by data object, and for all sources, since those share their history.
_download_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
_store_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()


@asynccontextmanager
async def _turn_to_download(notification: IncomingNotification) -> AsyncIterator[None]:
    """Copies take turns, so that one is fetched only if those before it failed or are slow."""
    key = notification.key
    while True:
        lock = _download_locks.setdefault(key, asyncio.Lock())
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                await lock.acquire()
            break
        except TimeoutError:
            if _download_locks.get(key) is lock:
                del _download_locks[key]  # The other copies then wait for this one instead.
    try:
        yield
    finally:
        lock.release()


def _should_stand_back(job: DownloadJob, notification: IncomingNotification) -> bool:
    other = _download_locks.get(notification.key)
    steps = (notification.length or 0) / SLOW_BYTES_A_SECOND // STAND_BACK_SECONDS
    return other is not None and other.locked() and job.stood_back < steps


class Fetcher:
    """Gets the data of download jobs, checks it, and submits it to the intake."""

    def __init__(self, settings: Wis2SourceSettings, intake: Intake, downloader: Downloader) -> None:
        self._retries = settings.retries
        self._intake = intake
        self._downloader = downloader
        self._history = DownloadHistory(intake)

    async def settle(self, key: str, job: DownloadJob) -> list[str]:
        """Take the job out of the backlog. Returns the keys of what is put there in its place."""
        notification = parse_notification(job.topic, job.payload.encode())
        assert notification is not None, "deletions do not enter the backlog"
        if job.heading:
            notification = replace(notification, heading=parse_heading(job.heading), heading_from="name")
        later: dict[str, bytes | None] = {}
        try:
            if self._is_known(notification, await self._history.latest(notification)):
                await self._drop_repeat(key)
            elif job.verdict:
                await self._quarantine(key, job.payload, job.verdict, notification)
            elif queue_of(key) == NO_SERVER:
                if not await self._take_inline(key, notification):
                    later = job.as_checkpoint(server_queue(notification))
            elif _should_stand_back(job, notification):
                patient = job._replace(stood_back=job.stood_back + 1)
                later = patient.as_checkpoint(queue_of(key), STAND_BACK_SECONDS)
            else:
                await self._download(key, notification)
        except FetchError as error:
            later = self._postponed(job, notification, error)
        if later:
            await self._intake.submit([], stream="", checkpoints={key: None, **later})
        return list(later)

    def _is_known(self, notification: IncomingNotification, last: Version | None) -> bool:
        return last is not None and last.covers(notification, self._routes(notification))

    def _routes(self, notification: IncomingNotification) -> frozenset[int]:
        return self._intake.routes_open_to(notification.wis2.topic)

    async def _download(self, key: str, notification: IncomingNotification) -> None:
        async with _turn_to_download(notification):
            if self._is_known(notification, await self._history.latest(notification)):
                await self._drop_repeat(key)
                return
            async with self._downloader.fetch(notification.link or "") as data:
                await self._store(key, notification, data, checked=notification.verify(data))

    async def _take_inline(self, key: str, notification: IncomingNotification) -> bool:
        """Store the data inside the notification. Returns False if its link must be followed instead."""
        try:
            data = notification.inline_data(self._intake.limits.bulletin_size)
            if data is not None:
                await self._store(key, notification, data, checked=notification.verify(data, inline=True))
        except FetchError as error:
            if notification.link is None or error.fault == "limit":
                raise FetchError(error.fault, str(error), final=True) from None
            self._intake.events.problem(error.fault, f"{notification.wis2.data_id}: {error}; trying its link")
            return False
        return data is not None

    async def _store(
        self, key: str, notification: IncomingNotification, data: bytes, *, checked: bool
    ) -> None:
        async with _store_locks.setdefault(notification.key, asyncio.Lock()):
            last = await self._history.latest(notification)
            if self._is_known(notification, last):
                await self._drop_repeat(key)
                return
            limits = self._intake.limits
            items = await asyncio.to_thread(read_contents, notification, data, limits, checked=checked)
            stated = stated_time(items)
            is_late = False
            if last and notification.published < last.published:
                if last.replaces(stated, notification.observed):
                    await self._drop_repeat(key)
                    return
                last, is_late = None, True
            yygggg = stated or notification.observed
            version = Version.after(last, notification, data, yygggg, self._routes(notification))
            is_latest = not is_late and (checked or not is_in_doubt(notification, items))
            seen = self._history.entry(notification, version) if is_latest else {}
            if version.repeats_update(last):
                await self._drop_repeat(key, seen)
                return
            await self._intake.submit(
                with_final_headings(notification, items, version.revision),
                stream=notification.key,
                checkpoints={key: None, **seen},
                last=True,
                provenance=_provenance(notification, version.revision),
            )

    async def _drop_repeat(self, key: str, seen: dict[str, bytes] | None = None) -> None:
        await self._intake.submit([], stream="", checkpoints={key: None, **(seen or {})})
        self._intake.events.duplicate()

    async def _quarantine(self, key: str, payload: str, why: str, notification: IncomingNotification) -> None:
        await self._intake.submit(
            [Damage(payload.encode(), why, cause="download", heading=notification.heading)],
            stream=notification.key,
            checkpoints={key: None},
            last=True,
            provenance=_provenance(notification, int(notification.wis2.update)),
        )

    def _postponed(
        self, job: DownloadJob, notification: IncomingNotification, error: FetchError
    ) -> dict[str, bytes | None]:
        detail = f"{notification.link or notification.wis2.data_id}: {error}"
        self._intake.events.problem(error.fault, detail)
        attempts = job.attempts + 1
        if error.final or attempts > self._retries:
            verdict = f"{detail} (tried {attempts} times)" if job.attempts else detail
            return job._replace(verdict=verdict).as_checkpoint(NO_SERVER, OTHER_CACHES_SECONDS)
        pause = min(FIRST_PAUSE_SECONDS * 2 ** min(job.attempts, 20), MAX_PAUSE_SECONDS)
        return job._replace(attempts=attempts).as_checkpoint(server_queue(notification), pause)


def _provenance(notification: IncomingNotification, revision: int) -> Provenance:
    wis2 = notification.wis2._replace(update=revision > 0, revision=revision)
    return Provenance(notification.link or wis2.topic, wis2.as_json())
