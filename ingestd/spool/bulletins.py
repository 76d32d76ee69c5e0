"""The bulletins themselves."""

import sqlite3
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ingestd.gts.forms import Form
from ingestd.spool.sql import LISTED, insert_rows, listed

NO_TABLES = "[]"


class BulletinRow(NamedTuple):
    """A row of `bulletins`, without its id."""

    received: float
    source: str
    heading: str
    form: Form
    sequence: str
    tables: str
    rebuilt: int
    body: bytes


COLUMNS = ", ".join(BulletinRow._fields)


def add(db: sqlite3.Connection, bulletins: Sequence[BulletinRow]) -> range:
    """Returns their ids."""
    if not bulletins:
        return range(0)
    insert_rows(db, f"INSERT INTO bulletins ({COLUMNS})", bulletins)
    (last,) = db.execute("SELECT last_insert_rowid()").fetchone()
    return range(last + 1 - len(bulletins), last + 1)


def get(db: sqlite3.Connection, bulletin: int) -> BulletinRow | None:
    row = db.execute(f"SELECT {COLUMNS} FROM bulletins WHERE id = ?", (bulletin,)).fetchone()
    return BulletinRow(*row) if row else None


def as_received(db: sqlite3.Connection) -> Iterator[tuple[int, float, str, str, str]]:
    """Id, time, source, heading and sequence number of each that came from a source, the oldest first."""
    return db.execute(
        "SELECT id, received, source, heading, sequence FROM bulletins WHERE NOT rebuilt ORDER BY id"
    )


def drop_delivered(db: sqlite3.Connection, after: int, before: float, size: int) -> int | None:
    """Delete some of those that are owed to nobody: the next after id `after`, of about `size` bytes.

    Returns the id to go on from; None once the end is reached, or a bulletin received since `before`.
    """
    rows = db.execute(
        """
        SELECT id, received, length(body),
            EXISTS (SELECT 1 FROM deliveries WHERE bulletin = b.id) OR id IN (SELECT bulletin FROM resends)
        FROM bulletins AS b WHERE id > ? ORDER BY id LIMIT 2000
        """,
        (after,),
    )
    delivered: list[int] = []
    reached = None
    for bulletin, received, length, owed in rows:
        if received >= before:
            reached = None
            break
        reached = bulletin
        if not owed:
            delivered.append(bulletin)
            if (size := size - length - 64) <= 0:
                break
    rows.close()
    db.execute(f"DELETE FROM bulletins WHERE id IN {LISTED}", (listed(delivered),))
    return reached
