"""The station index: which bulletins hold a report of a station.

Its key starts with a block of bulletin ids, so that a commit changes only a few pages near the end.
"""

import json
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from codec._reports import platform_named
from ingestd.spool.sql import LISTED, insert_rows, listed
from ingestd.util.text import printable

BLOCK = 8192


class StationReport(NamedTuple):
    """That a bulletin holds a report of a station."""

    bulletin: int
    platform: str
    kind: str
    time: int
    """Seconds since 1970, or 0 if the report has no time."""
    is_nil: bool

    def as_json(self, spell: Callable[[float], object] = float) -> dict[str, object]:
        time = spell(self.time) if self.time else None
        return {"platform": self.platform, "kind": self.kind, "time": time, "nil": bool(self.is_nil)}


def add(db: sqlite3.Connection, reports: Sequence[tuple[int, str, str, int, bool]]) -> None:
    """Each has the fields of a `StationReport`. Those of deleted bulletins are left out."""
    query = f"SELECT json_group_array(id) FROM bulletins WHERE id IN {LISTED} HAVING count(*) < ?"
    ids = {each[0] for each in reports}
    if left := db.execute(query, (listed(ids), len(ids))).fetchone():
        ids = set(json.loads(left[0]))
    rows = [(each[0] // BLOCK, *each) for each in reports if each[0] in ids]
    insert_rows(db, f"INSERT OR IGNORE INTO reports (block, {', '.join(StationReport._fields)})", rows)


def forget(db: sqlite3.Connection, deleted: Sequence[int]) -> None:
    blocks = listed({each // BLOCK for each in deleted})
    db.execute(
        f"DELETE FROM reports WHERE block IN {LISTED} AND bulletin IN {LISTED}", (blocks, listed(deleted))
    )


def find(db: sqlite3.Connection, name: str) -> dict[int, list[StationReport]]:
    """The reports of the station that an operator has named, by bulletin, the oldest bulletin first."""
    platform = platform_named(printable(name.strip())) or ""
    padded = platform.zfill(5) if platform.isdecimal() else platform  # People leave out a leading zero.
    first, last = db.execute(
        "SELECT (SELECT min(block) FROM reports), (SELECT max(block) FROM reports)"
    ).fetchone()
    blocks: Iterable[int] = () if first is None else range(first, last + 1)
    query = f"""
        SELECT {", ".join(StationReport._fields)} FROM reports WHERE block IN {LISTED} AND platform IN (?, ?)
        ORDER BY bulletin, time
    """
    found: dict[int, list[StationReport]] = {}
    for report in map(StationReport._make, db.execute(query, (listed(blocks), platform, padded))):
        found.setdefault(report.bulletin, []).append(report)
    return found
