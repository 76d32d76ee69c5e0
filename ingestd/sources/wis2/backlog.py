"""Notifications whose data is still to be fetched. They wait on disk, as notes in the order of their turn."""

import math
import secrets
import time
from typing import NamedTuple, Self

import orjson

from ingestd.sources.base import Intake
from ingestd.sources.wis2.errors import InvalidNoticeError
from ingestd.sources.wis2.notice import parse_notice

PREFIX = "owed/"


class Job(NamedTuple):
    topic: str
    payload: str
    attempts: int = 0
    verdict: str | None = None
    """Why it has been given up."""
    heading: str = ""
    """Stands in for a topic that is no longer known."""

    @classmethod
    def from_note(cls, note: bytes) -> Self:
        return cls(*orjson.loads(note))

    def as_note(self, delay: float = 0) -> dict[str, bytes | None]:
        due = time.time_ns() + int(delay * 1e9)
        return {f"{PREFIX}{due:020}/{secrets.token_hex(4)}": orjson.dumps(list(self))}


def note_for_retry(payload: bytes, heading: str) -> dict[str, bytes | None] | None:
    """Puts a notification from quarantine back into the backlog. None if it cannot be followed."""
    try:
        return Job("", payload.decode(), heading=heading).as_note() if parse_notice("", payload) else None
    except (InvalidNoticeError, UnicodeDecodeError):
        return None


async def due_jobs(intake: Intake, most: int) -> tuple[dict[str, bytes], float]:
    """The notes of the first jobs whose turn has come, and the seconds until one more does."""
    due: dict[str, bytes] = {}
    for key, note in (await intake.notes(PREFIX, limit=most)).items():
        if (wait := (int(key.split("/")[1]) - time.time_ns()) / 1e9) > 0:
            return due, wait
        due[key] = note
    return due, math.inf
