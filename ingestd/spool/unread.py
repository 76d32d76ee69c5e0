"""How far the indexer has read the bulletins, and what it reads next."""

import sqlite3
from collections.abc import Sequence
from typing import Literal

from ingestd.spool import bulletins, checkpoints
from ingestd.spool.sql import LISTED, listed

OWNER = "indexer"
Pass = Literal["headings", "stations"]
Unread = tuple[int, int, float, str, str, str, str, str, str, bytes]
"""Id, the id of its original, time of receipt, source, heading, form, tables, `wis2`, place and body."""


def last_read(db: sqlite3.Connection, name: Pass) -> int:
    """The id of the last bulletin that a pass has read."""
    return min(int(checkpoints.read(db, OWNER, name) or 0), bulletins.next_id(db) - 1)


def mark_read(db: sqlite3.Connection, name: Pass, bulletin: int) -> None:
    checkpoints.write(db, {OWNER: {name: b"%d" % bulletin}})


def count(db: sqlite3.Connection, name: Pass) -> int:
    """At most how many bulletins a pass has yet to read."""
    after = last_read(db, name)
    return end_of_run(db, after, 1 << 60) - (first_after(db, after) or after + 1) + 1


def first_after(db: sqlite3.Connection, after: int) -> int | None:
    first: int | None = db.execute("SELECT min(id) FROM bulletins WHERE id > ?", (after,)).fetchone()[0]
    return first


def end_of_run(db: sqlite3.Connection, after: int, most: int) -> int:
    """The last id of the next run of at most so many bulletins. It is `after` if there is none."""
    if (first := first_after(db, after)) is None:
        return after
    return int(db.execute("SELECT max(id) FROM bulletins WHERE id < ?", (first + most,)).fetchone()[0])


def bodies(
    db: sqlite3.Connection, after: int, last: int, forms: Sequence[str], size: int
) -> tuple[list[Unread], int]:
    """The bulletins of these forms in a run of ids, up to about `size` bytes; and the last id looked at.

    Portions are left out. They are the copies that come before their original, which is read whole.
    """
    rows = db.execute(
        f"""
        SELECT id, coalesce(original, id), received, source, heading, form, tables, wis2, place, body
        FROM bulletins LEFT JOIN copies ON copy = id
        WHERE id > ? AND id <= ? AND +form IN {LISTED} AND coalesce(original, id) <= id ORDER BY id
        """,
        (after, last, listed(forms)),
    )
    found = []
    for row in rows:
        found.append(row)
        if (size := size - len(row[-1])) <= 0:
            last = row[0]
            break
    rows.close()
    return found, last
