"""Growing pauses between attempts at something that keeps failing."""

import asyncio
import random


class Backoff:
    """Pauses that double up to a cap. The cap is low, because data waits until a recovery is noticed."""

    def __init__(self, first: float = 0.1, longest: float = 5.0) -> None:
        self._first = first
        self._longest = longest
        self._next = first

    def pause(self) -> float:
        """The next pause in seconds, jittered so that clients do not all come back at once."""
        pause = min(self._next, self._longest)
        self._next = pause * 2
        return pause * random.uniform(0.75, 1)

    async def wait(self) -> None:
        await asyncio.sleep(self.pause())

    def reset(self) -> None:
        self._next = self._first
