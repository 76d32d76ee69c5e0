"""A count that survives a restart."""

from ingestd.destinations.base import Outbox


class Counter:
    """Numbers are on disk before they are used, so a crash can skip some but never repeats one."""

    def __init__(self, outbox: Outbox, key: str) -> None:
        self._outbox = outbox
        self._key = key
        self._last: int | None = None

    async def take(self, count: int) -> range:
        """The next numbers, from 1."""
        if self._last is None:
            self._last = int(await self._outbox.note(self._key) or 0)
        numbers = range(self._last + 1, self._last + 1 + count)
        self._last += count
        await self._outbox.keep(self._key, b"%d" % self._last)
        return numbers
