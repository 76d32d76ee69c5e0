"""Which bulletins are overdue, and which centres have fallen silent."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from heapq import nsmallest
from itertools import groupby, islice
from statistics import median_low
from typing import NamedTuple

from ingestd.availability import DAY, HOUR, KEPT, MOST_DAYS, WEEK_DAYS
from ingestd.gts.designators import default_priority

IRREGULAR = ("B", "N", "SE", "SP")
"""Beside warnings: addressed messages, notices, seismic reports and SPECI."""
MAX_TIMES_A_DAY = DAY // 5
"""A heading with more times of day is stamped whenever it is sent. Its times recur only by chance."""
LEAST_GRACE, MOST_GRACE, MARGIN = 30, 45, 15
"""A bulletin is overdue `MARGIN` after its latest arrival of the week, within these bounds of the usual."""
CHANCE = 4e-4
"""A centre is silent when its own record makes it less likely than this that so much is merely lost."""
MAX_EVIDENCE = 50
TRIM_EVERY = 2000
BAD_DAYS = 2
"""The worst days are left out of a record. Else one outage, even the daemon's own, would dull every alarm."""


@dataclass
class Series:
    """The history of one TTAAii and CCCC."""

    ttaaii: str
    cccc: str
    source: str = ""
    """The source that brought it last."""
    delays: dict[int, int] = field(default_factory=dict)
    """For each time in a heading, how many minutes later its first bulletin came. The oldest is first."""

    def tidy(self, now: int) -> None:
        """Put the times in order, and drop those that are of no use."""
        self.delays = {when: self.delays[when] for when in sorted(self.delays) if when >= now - KEPT}
        if len(self.delays) > MAX_TIMES_A_DAY and len({when % DAY for when in self.delays}) > MAX_TIMES_A_DAY:
            self.delays = {}


class Overdue(NamedTuple):
    """A bulletin that is expected and has not come."""

    heading: str
    """TTAAii and CCCC."""
    time: int
    """The time that its heading would have."""
    usual: int
    due: int
    source: str


@dataclass
class Centre:
    """What one CCCC has not sent."""

    cccc: str
    overdue: list[Overdue]
    """The oldest first. A `Survey` may keep only the last of them."""
    count: int
    last_arrival: int
    """When the last of its regular headings came."""
    source: str
    """The source that brings most of what is overdue."""
    miss_rates: list[float]
    """For what it has left out since `last_arrival`: how often each of those fails on an ordinary day."""
    is_silent: bool = False

    @property
    def is_quiet(self) -> bool:
        """Whether it has sent nothing since it left something out, although that may still be chance."""
        return bool(self.miss_rates) and not self.is_silent


class Survey(NamedTuple):
    """What is overdue at one moment."""

    days: int = 0
    """On how many of the last seven days anything came."""
    centres: tuple[Centre, ...] = ()
    """Those with something overdue: the silent ones, the quiet ones, then the rest, each by how much."""


@lru_cache(4096)
def is_regular(ttaaii: str, bbb: str) -> bool:
    """Whether such a bulletin can be expected. Warnings, corrections and amendments cannot."""
    return not (default_priority(ttaaii) == 1 or ttaaii.startswith(IRREGULAR) or bbb.startswith(("CC", "AA")))


@lru_cache(4096)
def time_of(yygggg: str, today: int) -> int | None:
    """The time in a heading that came on day `today`. None unless it is a time within two days of that."""
    day, hour, minute = int(yygggg[:2]), int(yygggg[2:4]), int(yygggg[4:])
    if minute >= HOUR or hour * HOUR + minute > DAY:
        return None
    for date in range(today - 2, today + 3):
        if time.gmtime(date * DAY * 60).tm_mday == day:
            return date * DAY + hour * HOUR + minute
    return None


def survey(history: Iterable[Series], now: int, most_listed: int | None = None) -> Survey:
    """Judge a history that is sorted by CCCC. Each centre keeps its last `most_listed` bulletins."""
    centres, overall = [], _Record()
    days = set(range(now // DAY - WEEK_DAYS, now // DAY))
    for cccc, group in groupby(history, lambda series: series.cccc):
        record, gaps, last_arrival = _Record(), _Gaps(most_listed), 0
        for series in group:
            if days:
                days -= {when // DAY for when in series.delays}
            if usual := _usual_times(series, record):
                last_arrival = max(last_arrival, *map(sum, islice(reversed(series.delays.items()), 8)))
                for found, miss_rate in _overdue(series, usual, now):
                    gaps.add(found, miss_rate)
        overall.add(record)
        if gaps.count:
            centres.append(gaps.of_centre(cccc, last_arrival, record.miss_rate()))
    least_rate = overall.miss_rate()
    for centre in centres:
        centre.is_silent = math.prod(max(rate, least_rate) for rate in centre.miss_rates) < CHANCE
    centres.sort(key=lambda centre: (not centre.is_silent, not centre.is_quiet, -centre.count))
    return Survey(WEEK_DAYS - len(days), tuple(centres))


@dataclass
class _Record:
    """How often expected bulletins failed to come in the last days."""

    a_day: int = 0
    chances: int = 0
    misses: Counter[int] = field(default_factory=Counter)
    """By day."""

    def add(self, other: "_Record") -> None:
        self.a_day += other.a_day
        self.chances += other.chances
        self.misses.update(other.misses)

    def miss_rate(self) -> float:
        """The share that is lost on an ordinary day."""
        misses = sum(sorted(self.misses.values())[:-BAD_DAYS])
        return misses and misses / (self.chances - BAD_DAYS * self.a_day)


def _usual_times(series: Series, record: _Record) -> list[int]:
    """The times of day that may be expected. How well they were kept is added to the record."""
    if len(series.delays) < MOST_DAYS:
        return []
    counts = Counter([when % DAY for when in series.delays])
    usual = [minute for minute, days in counts.items() if days >= MOST_DAYS]
    # Only the time between the first and the last arrival counts, so that a silence cannot excuse itself.
    first, last = next(iter(series.delays)), next(reversed(series.delays))
    record.a_day += len(usual)
    for minute in usual:
        times = range(first + (minute - first) % DAY, last + 1, DAY)
        record.chances += len(times)
        if len(times) > counts[minute]:
            for when in times:
                if when not in series.delays:
                    record.misses[when // DAY] += 1
    return usual


def _overdue(series: Series, usual_times: list[int], now: int) -> Iterator[tuple[Overdue, float]]:
    """Each with its own rate of misses. One stays overdue until the next day's has come or is overdue too."""
    delays = series.delays
    first, horizon = next(iter(delays)), now - min(0, min(delays.values()))
    for minute in usual_times:
        latest = horizon - (horizon - minute) % DAY
        for when in () if latest in delays else range(latest, now - 4 * DAY, -DAY):
            if when in delays:
                break
            week = range(when - DAY, max(first - 1, when - WEEK_DAYS * DAY - 1), -DAY)
            earlier = sorted([delays[each] for each in week if each in delays])
            if len(earlier) < MOST_DAYS:
                break
            usual = median_low(earlier)
            # A bulletin that is often very late gets longer, but a single bad day does not earn it that.
            grace = max(min(earlier[-1] + MARGIN - usual, MOST_GRACE), earlier[-2] - usual + 5, LEAST_GRACE)
            if when + usual + grace <= now:
                # What also failed a week ago may never be sent on this day of the week.
                is_weekly = len(week) == WEEK_DAYS and week[-1] not in delays
                heading = f"{series.ttaaii} {series.cccc}"
                found = Overdue(heading, when, when + usual, when + usual + grace, series.source)
                misses = len(week) - len(earlier)
                yield found, 1 if is_weekly else misses / len(week) if misses > 1 else 0
                break


class _Gaps:
    """Collects what one centre has left out. A large centre may leave out more than memory should hold."""

    def __init__(self, most_listed: int | None) -> None:
        self.count = 0
        self._most_listed = most_listed
        self._overdue: list[Overdue] = []
        self._rated: Counter[tuple[int, float]] = Counter()
        """How many have each usual time and rate of misses."""

    def add(self, found: Overdue, miss_rate: float) -> None:
        self.count += 1
        self._rated[found.usual, miss_rate] += 1
        self._overdue.append(found)
        if self._most_listed and self.count % TRIM_EVERY == 0:
            self._overdue = self._last(max(self._most_listed, MAX_EVIDENCE))

    def _last(self, most: int | None) -> list[Overdue]:
        self._overdue.sort(key=lambda each: (each.due, each.heading))
        return self._overdue[-most:] if most else self._overdue

    def of_centre(self, cccc: str, last_arrival: int, miss_rate: float) -> Centre:
        rates = (rate for usual, rate in self._rated.elements() if usual > last_arrival)
        evidence = [max(rate, miss_rate) for rate in nsmallest(MAX_EVIDENCE, rates)]
        ((source, _),) = Counter(each.source for each in self._last(MAX_EVIDENCE)).most_common(1)
        return Centre(cccc, self._last(self._most_listed), self.count, last_arrival, source, evidence)
