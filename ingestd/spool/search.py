"""Finds recent bulletins by heading, for a page that repeats its question every few seconds."""

import sqlite3

from ingestd.spool.sql import LISTED, listed

DEPTH = 200_000
MAX_SEARCHES = 32
COLUMNS = "id, received, source, nullif(heading, ''), form, length(body)"


Found = tuple[int, float, str, str | None, str, int]
"""The `COLUMNS` of one bulletin."""


class HeadingSearch:
    """A search for recent bulletins by heading. Use it on one thread.

    Headings have no index, which would slow each commit. So a repeated search goes on from where it was.
    """

    def __init__(self) -> None:
        self._earlier: dict[tuple[str, int], tuple[int, list[int]]] = {}
        """The newest id that each search has seen, and the ids that it found. The stalest is first."""

    def find(self, db: sqlite3.Connection, text: str, limit: int) -> list[Found]:
        """The newest whose heading contains `text`."""
        seen, found = self._earlier.pop((text, limit), (0, []))
        (newest,) = db.execute("SELECT coalesce(max(id), 0) FROM bulletins").fetchone()
        rows = db.execute(
            f"""
            SELECT {COLUMNS} FROM bulletins
            WHERE id > ? AND id <= ? AND (? OR instr(heading, ?)) AND NOT rebuilt ORDER BY id DESC LIMIT ?
            """,
            (max(seen, newest - DEPTH), newest, not text, text, limit),
        ).fetchall()
        rows += db.execute(
            f"SELECT {COLUMNS} FROM bulletins WHERE id IN {LISTED} ORDER BY id DESC LIMIT ?",
            (listed(found), limit - len(rows)),
        )
        self._earlier[text, limit] = newest, [row[0] for row in rows]
        if len(self._earlier) > MAX_SEARCHES:
            del self._earlier[next(iter(self._earlier))]
        return rows
