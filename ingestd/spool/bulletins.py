"""The bulletins themselves."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple
from zlib import crc32

from ingestd.gts.forms import Form
from ingestd.spool import search, stations
from ingestd.spool.ages import Cutoff, Expiry
from ingestd.spool.database import DamagedError
from ingestd.spool.sql import LISTED, in_runs, insert_rows, listed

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
    """0 as received. If the daemon made it, a number that differs between portions, and between resends."""
    body: bytes
    place: str = ""
    wis2: str = ""


COLUMNS = ", ".join(BulletinRow._fields)


def add(db: sqlite3.Connection, bulletins: Sequence[BulletinRow]) -> range:
    """Returns their ids."""
    if not bulletins:
        return range(0)
    rows = [(*each, crc32(each.body)) for each in bulletins]
    insert_rows(db, f"INSERT INTO bulletins ({COLUMNS}, checksum)", rows)
    (last,) = db.execute("SELECT last_insert_rowid()").fetchone()
    return range(last + 1 - len(bulletins), last + 1)


def get(db: sqlite3.Connection, bulletin: int) -> BulletinRow | None:
    row = db.execute(f"SELECT checksum, {COLUMNS} FROM bulletins WHERE id = ?", (bulletin,)).fetchone()
    if row is None:
        return None
    found = BulletinRow(*row[1:])
    check_body(bulletin, found.body, row[0])
    return found


def has_changed(body: object, checksum: int | None) -> bool:
    """Whether a body is not as it was stored. A row of format 1 has no checksum."""
    return type(body) is not bytes or (checksum is not None and crc32(body) != checksum)


def check_body(bulletin: int, body: object, checksum: int | None) -> None:
    """Raises `DamagedError`, so that a body which the disk has changed is never passed on."""
    if has_changed(body, checksum):
        raise DamagedError(f"bulletin {bulletin} has changed on the disk")


def next_id(db: sqlite3.Connection) -> int:
    (last,) = db.execute(
        "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'bulletins'"
    ).fetchone()
    return int(last) + 1


def add_repeats(db: sqlite3.Connection, repeats: Sequence[tuple[int, str, str, float]]) -> None:
    """Count later copies: the id of the first, then source, place and time. The first may be gone by now."""
    for run in in_runs(repeats):
        db.execute(
            f"""
            INSERT INTO repeats SELECT *, 1 FROM (VALUES {",".join(["(?,?,?,?)"] * len(run))})
            WHERE EXISTS (SELECT 1 FROM bulletins WHERE id = column1)
            ON CONFLICT DO UPDATE SET copies = copies + 1, received = excluded.received
            """,
            list(chain.from_iterable(run)),
        )


def add_copies(db: sqlite3.Connection, copies: Sequence[tuple[int, int, int]]) -> None:
    """Note rows that were made from another: the copy, its original and the attempt."""
    for run in in_runs(copies):
        db.execute(
            f"""
            INSERT INTO copies SELECT * FROM (VALUES {",".join(["(?,?,?)"] * len(run))})
            WHERE EXISTS (SELECT 1 FROM bulletins WHERE id = column2)
            """,
            list(chain.from_iterable(run)),
        )


def original_of(db: sqlite3.Connection, bulletin: int) -> int:
    """The bulletin that this one was made from, if that is still there; else this one."""
    row = db.execute("SELECT original FROM copies WHERE copy = ?", (bulletin,)).fetchone()
    return int(row[0]) if row else bulletin


def joined_at(db: sqlite3.Connection, segment: int) -> BulletinRow | None:
    """The bulletin that was joined when this segment came, if the segment completed its set."""
    query = """
        SELECT min(copy) FROM copies
        JOIN bulletins AS made ON made.id = copy JOIN bulletins AS segment ON segment.id = original
        WHERE original = ? AND attempt = copy AND made.heading != segment.heading
    """
    (joined,) = db.execute(query, (segment,)).fetchone()
    return get(db, joined) if joined else None


class Receipt(NamedTuple):
    """When and how a bulletin came."""

    id: int
    received: float
    source: str
    heading: str
    sequence: str


def receipts(db: sqlite3.Connection, *, with_rebuilt: bool) -> Iterator[Receipt]:
    """The oldest first. Without the rebuilt ones, these are the bulletins as they came from the sources."""
    query = "SELECT id, received, source, heading, sequence FROM bulletins WHERE ? OR NOT rebuilt ORDER BY id"
    return map(Receipt._make, db.execute(query, (with_rebuilt,)))


def drop_delivered(
    db: sqlite3.Connection, after: int, cutoff: Cutoff, size: int, last: float = math.inf
) -> int | None:
    """Delete some of those that are owed to nobody: the next after id `after`, of about `size` bytes.

    Returns the id to go on from; None once the end is reached, or a bulletin that has not expired.
    Bulletins after id `last` stay.
    """
    rows = db.execute(
        """
        SELECT id, received, length(body),
            EXISTS (SELECT 1 FROM deliveries WHERE bulletin = b.id) OR id IN (SELECT bulletin FROM resends)
        FROM bulletins AS b WHERE id > ? AND id <= ? ORDER BY id LIMIT 2000
        """,
        (after, last),
    )
    delivered: list[int] = []
    reached, expiry = None, Expiry(db, "bulletins", "received", cutoff)
    for bulletin, received, length, owed in rows:
        if not expiry.has_expired(bulletin, received):
            reached = None
            break
        reached = bulletin
        if not owed:
            delivered.append(bulletin)
            if (size := size - length - 64) <= 0:
                break
    rows.close()
    if delivered:
        delete(db, delivered)
    return reached


def delete(db: sqlite3.Connection, ids: Sequence[int]) -> None:
    """Delete bulletins, with all that is kept to trace them and to find them."""
    chosen = (listed(ids),)
    db.execute(f"DELETE FROM bulletins WHERE id IN {LISTED}", chosen)
    db.execute(f"DELETE FROM copies WHERE copy IN {LISTED}", chosen)
    for table in ("repeats", "outcomes"):
        db.execute(f"DELETE FROM {table} WHERE bulletin IN {LISTED}", chosen)
    orphans = db.execute(f"DELETE FROM copies WHERE original IN {LISTED} RETURNING copy", chosen)
    search.forget(db, [*ids, *(copy for (copy,) in orphans)])  # From here on, an orphan is found by itself.
    stations.forget(db, ids)
