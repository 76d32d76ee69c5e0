"""When each heading and each fixed station came in the last days. It outlasts the bulletins themselves."""

import sqlite3
import struct
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ingestd.availability import DAY, KEPT
from ingestd.availability.headings import Series, is_regular, time_of
from ingestd.availability.stations import Station
from ingestd.spool.sql import LISTED, in_runs, insert_rows, listed

ROW_SIZE = 80
MAX_SERIES = 512
_SIZES = {"heading_history": "length(times) + length(delays)", "station_history": "length(times)"}


def learn_headings(db: sqlite3.Connection, after: int, last: int, now: int) -> int:
    """Note the bulletins after id `after`, up to id `last`. `now` is a time that is safe to delete by.

    Returns the last id that was noted. It stops early at `MAX_SERIES`, so that the commit stays small.
    """
    (lines,) = db.execute(
        """
        SELECT group_concat(printf('%d\t%d\t%s\t%s', id, received / 60, heading, source), char(30))
        FROM bulletins WHERE id > ? AND id <= ? AND heading != '' AND NOT rebuilt
        """,
        (after, last),
    ).fetchone()
    fresh: dict[tuple[str, str], Series] = {}
    for line in lines.split("\x1e") if lines else ():
        bulletin, minute, heading, source = line.split("\t", 3)
        received, (ttaaii, cccc, yygggg, *bbb) = int(minute), heading.split(" ")
        if is_regular(ttaaii, "".join(bbb)) and (when := time_of(yygggg, received // DAY)) is not None:
            if (cccc, ttaaii) not in fresh:
                if len(fresh) == MAX_SERIES:
                    last = int(bulletin) - 1
                    break
                fresh[cccc, ttaaii] = Series(ttaaii, cccc, source)
            fresh[cccc, ttaaii].delays.setdefault(when, received - when)
    query = "SELECT ttaaii, cccc, h.source, times, delays FROM {} JOIN heading_history AS h ON {}"
    for known in map(_series, _by_key(db, query, "cccc = column1 AND ttaaii = column2", list(fresh))):
        series = fresh[known.cccc, known.ttaaii]
        series.delays = series.delays | known.delays  # The first arrival counts.
    rows = []
    for series in fresh.values():
        series.tidy(now)
        times, delays = _packed("i", series.delays), _packed("h", series.delays.values())
        rows.append((series.cccc, series.ttaaii, series.source, max(series.delays, default=0), times, delays))
    insert_rows(db, "REPLACE INTO heading_history", rows)
    return last


def learn_stations(db: sqlite3.Connection, reported: Sequence[Station], now: int) -> None:
    """Add these reports. Each station and kind may be named once."""
    query = "SELECT platform, kind, latitude, longitude, times FROM {} JOIN station_history ON {}"
    stored = _by_key(db, query, "platform = column1 AND kind = column2", [each[:2] for each in reported])
    known = {each[:2]: each for each in map(_station, stored)}
    merged = [known.get(each[:2], each._replace(times=())).followed_by(each, now) for each in reported]
    rows = [(*each[:4], each.times[-1], _packed("i", each.times)) for each in merged if each.times]
    insert_rows(db, "REPLACE INTO station_history", rows)


def headings(db: sqlite3.Connection) -> Iterator[Series]:
    """Sorted by CCCC."""
    query = "SELECT ttaaii, cccc, source, times, delays FROM heading_history WHERE newest ORDER BY cccc"
    return map(_series, db.execute(query))


def stations(db: sqlite3.Connection) -> Iterator[Station]:
    return map(_station, db.execute("SELECT platform, kind, latitude, longitude, times FROM station_history"))


def forget(db: sqlite3.Connection, now: int, size: int) -> None:
    """Drop what has stopped for good. Of what does not fit into `size` bytes, drop what came least often."""
    for table, length in _SIZES.items():
        db.execute(f"DELETE FROM {table} WHERE newest < ?", (now - KEPT,))
        query = f"""
            SELECT id FROM (
                SELECT rowid AS id, sum({length} + {ROW_SIZE}) OVER (ORDER BY {length} DESC, rowid) AS filled
                FROM {table}
            ) WHERE filled > ?
        """
        surplus = [row for (row,) in db.execute(query, (size // len(_SIZES),))]
        db.execute(f"DELETE FROM {table} WHERE rowid IN {LISTED}", (listed(surplus),))


def _by_key(db: sqlite3.Connection, query: str, match: str, keys: Sequence[tuple[str, str]]) -> list[Any]:
    rows: list[Any] = []
    for run in in_runs(keys):
        values = f"(VALUES {','.join(['(?,?)'] * len(run))}) CROSS"
        rows += db.execute(query.format(values, match), [part for key in run for part in key])
    return rows


def _series(row: tuple[str, str, str, bytes, bytes]) -> Series:
    return Series(*row[:3], dict(zip(_unpacked("i", row[3]), _unpacked("h", row[4]), strict=False)))


def _station(row: tuple[str, str, float | None, float | None, bytes]) -> Station:
    return Station(*row[:4], _unpacked("i", row[4]))


def _packed(code: str, numbers: Collection[int]) -> bytes:
    return struct.pack(f"<{len(numbers)}{code}", *numbers)


def _unpacked(code: str, data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // struct.calcsize(code)}{code}", data)
