"""What a WIS2 source keeps on disk: the notifications still to be fetched, and the data already taken."""

import hashlib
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

SEEN_PREFIX = "seen/"
PERIOD_SECONDS = 6 * 3600
"""The history is filed by periods of this length. Only the current and the previous one are kept."""


class DownloadJob(NamedTuple):
    """A notification in the backlog. It is stored as a checkpoint whose key says when it is due."""

    topic: str
    payload: str
    attempts: int = 0
    verdict: str | None = None
    """Why the download has been given up, if it has."""
    heading: str = ""
    """The heading of a job that is retried from quarantine, where its topic is not kept."""

    @classmethod
    def from_checkpoint(cls, checkpoint: bytes) -> Self:
        return cls(*orjson.loads(checkpoint))

    def as_checkpoint(self, delay: float = 0) -> dict[str, bytes | None]:
        due = time.time_ns() + int(delay * 1e9)
        return {f"{PREFIX}{due:020}/{secrets.token_hex(4)}": orjson.dumps(list(self))}


def retry_checkpoint(payload: bytes, heading: str, wis2: str = "") -> dict[str, bytes | None] | None:
    """Puts a notification from quarantine back into the backlog. None if it cannot be followed."""
    identity = wis2_identity(wis2)
    try:
        return (
            DownloadJob(identity.topic if identity else "", payload.decode(), heading=heading).as_checkpoint()
            if parse_notification("", payload)
            else None
        )
    except (InvalidNotificationError, UnicodeDecodeError):
        return None


async def due_jobs(intake: Intake, most: int) -> tuple[dict[str, bytes], float]:
    """The checkpoints of the first jobs that are due, and the seconds until the next one is."""
    due: dict[str, bytes] = {}
    for key, checkpoint in (await intake.checkpoints(PREFIX, limit=most)).items():
        if (wait := (int(key.split("/")[1]) - time.time_ns()) / 1e9) > 0:
            return due, wait
        due[key] = checkpoint
    return due, math.inf


def _period(ago: int) -> str:
    return f"{SEEN_PREFIX}{int(time.time() // PERIOD_SECONDS) - ago:08}/"


def _key(notification: IncomingNotification, ago: int) -> str:
    return _period(ago) + hashlib.sha256(notification.data_id.encode()).hexdigest()[:32]


class DownloadHistory:
    """The data that has been stored lately, so that copies from other caches are not fetched."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake

    async def has(self, notification: IncomingNotification) -> bool:
        """Whether the notification's data has already been stored.

        A later time of publication is an update, and so is another checksum at the same time.
        """
        checkpoint = await self._intake.checkpoint(_key(notification, 0)) or await self._intake.checkpoint(
            _key(notification, 1)
        )
        if checkpoint is None:
            return False
        published, integrity = orjson.loads(checkpoint)
        if notification.published == published and integrity and notification.integrity:
            method, value = notification.integrity
            return bool(method != integrity[0] or value == integrity[1])
        return bool(notification.published <= published)

    def entry(self, notification: IncomingNotification) -> dict[str, bytes]:
        """The checkpoint to store in the same commit as the data."""
        return {_key(notification, 0): orjson.dumps([notification.published, notification.integrity])}

    async def prune(self) -> None:
        while expired := [key for key in await self._intake.checkpoints(SEEN_PREFIX) if key < _period(1)]:
            await self._intake.submit([], stream="", checkpoints=dict.fromkeys(expired))
