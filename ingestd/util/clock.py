"""A time that is safe to delete by."""

import time
from collections import deque

PROBATION_SECONDS = 3600.0
"""For how long the system's clock must keep a jump ahead before it is believed."""
TOLERANCE_SECONDS = 300.0
"""A smaller jump ahead is believed at once."""


class CautiousClock:
    """The system's time, except that it follows a jump ahead only after `PROBATION_SECONDS`.

    `last_known` is the latest time from before a restart: the time since then is such a jump too.
    """

    def __init__(self, last_known: float | None = None) -> None:
        started = time.monotonic()
        self._offsets = deque([(started, (last_known or time.time()) - started)])
        """When each distance between the two clocks was last seen, with the smallest first."""

    def now(self) -> float:
        steady, system, offsets = time.monotonic(), time.time(), self._offsets
        while offsets and offsets[-1][1] >= system - steady - 1:
            offsets.pop()
        offsets.append((steady, system - steady))
        while offsets[0][0] < steady - PROBATION_SECONDS:
            offsets.popleft()
        cautious = steady + offsets[0][1]
        return system if system - cautious < TOLERANCE_SECONDS else cautious
