"""What the command line asks of the daemon, which acts now or when it next starts."""

import sqlite3
from collections.abc import Iterator, Sequence

from ingestd.model import Send
from ingestd.spool import bulletins, quarantine
from ingestd.spool.sql import insert_rows

AS_ROUTED = ""
"""As the destination of a resend: every destination that the routes name."""
ROUTED_DECODED, ROUTED_UNDECODED = "*decoded", "*undecoded"
"""As the shape of a resend: only the targets of that kind that the routes give."""
MAX_REQUESTS = 500
MAX_REQUEST_BYTES = 2 << 20


def ask_retry(db: sqlite3.Connection, items: Sequence[int]) -> None:
    insert_rows(db, "INSERT OR IGNORE INTO retries", [(item,) for item in items])


def ask_resend(db: sqlite3.Connection, ids: Sequence[int], destination: str, send: Send | None) -> None:
    insert_rows(
        db, "INSERT INTO resends (bulletin, destination, send)", [(i, destination, send) for i in ids]
    )


def ask_restart(db: sqlite3.Connection, destination: str) -> None:
    db.execute("INSERT OR IGNORE INTO restarts VALUES (?)", (destination,))


def restarts_wait(db: sqlite3.Connection) -> bool:
    return bool(db.execute("SELECT 1 FROM restarts LIMIT 1").fetchall())


def take_restarts(db: sqlite3.Connection) -> list[str]:
    names = [name for (name,) in db.execute("SELECT destination FROM restarts")]
    db.execute("DELETE FROM restarts")
    return names


def retries_wait(db: sqlite3.Connection) -> bool:
    return bool(db.execute("SELECT 1 FROM retries LIMIT 1").fetchall())


def resends_wait(db: sqlite3.Connection) -> bool:
    return bool(db.execute("SELECT 1 FROM resends LIMIT 1").fetchall())


def take_retries(db: sqlite3.Connection) -> Iterator[tuple[int, quarantine.Item]]:
    """Some of the items to try again, with their ids."""
    room = MAX_REQUEST_BYTES
    for (number,) in db.execute("SELECT item FROM retries ORDER BY item LIMIT ?", (MAX_REQUESTS,)).fetchall():
        db.execute("DELETE FROM retries WHERE item = ?", (number,))
        if item := quarantine.get(db, number):
            yield number, item
            if (room := room - len(item.data)) <= 0:
                return


def take_resends(db: sqlite3.Connection) -> Iterator[tuple[int, bulletins.BulletinRow, str, Send | None]]:
    """Some of the bulletins to send again, each with its id, its destination, and any shape named."""
    room = MAX_REQUEST_BYTES
    asked = db.execute("SELECT * FROM resends ORDER BY id LIMIT ?", (MAX_REQUESTS,)).fetchall()
    for request, number, destination, send in asked:
        db.execute("DELETE FROM resends WHERE id = ?", (request,))
        if bulletin := bulletins.get(db, number):
            yield number, bulletin, destination, send
            if (room := room - len(bulletin.body)) <= 0:
                return
