"""The data that the WIS2 sources have stored lately, so that its other copies are not fetched."""

import hashlib
import time
from typing import NamedTuple, Self

import orjson

from ingestd.model import SHARED_CHECKPOINT
from ingestd.sources.base import Intake
from ingestd.sources.wis2.notification import IncomingNotification

SEEN_PREFIX = f"{SHARED_CHECKPOINT}wis2/"
FORMAT_1_PREFIX = "seen/"
"""In a spool of format 1, each source had a history of its own."""
PERIOD_SECONDS = 6 * 3600
"""The history is filed by periods of this length. Only the current and the previous one are kept."""
MAX_CHECKSUMS = 8


class Version(NamedTuple):
    """The latest version of one data object that has been stored."""

    published: float
    checksums: list[str]
    """Those that were announced with this time of publication."""
    digest: str
    yygggg: str | None
    """The time that the data is about."""
    revision: int
    """0 for the original, 1 for its first update, and so on."""
    routes: list[int]
    """The routes that its copies have opened: see `Intake.routes_open_to`."""
    observed: str | None = None
    """The time that its notification gave."""

    @classmethod
    def after(
        cls,
        last: Self | None,
        notification: IncomingNotification,
        data: bytes,
        yygggg: str | None,
        routes: frozenset[int],
    ) -> Self:
        """The version that this data is.

        Other content for the same time is an update, even if its link does not say so. A sender that uses
        one `data_id` for each hour's data publishes originals.
        """
        digest = hashlib.sha256(data).hexdigest()[:16]
        checksums = [notification.checksum] if notification.checksum else []
        revision = int(notification.wis2.update)
        # The original's checksum is not kept, so that an update of the same second can restore it.
        if last and last.published == notification.published and (last.revision or not revision):
            checksums = [*last.checksums, *checksums][-MAX_CHECKSUMS:]
        if last and last.digest == digest:
            revision, routes = max(revision, last.revision), routes.union(last.routes)
        elif last and (notification.wis2.update or last.yygggg == yygggg):
            revision = last.revision + 1
        return cls(
            notification.published, checksums, digest, yygggg, revision, sorted(routes), notification.observed
        )

    def covers(self, notification: IncomingNotification, routes: frozenset[int]) -> bool:
        """Whether the notification announces this version or an older one, for no further route."""
        if notification.published > self.published or notification.observed != self.observed:
            return False
        if notification.published < self.published:
            return bool(self.observed or self.revision)  # Otherwise only the data can tell: see `replaces`.
        if notification.wis2.update and not self.revision:
            return False
        if checksum := notification.checksum:
            method = checksum.partition(" ")[0]
            comparable = [each for each in self.checksums if each.partition(" ")[0] == method]
            if comparable and checksum not in comparable:
                return not notification.wis2.update and self.revision > 0
            if comparable and checksum != comparable[-1]:
                return True
        return routes.issubset(self.routes)

    def replaces(self, stated: str | None, observed: str | None) -> bool:
        """Whether this version makes needless some data that was published before it.

        `stated` is the time that the data gives, and `observed` that of its notification. If one `data_id`
        is used for each hour's data, an hour that comes late is still wanted.
        """
        return self.yygggg == (stated or observed) or (self.revision > 0 and stated is None)

    def repeats_update(self, last: Self | None) -> bool:
        """Whether this is the last update again, under a later time of publication."""
        return bool(last and last.revision and (last.digest, last.routes) == (self.digest, self.routes))


def _period(ago: int) -> str:
    return f"{SEEN_PREFIX}{int(time.time() // PERIOD_SECONDS) - ago:08}/"


class DownloadHistory:
    """The latest `Version` of each data object. All WIS2 sources of the daemon share it."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake

    async def latest(self, notification: IncomingNotification) -> Version | None:
        for ago in (0, 1):
            if checkpoint := await self._intake.checkpoint(_period(ago) + notification.key):
                return Version(*orjson.loads(checkpoint))
        return None

    def entry(self, notification: IncomingNotification, version: Version) -> dict[str, bytes]:
        """The checkpoint to store in the same commit as the data."""
        return {_period(0) + notification.key: orjson.dumps(list(version))}

    async def prune(self) -> None:
        """Drop the old periods, and those that a wrong clock has put in the future."""
        intake = self._intake
        while expired := [
            *await intake.checkpoints(FORMAT_1_PREFIX),
            *(key for key in await intake.checkpoints(SEEN_PREFIX) if key < _period(1)),
            *await intake.checkpoints(SEEN_PREFIX, after=_period(-2)),
        ]:
            await intake.submit([], stream="", checkpoints=dict.fromkeys(expired))
