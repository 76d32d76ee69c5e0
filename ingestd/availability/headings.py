"""Which bulletins are overdue, and which centres have fallen silent."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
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


class Survey(NamedTuple):
    """What is overdue at one moment."""

    days: int = 0
    """On how many of the last seven days anything came."""
    centres: tuple[Centre, ...] = ()
    """Those with something overdue: the silent ones first, then by how much."""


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
        record, last_arrival = _Record(), 0
        overdue: list[tuple[Overdue, float]] = []
        for series in group:
            if days:
                days -= {when // DAY for when in series.delays}
            if usual := _usual_times(series, record):
                last_arrival = max(last_arrival, *map(sum, islice(reversed(series.delays.items()), 8)))
                overdue += _overdue(series, usual, now)
        overall.add(record.chances, record.misses)
        if overdue:
            centres.append(_centre(cccc, overdue, last_arrival, record.miss_rate(), most_listed))
    for centre in centres:
        centre.is_silent = math.prod(max(rate, overall.miss_rate()) for rate in centre.miss_rates) < CHANCE
    centres.sort(key=lambda centre: (not centre.is_silent, -centre.count))
    return Survey(WEEK_DAYS - len(days), tuple(centres))


@dataclass
class _Record:
    """How often expected bulletins failed to come in the last week."""

    chances: int = 0
    misses: int = 0

    def add(self, chances: int, misses: int) -> None:
        self.chances += chances
        self.misses += misses

    def miss_rate(self) -> float:
        return self.misses / self.chances if self.chances else 0


def _usual_times(series: Series, record: _Record) -> list[int]:
    """The times of day that may be expected. How well they were kept is added to the record."""
    if len(series.delays) < MOST_DAYS:
        return []
    counts = Counter([when % DAY for when in series.delays])
    usual = [minute for minute, days in counts.items() if days >= MOST_DAYS]
    # Only the time between the first and the last arrival counts, so that a silence cannot excuse itself.
    first, last = next(iter(series.delays)), next(reversed(series.delays))
    chances = sum([(last - minute) // DAY - (first - 1 - minute) // DAY for minute in usual])
    record.add(chances, chances - sum([counts[minute] for minute in usual]))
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


def _centre(
    cccc: str, rated: list[tuple[Overdue, float]], last_arrival: int, miss_rate: float, most: int | None
) -> Centre:
    overdue = sorted((each for each, _ in rated), key=lambda each: (each.due, each.heading))
    rates = sorted(max(rate, miss_rate) for each, rate in rated if each.usual > last_arrival)
    ((source, _),) = Counter(each.source for each in overdue[-MAX_EVIDENCE:]).most_common(1)
    listed = overdue[-most:] if most else overdue
    return Centre(cccc, listed, len(overdue), last_arrival, source, rates[:MAX_EVIDENCE])
