"""Follows WIS2 notifications. Each is stored and acknowledged first, and fetched from the backlog after."""

import asyncio
import math
from collections.abc import Awaitable, Iterable
from contextlib import suppress

from ingestd.gts.bulletin import Damage
from ingestd.model import Provenance
from ingestd.net.allow import AllowedHosts
from ingestd.net.mqtt.connect import Received
from ingestd.sources.base import Intake
from ingestd.sources.settings import Wis2SourceSettings
from ingestd.sources.subscription import Subscription
from ingestd.sources.wis2 import backlog
from ingestd.sources.wis2.backlog import DownloadJob
from ingestd.sources.wis2.download import Downloader
from ingestd.sources.wis2.fetcher import Fetcher
from ingestd.sources.wis2.history import DownloadHistory
from ingestd.sources.wis2.notification import MAX_TEXT_LENGTH, InvalidNotificationError, parse_notification
from ingestd.util.settings import LimitSettings

MAX_INLINE_JOBS = 64
MAX_DOWNLOADS_IN_ALL = 256
"""Past this, each server has one download at a time."""
MAX_SERVERS = 256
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
            logins=settings.logins,
            proxy=settings.proxy,
            folder=intake.state_dir,
        )
        self._fetcher = Fetcher(settings, intake, self._downloader)
        self._active: dict[str, set[str]] = {}
        """The keys of the jobs that are under way, by queue."""
        self._look_at: dict[str, float] = {}
        """When to read a queue before the next poll, by the loop's clock."""
        self._changed = asyncio.Event()

    def describe(self) -> dict[str, str]:
        return {"broker": str(self._settings.url)}

    def reconfigure(self, settings: Wis2SourceSettings, limits: LimitSettings) -> None:
        self._downloader.max_size = limits.bulletin_size

    async def open(self) -> None:
        pass

    async def run(self) -> None:
        await backlog.requeue_format_1_jobs(self._intake)
        self._active.clear()
        async with self._downloader, asyncio.TaskGroup() as tasks:
            tasks.create_task(Subscription(self._settings, self._intake, self._add_to_backlog).run())
            tasks.create_task(self._prune_history())
            await self._work_through_backlog(tasks)

    async def close(self) -> None:
        pass

    async def _add_to_backlog(self, messages: list[Received]) -> None:
        broker = str(self._settings.url)
        jobs: dict[str, bytes | None] = {}
        steps: list[Awaitable[None]] = []
        for topic, payload, *_ in messages:
            try:
                # An empty payload only clears a retained message.
                if payload and (notification := parse_notification(topic, payload)):
                    jobs |= DownloadJob(topic, payload.decode()).as_checkpoint(
                        backlog.first_queue(notification)
                    )
            except InvalidNotificationError as error:
                invalid = Damage(payload, f"not a valid WIS2 notification: {error}", cause="download")
                place = Provenance(f"{topic[:MAX_TEXT_LENGTH]} on {broker}")
                steps.append(self._intake.submit([invalid], stream=broker, provenance=place))
        await asyncio.gather(*steps, self._intake.submit([], stream=broker, checkpoints=jobs))
        self._look_again(map(backlog.queue_of, jobs))

    def _look_again(self, queues: Iterable[str]) -> None:
        self._look_at |= dict.fromkeys(queues, 0)
        self._changed.set()

    async def _work_through_backlog(self, tasks: asyncio.TaskGroup) -> None:
        clock, next_poll = asyncio.get_running_loop().time, 0.0
        while True:
            if clock() >= next_poll:
                self._look_again(await backlog.queues(self._intake))
                next_poll = clock() + BACKLOG_POLL_SECONDS
            self._changed.clear()
            for queue in [queue for queue, when in self._look_at.items() if when <= clock()]:
                del self._look_at[queue]
                if (wait := await self._start_due_jobs(queue, tasks)) < BACKLOG_POLL_SECONDS:
                    self._look_at.setdefault(queue, clock() + wait)
            with suppress(TimeoutError):
                async with asyncio.timeout_at(min([next_poll, *self._look_at.values()])):
                    await self._changed.wait()

    async def _start_due_jobs(self, queue: str, tasks: asyncio.TaskGroup) -> float:
        """Start as many as the queue has room for. Returns the seconds until its next job is due."""
        # Copied first, because a job that ends during the look-up may still be in its result.
        active = set(self._active.get(queue, ()))
        if not (room := self._room_in(queue, len(active))):
            return math.inf
        due, wait = await backlog.due_jobs(self._intake, queue, len(active) + room)
        for key in [key for key in due if key not in active][:room]:
            self._active.setdefault(queue, set()).add(key)
            tasks.create_task(self._settle(queue, key, due[key]))
        return wait

    def _room_in(self, queue: str, active: int) -> int:
        """Each server has downloads of its own, so one that hangs delays no other."""
        if queue == backlog.NO_SERVER:
            return MAX_INLINE_JOBS - active
        spare = MAX_DOWNLOADS_IN_ALL - sum(map(len, self._active.values()))
        first = int(not active and len(self._active) < MAX_SERVERS)
        return max(min(self._settings.max_downloads - active, spare), first)

    async def _settle(self, queue: str, key: str, checkpoint: bytes) -> None:
        later = await self._fetcher.settle(key, DownloadJob.from_checkpoint(checkpoint))
        self._active[queue].remove(key)
        if not self._active[queue]:
            del self._active[queue]
        self._look_again([queue, *map(backlog.queue_of, later)])

    async def _prune_history(self) -> None:
        while True:
            await DownloadHistory(self._intake).prune()
            await asyncio.sleep(PRUNE_SECONDS)
