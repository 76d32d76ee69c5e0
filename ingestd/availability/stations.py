"""Which fixed stations are short of their usual reports in a six-hour cycle."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ingestd.availability import DAY, HOUR, KEPT, MOST_DAYS, WEEK_DAYS

CYCLE = 6 * HOUR
"""A cycle runs from three hours before its time, included, to three hours after it."""
STEP = 10
"""A station's reports within one such step count as one, so that its history stays small."""
GRACE = HOUR
"""A report is not expected until it is this old."""


class Station(NamedTuple):
    """The history of one kind of report from one station."""

    platform: str
    kind: str
    latitude: float | None
    longitude: float | None
    times: Sequence[int]
    """The times of its reports, in order."""

    def followed_by(self, later: "Station", now: int) -> "Station":
        """This history with later reports added, and without what is too old."""
        times = sorted({*self.times, *(when - when % STEP for when in later.times)})
        placed = self if later.latitude is None or later.longitude is None else later
        return placed._replace(times=times[bisect_left(times, now - KEPT) :])


class Shortfall(NamedTuple):
    """A station that has sent fewer reports in a cycle than it usually does."""

    platform: str
    kind: str
    expected: int
    received: int
    latitude: float | None
    longitude: float | None


class Roll(NamedTuple):
    """How the stations did in one cycle."""

    cycle: int = 0
    days: int = 0
    """On how many of the seven days before it any report came, in this cycle or in another."""
    expected: int = 0
    """How many stations were expected to report."""
    short: tuple[Shortfall, ...] = ()
    """Those that sent nothing come first."""


def cycle_of(when: int) -> int:
    return (when + CYCLE // 2) // CYCLE * CYCLE


def last_cycle(now: int) -> int:
    """The latest cycle that has ended."""
    return cycle_of(now) - CYCLE


def call_roll(history: Iterable[Station], cycle: int, now: int) -> Roll:
    """A station is expected to send as many reports as it did, in this cycle, on most of the last days."""
    start, end = cycle - CYCLE // 2, cycle + CYCLE // 2
    due = max(start, min(end, now - GRACE + 1))
    earlier = range(DAY, WEEK_DAYS * DAY + 1, DAY)
    short, stations, days_without = [], 0, set(earlier)
    for platform, kind, latitude, longitude, times in history:
        days_without = {ago for ago in days_without if not _count(times, end - ago - DAY, end - ago)}
        if expected := sorted([_count(times, start - ago, due - ago) for ago in earlier])[-MOST_DAYS]:
            stations += 1
            if (received := _count(times, start, end)) < expected:
                short.append(Shortfall(platform, kind, expected, received, latitude, longitude))
    short.sort(key=lambda each: (each.received / each.expected, each.platform))
    return Roll(cycle, WEEK_DAYS - len(days_without), stations, tuple(short))


def _count(times: Sequence[int], start: int, end: int) -> int:
    return bisect_left(times, end) - bisect_left(times, start)
