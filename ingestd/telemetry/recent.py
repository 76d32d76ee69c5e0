"""The recent past, in bounded memory: how much passed in the last hour, and where it was observed."""

import time
from collections.abc import Iterable

STEP = 10
STEPS = 360
HOUR = STEP * STEPS
MAX_PLACES = 4000


class Flow:
    """Counts over the last hour, in steps of ten seconds."""

    def __init__(self) -> None:
        self.total = 0
        self._counts: dict[int, int] = {}
        # Steps count from here, so that the first is a whole one.
        self._started = time.monotonic()

    def _step(self) -> int:
        return int(time.monotonic() - self._started) // STEP

    def add(self, count: int) -> None:
        self.total += count
        step = self._step()
        if step not in self._counts:
            self._counts = {old: n for old, n in self._counts.items() if old >= step - STEPS}
            self._counts[step] = 0
        self._counts[step] += count

    def within(self, seconds: int) -> int:
        """How many passed in the current step and the `seconds` before it."""
        now = self._step()
        return sum(self._counts.get(step, 0) for step in range(now - seconds // STEP, now + 1))

    def rate(self) -> float:
        """How many a second, over about the last minute."""
        running = time.monotonic() - self._started
        return round(self.within(60) / max(min(running, 60 + running % STEP), STEP), 3)

    def history(self) -> list[float]:
        """The rate in each finished step since the start, or since an hour ago."""
        now = self._step()
        steps = range(max(now - STEPS, 0), now)
        return [self._counts.get(step, 0) / STEP for step in steps]

    def by_minute(self) -> list[int]:
        """How many passed in each of the last sixty minutes, the latest last."""
        now, minutes = self._step(), [0] * 60
        for step, count in self._counts.items():
            if (ago := (now - step) * STEP // 60) < 60:
                minutes[-1 - ago] += count
        return minutes


class Places:
    """The whole degrees of latitude and longitude from which observations came most recently."""

    def __init__(self) -> None:
        self._seen: dict[tuple[int, int], float] = {}

    def add(self, positions: Iterable[tuple[float, float]]) -> None:
        now, seen = time.monotonic(), self._seen
        for latitude, longitude in positions:
            if -90 <= latitude <= 90 and -180 <= longitude <= 360:
                seen[round(latitude), (round(longitude) + 180) % 360 - 180] = now
        if len(seen) > MAX_PLACES:
            newest = sorted(seen, key=seen.__getitem__)[-MAX_PLACES * 3 // 4 :]
            self._seen = {place: seen[place] for place in newest}

    def last_hour(self) -> list[tuple[int, int, int]]:
        """Latitude, longitude and age in seconds."""
        now = time.monotonic()
        return [(*place, int(now - when)) for place, when in self._seen.items() if now - when < HOUR]
