"""What could not be framed, decoded or delivered. An item holds its own copy of the bytes."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Literal, NamedTuple

from ingestd.gts.forms import Form
from ingestd.model import QuarantineReason
from ingestd.spool.ages import Cutoff, Expiry
from ingestd.spool.bulletins import NO_TABLES, original_of
from ingestd.spool.sql import LISTED, listed

MAX_DETAIL_LENGTH = 2000


class Item(NamedTuple):
    """Bytes that were set aside, with the reason and all that a retry needs."""

    reason: QuarantineReason
    detail: str
    received: float
    source: str
    heading: str
    form: Form
    stage: Literal["framing", "decoding", "delivery"]
    data: bytes
    tables: str = NO_TABLES
    destination: str | None = None
    send: str | None = None
    origin: str | None = None
    """Items with the same origin are the same failure, met by another destination or after a restart."""
    place: str = ""
    wis2: str = ""
    bulletin: int | None = None
    """The bulletin that it is a part or a copy of. That may have left the spool."""


class Entry(NamedTuple):
    """An item without its bytes."""

    id: int
    time: float
    source: str
    heading: str | None
    reason: str
    detail: str
    size: int
    place: str = ""


COLUMNS = ", ".join(Item._fields)
NOT_BEING_RETRIED = "id NOT IN (SELECT item FROM retries)"
_ENTRIES = f"""
    SELECT id, time, source, nullif(heading, ''), reason, detail, length(data), place FROM quarantine
    WHERE {NOT_BEING_RETRIED} AND
"""


def add(db: sqlite3.Connection, items: Iterable[Item]) -> list[Item]:
    """Returns those that were not there yet."""
    insert = f"INSERT OR IGNORE INTO quarantine (time, {COLUMNS}) VALUES (?{', ?' * len(Item._fields)})"
    storable = (
        item._replace(
            detail=_storable(item.detail), bulletin=item.bulletin and original_of(db, item.bulletin)
        )
        for item in items
    )
    return [item for item in storable if db.execute(insert, (time.time(), *item)).rowcount]


def get(db: sqlite3.Connection, item: int) -> Item | None:
    row = db.execute(f"SELECT {COLUMNS} FROM quarantine WHERE id = ?", (item,)).fetchone()
    return Item(*row) if row else None


def entries(db: sqlite3.Connection, *, after: int = 0) -> Iterator[Entry]:
    """The oldest first."""
    return map(Entry._make, db.execute(f"{_ENTRIES} id > ? ORDER BY id", (after,)))


def newest(db: sqlite3.Connection, most: int) -> list[Entry]:
    """The newest first."""
    return list(map(Entry._make, db.execute(f"{_ENTRIES} true ORDER BY id DESC LIMIT ?", (most,))))


def entries_among(db: sqlite3.Connection, items: Iterable[int]) -> list[Entry]:
    """The newest first."""
    return list(map(Entry._make, db.execute(f"{_ENTRIES} id IN {LISTED} ORDER BY id DESC", (listed(items),))))


def count_up_to(db: sqlite3.Connection, item: int) -> int:
    """How many entries have this id or a lower one. It reads only the others."""
    query = """
        SELECT (SELECT total(items) FROM quarantine_counts) - (SELECT count(*) FROM quarantine WHERE id > ?1)
            - (SELECT count(*) FROM retries JOIN quarantine ON id = item WHERE item <= ?1)
    """
    return int(db.execute(query, (item,)).fetchone()[0])


def counts(db: sqlite3.Connection) -> dict[str, int]:
    return dict(db.execute("SELECT reason, items FROM quarantine_counts"))


def drop(db: sqlite3.Connection, items: Sequence[int]) -> None:
    db.execute(f"DELETE FROM quarantine WHERE id IN {LISTED}", (listed(items),))


def drop_expired(db: sqlite3.Connection, cutoff: Cutoff) -> int:
    """Delete some of the oldest items, as far as they have expired. Returns how many."""
    oldest = db.execute(f"SELECT id, time FROM quarantine WHERE {NOT_BEING_RETRIED} ORDER BY id LIMIT 500")
    expiry = Expiry(db, "quarantine", "time", cutoff)
    expired = [item for item, _ in takewhile(lambda row: expiry.has_expired(*row), oldest.fetchall())]
    drop(db, expired)
    return len(expired)


def _storable(text: str) -> str:
    return text[:MAX_DETAIL_LENGTH].encode(errors="backslashreplace").decode()
