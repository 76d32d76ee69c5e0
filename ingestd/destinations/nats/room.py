"""Keeps a daemon short of a stream's limit in bytes.

nats-server 2.9 takes a message that exceeds the limit by a few bytes, and then drops the oldest one, even if
the stream is set to refuse new messages. So the limit must never be reached.
"""

import math

AMPLE_BYTES = 512 << 20
"""A stream with less room than this could fill up before it is looked at again."""
OVERHEAD_BYTES = 256
"""More than a stream counts for a message besides its headers and payload."""
RESERVE_SHARE, MOST_RESERVE_BYTES = 1 / 16, 64 << 20
WRITERS = 16
"""The reserve holds the allowances of so many daemons, which cannot see what the others are about to send."""


class Room:
    """How many bytes this daemon may send. Near the limit, each allowance needs a new look at the stream."""

    def __init__(self) -> None:
        self.allowance = self.capacity = self._free = math.inf
        self._step = 0.0

    @property
    def is_ample(self) -> bool:
        return self._free > AMPLE_BYTES

    def note(self, used: int, limit: int) -> None:
        """Take the figures of a look at the stream. A limit below 1 is none."""
        reserve = min(limit * RESERVE_SHARE, MOST_RESERVE_BYTES)
        self.capacity = limit - int(reserve) if limit > 0 else math.inf
        self._free, self._step = self.capacity - used, reserve / WRITERS
        self.allowance = math.inf if self.is_ample else min(self.allowance, self._step, self._free)

    def renew(self, size: int) -> bool:
        """Allow at least `size` bytes, if they fit. Call it after a look made with nothing in flight."""
        wanted = max(size, self._step)
        if wanted > self._free:
            return False
        self.allowance = max(self.allowance, wanted)
        return True
