"""Which rows are old enough to go, although the clock may have been wrong when they were stamped."""

import sqlite3
from typing import NamedTuple


class Cutoff(NamedTuple):
    """Rows stamped before `before` have expired. A stamp after `future` is wrong."""

    before: float
    future: float


class Expiry:
    """Judges the rows of one table in the order of their ids.

    A row that is stamped in the future is as old as the next row with a stamp that can be believed.
    """

    def __init__(self, db: sqlite3.Connection, table: str, column: str, cutoff: Cutoff) -> None:
        self._db, self._cutoff = db, cutoff
        self._query = f"SELECT id, {column} FROM {table} WHERE id > ? AND {column} <= ? ORDER BY id LIMIT 1"
        self._next_believable: tuple[float, float] = 0, 0

    def has_expired(self, row: int, stamp: float) -> bool:
        before, future = self._cutoff
        if stamp > future:
            if row > self._next_believable[0]:
                found = self._db.execute(self._query, (row, future)).fetchone()
                self._next_believable = found or (float("inf"), future)
            stamp = self._next_believable[1]
        return stamp < before


ANY_AGE = Cutoff(float("inf"), float("inf"))
