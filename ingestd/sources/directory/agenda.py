"""Which files need a look, in the order of their turn."""

import asyncio
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from ingestd.sources.directory.hints import Hint


class Visit(NamedTuple):
    name: str
    hint: Hint = Hint.CHANGED
    stamp: int | None = None
    """How the file was at the last look."""
    since: float = 0.0
    """From when on it has been so, by the monotonic clock."""


class Agenda:
    def __init__(self) -> None:
        self.changed = asyncio.Event()
        self._due: dict[str, Visit] = {}
        self._later: dict[str, tuple[Visit, asyncio.TimerHandle]] = {}
        self._gone: list[str] = []

    def __len__(self) -> int:
        return len(self._due)

    def add(self, visits: Iterable[Visit]) -> None:
        """A file that is due already keeps its place, and no hint is replaced by a vaguer one."""
        for visit in visits:
            earlier = self._due.get(visit.name) or self._recall(visit.name)
            self._due[visit.name] = earlier if earlier and visit.hint is Hint.CHANGED else visit
            self.changed.set()

    def put_off(self, visit: Visit, seconds: float) -> None:
        self._recall(visit.name)
        timer = asyncio.get_running_loop().call_later(seconds, self.add, [Visit(visit.name)])
        self._later[visit.name] = visit, timer

    def set_gone(self, names: list[str]) -> None:
        """These get a turn only when no other file is due, so that a clear-out holds up nothing new."""
        self._gone = names
        self.changed.set()

    def take(self, most: int) -> list[Visit]:
        if self._gone and not self._due:
            self.add(map(Visit, self._gone[-most:]))
            del self._gone[-most:]
        return [self._due.pop(name) for name in list(islice(self._due, most))]

    def clear(self) -> None:
        for name in list(self._later):
            self._recall(name)
        self._due.clear()

    def _recall(self, name: str) -> Visit | None:
        if name not in self._later:
            return None
        visit, timer = self._later.pop(name)
        timer.cancel()
        return visit
