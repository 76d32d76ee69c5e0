"""The operators' questions: searches in a day of the whole GTS, and a simulated week of what is missing."""

import json
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.errors import FailureError
from benchmarks.report import Finding, Note, Row, ceiling
from benchmarks.setting import Setting
from ingestd.availability import DAY, HOUR
from ingestd.spool import bulletins, search, stations, unread
from ingestd.spool.bulletins import BulletinRow
from ingestd.spool.database import Database, connect, transaction
from tools import week
from tools.rig.daemon import INGESTD, environment

AT_ONCE = 10_000
SERIES, STATIONS = 30_000, 12_000
RARE_HEADING, RARE_STATION = "ISMD01 OKPR 051200", "11518"
"""Only the oldest bulletin has these, so that no search for them can stop early."""
TRACES = {
    "one heading": ("--heading", "ISMD01 OKPR"),
    "a centre": ("--heading", "* OKPR"),
    "a glob with no fixed letters": ("--heading", "* [O][K][P][R]"),
    "a station": ("--station", RARE_STATION),
}


def searches(setting: Setting) -> Iterator[Finding]:
    count = setting.choose(3_000_000, quick=3000)
    with _spool(setting) as db:
        _fill(db, count)
        for what, options in TRACES.items():
            seconds = min(_trace(db.state_dir, options) for _ in range(setting.rounds))
            yield ceiling(f"`ingestd trace` in {count:,} bulletins, {what}", "s", seconds, 1)
        started = time.perf_counter()
        found = search.HeadingSearch().find(db, "OKPR", 50)
        yield ceiling(f"The page's search in {count:,} bulletins", "s", time.perf_counter() - started, 1)
        if [row[3] for row in found] != [RARE_HEADING]:
            raise FailureError(f"the page's search found {found}")
    yield Note("The time of `ingestd trace` is that of the whole process. Only the oldest bulletin matches.")


def simulated_week(setting: Setting) -> Iterator[Finding]:
    count, days, step = setting.choose((200, 7, 10), quick=(10, 1, 30))
    arrivals, eighth = week.traffic(count, 7 + days + 1), week.START + 7 * DAY
    with _spool(setting) as db:
        shift = week.watch(db, arrivals, range(eighth, eighth + days * DAY, step))
    false = sum(map(len, shift.alarms.values()))
    yield Row(f"False alarms from {count} centres in {days} ordinary days", str(false))

    random = Random(0)
    stops = {cccc: eighth + random.randrange(6 * HOUR) for cccc in week.centres(count)[::2]}
    with _spool(setting) as db:
        shift = week.watch(db, arrivals, range(eighth, eighth + DAY, step), stops)
    missed = week.first_missed(arrivals, stops)
    named = max(shift.first_named(cccc, usual) - usual for cccc, usual in missed.items())
    yield ceiling(
        f"From its usual time until the last of {len(stops)} stopped centres is named", "min", named, HOUR
    )
    waits = sorted(shift.first_alarm(cccc, stops[cccc]) - usual for cccc, usual in missed.items())
    soon = sum(wait <= HOUR for wait in waits)
    yield Row("Of those, with an alarm within the hour; the longest wait", f"{soon}; {waits[-1]:g} min")
    yield Note(
        f"In the simulated week {week.LOST:.1%} of bulletins are lost, and {week.VERY_LATE:.1%} hours late."
    )


@contextmanager
def _spool(setting: Setting) -> Iterator[Database]:
    with TemporaryDirectory(dir=setting.scratch) as name, closing(connect(Path(name), create=True)) as db:
        db.execute("PRAGMA synchronous = OFF")
        yield db


def _fill(db: Database, count: int) -> None:
    """Store a day's bulletins, with a report in each, as the daemon and its indexer do."""
    random, centres, start = Random(0), week.centres(300), time.time() - 86400
    series = [
        f"{random.choice(week.SCHEDULES)[0]}{random.randrange(100):02} {random.choice(centres)}"
        for _ in range(SERIES)
    ]
    platforms, body = [str(20_000 + number) for number in range(STATIONS)], bytes(200)
    for first in range(0, count, AT_ONCE):
        received, some = start + 86400 * first / count, min(AT_ONCE, count - first)
        yygggg = time.strftime("%d%H00", time.gmtime(received))
        headings = [f"{each} {yygggg}" for each in random.choices(series, k=some)]
        named = random.choices(platforms, k=some)
        if not first:
            headings[0], named[0] = RARE_HEADING, RARE_STATION
        with transaction(db):
            ids = bulletins.add(
                db, [BulletinRow(received, "rth", each, "BUFR", "", "[]", 0, body) for each in headings]
            )
            search.close_blocks(db, ids[0] - 1, ids[-1])
            stations.add(db, [(*each, "land", int(received), False) for each in zip(ids, named, strict=True)])
            unread.mark_read(db, "stations", ids[-1])


def _trace(state_dir: Path, options: tuple[str, str]) -> float:
    command = [*INGESTD, "trace", "--json", "--state-dir", str(state_dir), *options]
    started = time.perf_counter()
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - started
    if [json.loads(line)["heading"] for line in done.stdout.splitlines()] != [RARE_HEADING]:
        raise FailureError(f"ingestd trace {' '.join(options)} printed {done.stdout[:200]!r} {done.stderr}")
    return seconds
