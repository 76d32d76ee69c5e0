"""Takes one notification from the backlog to its end: stored, dropped as a repeat, put off or quarantined."""

import asyncio
import time
from dataclasses import replace
from weakref import WeakValueDictionary

from ingestd.gts.bulletin import Damage
from ingestd.gts.heading import parse_heading
from ingestd.sources.base import Intake
from ingestd.sources.payloads import items_in
from ingestd.sources.wis2.backlog import Job
from ingestd.sources.wis2.download import Downloader
from ingestd.sources.wis2.errors import FetchError
from ingestd.sources.wis2.history import History
from ingestd.sources.wis2.notice import Notice, parse_notice
from ingestd.sources.wis2.settings import Wis2SourceSettings

FIRST_PAUSE = 1.0
LONGEST_PAUSE = 600.0
OTHER_CACHES_SECONDS = 3.0
"""The head start that copies from other caches get over a notification that has failed, or is likely to."""
AILING_SECONDS = 60.0
MOST_AILING = 1000


def _server(notice: Notice) -> str:
    return "/".join((notice.link or "").split("/")[:3])


class Fetcher:
    def __init__(self, settings: Wis2SourceSettings, intake: Intake, downloader: Downloader) -> None:
        self._retries = settings.retries
        self._intake = intake
        self._downloader = downloader
        self._history = History(intake)
        self._slots = asyncio.Semaphore(settings.max_downloads)
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._ailing_until: dict[str, float] = {}

    def delay_for(self, notice: Notice) -> float:
        """Keeps a cache that has stopped answering from taking up every download."""
        ailing = notice.content is None and self._ailing_until.get(_server(notice), 0) > time.monotonic()
        return OTHER_CACHES_SECONDS if ailing else 0

    async def settle(self, key: str, job: Job) -> None:
        notice = parse_notice(job.topic, job.payload.encode())
        assert notice is not None, "deletions do not enter the backlog"
        if job.heading:
            notice = replace(notice, heading=parse_heading(job.heading))
        # Copies take turns, so that one is fetched only if those before it failed.
        async with self._turns.setdefault(notice.data_id, asyncio.Lock()):
            if await self._history.has(notice):
                await self._intake.submit([], stream=job.topic, notes={key: None})
                self._intake.duplicate()
            elif job.verdict:
                damage = Damage(job.payload.encode(), job.verdict, cause="download", heading=notice.heading)
                await self._intake.submit([damage], stream=job.topic, notes={key: None}, last=True)
            else:
                try:
                    await self._take(key, notice)
                except FetchError as error:
                    await self._put_off(key, job, notice, error)

    async def _take(self, key: str, notice: Notice) -> None:
        data = self._inline(notice)
        if data is not None:
            await self._store(key, notice, data)
            return
        # The slot is held until the commit, which bounds the downloads in memory.
        async with self._slots:
            data = await self._downloader.fetch(notice.link or "")
            notice.verify(data)
            await self._store(key, notice, data)

    def _inline(self, notice: Notice) -> bytes | None:
        """None if the link must be followed."""
        try:
            if (data := notice.inline_data(self._intake.limits.bulletin_size)) is not None:
                notice.verify(data)
        except FetchError as error:
            if notice.link is None or error.fault == "limit":
                raise
            self._intake.problem(error.fault, f"{notice.data_id}: {error}; trying its link")
            return None
        return data

    async def _store(self, key: str, notice: Notice, data: bytes) -> None:
        items = await asyncio.to_thread(items_in, data, self._intake.limits, notice.heading)
        if not items:
            raise FetchError("protocol", "the data is empty")
        # Only good data rules out the other copies: a cache may answer with an error page.
        seen = {} if all(isinstance(item, Damage) for item in items) else self._history.entry(notice)
        await self._intake.submit(items, stream=notice.data_id, notes={key: None, **seen}, last=True)

    async def _put_off(self, key: str, job: Job, notice: Notice, error: FetchError) -> None:
        detail = f"{notice.link or notice.data_id}: {error}"
        self._intake.problem(error.fault, detail)
        if error.fault in ("connection", "timeout"):
            if len(self._ailing_until) >= MOST_AILING:
                self._ailing_until.clear()
            self._ailing_until[_server(notice)] = time.monotonic() + AILING_SECONDS
        attempts = job.attempts + 1
        if error.final or attempts > self._retries:
            verdict = f"{detail} (tried {attempts} times)" if job.attempts else detail
            later = job._replace(verdict=verdict).as_note(OTHER_CACHES_SECONDS)
        else:
            pause = min(FIRST_PAUSE * 2 ** min(job.attempts, 20), LONGEST_PAUSE)
            later = job._replace(attempts=attempts).as_note(pause)
        await self._intake.submit([], stream=job.topic, notes={key: None, **later})
