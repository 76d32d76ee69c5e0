"""The notifications that a WIS2 source has yet to follow. They are on disk, in one queue for each server.

A job is a checkpoint with the key `owed/QUEUE/DUE/ORDER`. DUE is 0 for a first try, so that no clock can
delay it.
"""

import hashlib
import itertools
import math
import secrets
import time
from typing import NamedTuple, Self

import orjson

from ingestd.model import wis2_identity
from ingestd.sources.base import Intake
from ingestd.sources.wis2.notification import (
    IncomingNotification,
    InvalidNotificationError,
    parse_notification,
)

PREFIX = "owed/"
NO_SERVER = "local"
"""The queue of the jobs that need no download: inline content, and what is on its way to quarantine."""
MAX_PAUSE_SECONDS = 600.0
"""The longest pause between two tries. A job that is due later than this was stamped by a wrong clock."""
AFTER_ALL = "~"
"""It sorts after every part of a key."""

_serial = itertools.count()


class DownloadJob(NamedTuple):
    """A notification in the backlog."""

    topic: str
    payload: str
    attempts: int = 0
    verdict: str | None = None
    """Why the download has been given up, if it has."""
    heading: str = ""
    """The heading of a job from quarantine, if a spool of format 1 did not keep its topic."""
    stood_back: int = 0
    """How often it has been put off because another copy of its data was being downloaded."""

    @classmethod
    def from_checkpoint(cls, checkpoint: bytes) -> Self:
        return cls(*orjson.loads(checkpoint))

    def as_checkpoint(self, queue: str, delay: float = 0) -> dict[str, bytes | None]:
        now = time.time_ns()
        due = now + int(delay * 1e9) if delay else 0
        order = f"{now:020}{next(_serial) % 1000:03}{secrets.token_hex(4)}"
        return {f"{PREFIX}{queue}/{due:020}/{order}": orjson.dumps(list(self))}


def first_queue(notification: IncomingNotification) -> str:
    return NO_SERVER if notification.content else server_queue(notification)


def server_queue(notification: IncomingNotification) -> str:
    server = (notification.link or "").partition("://")[2].partition("/")[0].rpartition("@")[2].lower()
    return "server-" + hashlib.sha256(server.encode()).hexdigest()[:16]


def queue_of(key: str) -> str:
    return key.split("/")[1]


def retry_checkpoint(payload: bytes, heading: str, wis2: str = "") -> dict[str, bytes | None] | None:
    """Put a notification from quarantine back into the backlog. Returns None if it cannot be followed."""
    identity = wis2_identity(wis2)
    topic, heading = (identity.topic, "") if identity else ("", heading)
    try:
        notification = parse_notification(topic, payload)
    except InvalidNotificationError:
        return None
    if notification is None:
        return None
    return DownloadJob(topic, payload.decode(), heading=heading).as_checkpoint(first_queue(notification))


async def queues(intake: Intake) -> list[str]:
    """The queues that hold a job."""
    found: list[str] = []
    after = ""
    while first := await intake.checkpoints(PREFIX, after=after, limit=1):
        found.append(queue_of(next(iter(first))))
        after = f"{PREFIX}{found[-1]}/{AFTER_ALL}"
    return found


async def due_jobs(intake: Intake, queue: str, most: int) -> tuple[dict[str, bytes], float]:
    """The checkpoints of a queue's first jobs that are due, and the seconds until the next one is."""
    prefix, now = f"{PREFIX}{queue}/", time.time_ns()
    due: dict[str, bytes] = {}
    for key, checkpoint in (await intake.checkpoints(prefix, limit=most)).items():
        if (wait := (int(key.split("/")[2]) - now) / 1e9) > 0:
            horizon = f"{prefix}{now + int((MAX_PAUSE_SECONDS + 1) * 1e9):020}"
            return due | await intake.checkpoints(prefix, after=horizon, limit=most), wait
        due[key] = checkpoint
    return due, math.inf


async def requeue_format_1_jobs(intake: Intake) -> None:
    """A spool of format 1 has one queue, with the keys `owed/DUE/ORDER`. Each job there is due at once."""
    while old := {
        key: checkpoint
        for key, checkpoint in (await intake.checkpoints(PREFIX)).items()
        if queue_of(key).isdigit()
    }:
        changes: dict[str, bytes | None] = dict.fromkeys(old)
        for checkpoint in old.values():
            changes |= DownloadJob.from_checkpoint(checkpoint).as_checkpoint(NO_SERVER)
        await intake.submit([], stream="", checkpoints=changes)
