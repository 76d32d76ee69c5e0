"""Keeps a notice behind the file that it links to, which another destination writes."""

import asyncio
import time
from collections.abc import Callable
from typing import Literal

from ingestd.destinations.base import Parcel
from ingestd.pipeline.context import Context
from ingestd.spool import deliveries

USUAL_WAIT = 1.0
"""Up to this age of its bulletin, a notice may keep the rest of its lane waiting."""
LOOK_INTERVAL = 0.01


class FilesFirst:
    def __init__(self, context: Context, lane: int, wake: Callable[[], None]) -> None:
        self._context, self._lane, self._wake = context, lane, wake
        self._timer: asyncio.TimerHandle | None = None

    def file_is(self, notice: Parcel) -> Literal["there", "coming", "late"]:
        """If it is coming, `wake` is called when it is time to ask again."""
        owed = deliveries.also_owed(self._context.spool.reader, self._lane, notice.key)
        writers = (self._context.config.destinations.get(name) for name in owed)
        if not any(each and each.type == "directory" and each.format == "bulletin" for each in writers):
            return "there"
        if not 0 <= time.time() - notice.received < USUAL_WAIT:
            return "late"
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(LOOK_INTERVAL, self._wake)
        return "coming"
