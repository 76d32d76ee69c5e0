"""Which data has been taken already, so that the copies of other caches are dropped."""

import hashlib
import time

import orjson

from ingestd.sources.base import Intake
from ingestd.sources.wis2.notice import Notice

PREFIX = "seen/"
PERIOD_SECONDS = 6 * 3600
"""Notes are filed by period. This one and the last are consulted; older ones are dropped."""


def _period(ago: int) -> str:
    return f"{PREFIX}{int(time.time() // PERIOD_SECONDS) - ago:08}/"


def _key(notice: Notice, ago: int) -> str:
    return _period(ago) + hashlib.sha256(notice.data_id.encode()).hexdigest()[:32]


class History:
    def __init__(self, intake: Intake) -> None:
        self._intake = intake

    async def has(self, notice: Notice) -> bool:
        """A later time of publication is an update. So is another checksum at the same time."""
        note = await self._intake.note(_key(notice, 0)) or await self._intake.note(_key(notice, 1))
        if note is None:
            return False
        published, integrity = orjson.loads(note)
        if notice.published == published and integrity and notice.integrity:
            method, value = notice.integrity
            return bool(method != integrity[0] or value == integrity[1])
        return bool(notice.published <= published)

    def entry(self, notice: Notice) -> dict[str, bytes]:
        """The note to store with the data."""
        return {_key(notice, 0): orjson.dumps([notice.published, notice.integrity])}

    async def prune(self) -> None:
        while expired := [key for key in await self._intake.notes(PREFIX) if key < _period(1)]:
            await self._intake.submit([], stream="", notes=dict.fromkeys(expired))
