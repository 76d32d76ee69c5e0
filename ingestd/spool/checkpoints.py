"""What sources and destinations remember across restarts, such as how far a file was read."""

import sqlite3
from collections.abc import Mapping

from ingestd.spool.sql import in_runs, insert_rows, marks

Changes = Mapping[str, Mapping[str, bytes | None]]
"""By owner and key. None deletes a checkpoint."""


def write(db: sqlite3.Connection, changes: Changes) -> None:
    for owner, checkpoints in changes.items():
        kept = [(owner, _stored(key), value) for key, value in checkpoints.items() if value is not None]
        insert_rows(db, "REPLACE INTO notes", kept)
        for run in in_runs([_stored(key) for key, value in checkpoints.items() if value is None]):
            db.execute(f"DELETE FROM notes WHERE owner = ? AND key IN ({marks(len(run))})", (owner, *run))


def read(db: sqlite3.Connection, owner: str, key: str) -> bytes | None:
    row = db.execute("SELECT value FROM notes WHERE owner = ? AND key = ?", (owner, _stored(key))).fetchone()
    return bytes(row[0]) if row else None


def page(db: sqlite3.Connection, owner: str, prefix: str, after: str, limit: int) -> dict[str, bytes]:
    first = max(_stored(prefix), _stored(after) + b"\0" if after else b"")
    rows = db.execute(
        "SELECT key, value FROM notes WHERE owner = ? AND key >= ? AND key < ? ORDER BY key LIMIT ?",
        (owner, first, _stored(prefix) + b"\xff", limit),
    )
    return {key.decode(errors="surrogatepass"): value for key, value in rows}


def _stored(key: str) -> bytes:
    """A key may be a file name that is not valid Unicode."""
    return key.encode(errors="surrogatepass")
