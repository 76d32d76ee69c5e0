"""Simulates days of GTS traffic, and watches the daemon's judgement of it. A seed fixes the traffic.

Times are minutes since 1970. The bulletins go through the spool's own history, with no daemon around it.
"""

import math
import sqlite3
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from random import Random
from string import ascii_uppercase
from typing import NamedTuple

from ingestd.availability import DAY, HOUR
from ingestd.availability.headings import Survey, survey
from ingestd.spool import bulletins, history, unread
from ingestd.spool.bulletins import BulletinRow

START = 20_570 * DAY
"""Monday, 27 April 2026, so that the week crosses the end of a month."""
JITTER = 15
"""The usual time that the daemon learns is within so many minutes of the true one."""
LOST, VERY_LATE, CORRECTED = 0.01, 0.005, 0.03
"""The shares of regular bulletins that never come, that come hours late, and that are corrected."""

# TTAA, the minutes between two bulletins, the first time of day, and the range of the usual delay.
SCHEDULES = [
    ("ISMD", 6 * HOUR, 0, (5, 30)),
    ("SMXX", 6 * HOUR, 0, (5, 25)),
    ("ISID", 6 * HOUR, 3 * HOUR, (5, 30)),
    ("IUSD", 12 * HOUR, 0, (60, 150)),
    ("ISND", HOUR, 0, (5, 20)),
    ("FTXX", 6 * HOUR, 5 * HOUR, (-10, 5)),
    ("SAXX", 30, 20, (2, 10)),
    ("FPXX", DAY, 9 * HOUR, (0, 30)),
]
ON_WORKING_DAYS = "FPXX"


class Arrival(NamedTuple):
    """One bulletin, as it comes."""

    received: float
    heading: str
    usual: int | None = None
    """When it would come with no jitter. None for irregular traffic."""

    @property
    def cccc(self) -> str:
        return self.heading.split()[1]


def centres(count: int) -> list[str]:
    return ["".join(("Z", *letters)) for letters in product(ascii_uppercase, repeat=3)][: 7 * count : 7]


def traffic(count: int, days: int, seed: int = 0, start: int = START) -> list[Arrival]:
    """What `count` centres send, in the order of arrival. Most have a few headings, and some have dozens."""
    arrivals: list[Arrival] = []
    for cccc in centres(count):
        random = Random(f"{seed} {cccc}")
        arrivals += _regular(cccc, random, start, start + days * DAY)
        arrivals += _irregular(cccc, random, start, start + days * DAY)
    return sorted(arrivals, key=lambda each: each.received)


def _regular(cccc: str, random: Random, start: int, end: int) -> Iterator[Arrival]:
    """A centre's bulletins for one hour share a delay, and each has a delay of its own on top."""
    unsteadiness = random.uniform(1, 5)
    shared = {hour: random.gauss(0, unsteadiness) for hour in range(start // HOUR, end // HOUR)}
    for number in range(min(int(2 * random.paretovariate(1.1)), 60)):
        ttaa, every, first, delays = SCHEDULES[number % len(SCHEDULES)]
        ttaaii, delay = f"{ttaa}{number + 1:02}", random.randint(*delays)
        for when in range(start + first, end, every):
            luck = random.random()
            received = when + delay + shared[when // HOUR] + random.lognormvariate(0.7, 0.7) - 2
            if luck < LOST or (ttaa == ON_WORKING_DAYS and time.gmtime(60 * when).tm_wday > 4):
                continue
            if luck < LOST + VERY_LATE:
                yield Arrival(received + random.uniform(60, 180), heading_for(ttaaii, cccc, when, " RRA"))
            else:
                yield Arrival(received, heading_for(ttaaii, cccc, when), when + delay)
            if random.random() < CORRECTED:
                yield Arrival(received + random.uniform(5, 90), heading_for(ttaaii, cccc, when, " CCA"))


def _irregular(cccc: str, random: Random, start: int, end: int) -> Iterator[Arrival]:
    """Warnings on the hour, SPECI, and aircraft and ship reports that are stamped whenever they are sent."""
    kinds = [("WWXX01", 8, HOUR), ("SPXX01", 10, 1), ("SNVD01", 2, HOUR), ("IUAX01", 500, 1)]
    for (ttaaii, a_day, step), share in zip(kinds, (0.5, 0.3, 0.1, 0.02), strict=True):
        if random.random() < share:
            now = float(start)
            while (now := now + random.expovariate(a_day / DAY)) < end:
                yield Arrival(now, heading_for(ttaaii, cccc, int(now) // step * step))


def heading_for(ttaaii: str, cccc: str, when: int, bbb: str = "") -> str:
    return f"{ttaaii} {cccc} {time.strftime('%d%H%M', time.gmtime(60 * when))}{bbb}"


def learn(db: sqlite3.Connection, arrivals: Iterable[Arrival], now: int, source: str = "rth") -> None:
    """Add these to the history, and leave no bulletin behind."""
    ids = bulletins.add(
        db,
        [
            BulletinRow(60 * each.received, source, each.heading, "text", "", "[]", 0, b"")
            for each in arrivals
        ],
    )
    read = ids.start - 1
    while read < ids.stop - 1:
        read = history.learn_headings(db, read, unread.end_of_run(db, read, 20_000), now)
    db.execute("DELETE FROM bulletins WHERE id BETWEEN ? AND ?", (ids.start, ids.stop - 1))


@dataclass
class Shift:
    """What the daemon said while it was watched."""

    listed: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """By centre: each time at which it was named as quiet or silent, and its latest usual time then."""
    alarms: dict[str, list[int]] = field(default_factory=dict)
    """By centre: the times at which it became silent."""

    def note(self, now: int, found: Survey, was_silent: set[str]) -> set[str]:
        for centre in (each for each in found.centres if each.is_silent or each.is_quiet):
            self.listed.setdefault(centre.cccc, []).append((now, max(each.usual for each in centre.overdue)))
        silent = {centre.cccc for centre in found.centres if centre.is_silent}
        for cccc in silent - was_silent:
            self.alarms.setdefault(cccc, []).append(now)
        return silent

    def first_named(self, cccc: str, usual: int) -> float:
        """When the centre was first named for a bulletin of about this usual time, or of a later one."""
        listed = self.listed.get(cccc, [])
        return next((now for now, latest in listed if now > usual and latest > usual - JITTER), math.inf)

    def first_alarm(self, cccc: str, after: int) -> float:
        return next((now for now in self.alarms.get(cccc, []) if now > after), math.inf)


def watch(
    db: sqlite3.Connection, arrivals: Iterable[Arrival], times: range, stops: Mapping[str, int] | None = None
) -> Shift:
    """Judge the traffic at these times. A centre in `stops` sends nothing from the time given."""
    coming = deque(each for each in arrivals if each.received < (stops or {}).get(each.cccc, math.inf))
    shift, silent = Shift(), set[str]()
    for now in times:
        came = []
        while coming and coming[0].received <= now:
            came.append(coming.popleft())
        learn(db, came, now)
        silent = shift.note(now, survey(history.headings(db), now), silent)
    return shift


def first_missed(arrivals: Iterable[Arrival], stops: Mapping[str, int]) -> dict[str, int]:
    """For each centre that stops, the usual time of the first bulletin that is wholly after its stop."""
    missed: dict[str, int] = {}
    for each in arrivals:
        if each.usual and each.cccc in stops and min(each.usual, each.received) > stops[each.cccc]:
            missed[each.cccc] = min(each.usual, missed.get(each.cccc, each.usual))
    return missed
