"""Tables that arrive as data, and the file or connection to which they apply.

Each bulletin is stored with the list of table messages that came before it in its stream. So any worker
can decode it, at any later time, and no other stream is affected.
"""

import json
import sqlite3
from collections.abc import Sequence
from hashlib import sha256

from ingestd.spool.bulletins import NO_TABLES
from ingestd.spool.sql import listed

KEPT_MESSAGES = 256
"""Different table messages that one stream remembers at least.

The oldest go many at a time, since a worker then has to learn all the others again.
"""
ABANDONED_AFTER = 90 * 86400


class Streams:
    """The table messages that each open file or connection has brought so far."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._tables: dict[str, str] = dict(db.execute("SELECT name, tables FROM streams"))

    def tables(self, source: str, stream: str) -> str:
        return self._tables.get(_name(source, stream), NO_TABLES) if self._tables else NO_TABLES

    def learn(self, source: str, stream: str, messages: Sequence[bytes], now: float) -> str:
        """Returns the stream's tables from here on."""
        ids: list[int] = json.loads(self.tables(source, stream))
        for message in messages:
            digest = sha256(message).digest()
            self._db.execute("INSERT OR IGNORE INTO table_messages VALUES (NULL, ?, ?)", (digest, message))
            (added,) = self._db.execute(
                "SELECT id FROM table_messages WHERE digest = ?", (digest,)
            ).fetchone()
            ids = [*(each for each in ids if each != added), added]
            if len(ids) > KEPT_MESSAGES + KEPT_MESSAGES // 4:
                del ids[:-KEPT_MESSAGES]
        name = _name(source, stream)
        self._tables[name] = listed(ids)
        self._db.execute("REPLACE INTO streams VALUES (?, ?, ?)", (name, self._tables[name], now))
        return self._tables[name]

    def end(self, source: str, stream: str) -> None:
        if self._tables and (name := _name(source, stream)) in self._tables:
            del self._tables[name]
            self._db.execute("DELETE FROM streams WHERE name = ?", (name,))

    def forget_unused(self, now: float) -> None:
        """A connection that was open at a crash is never ended by its source."""
        self._db.execute("DELETE FROM streams WHERE changed < ?", (now - ABANDONED_AFTER,))
        self._tables = dict(self._db.execute("SELECT name, tables FROM streams"))
        self._db.execute(
            """
            DELETE FROM table_messages WHERE id NOT IN (
                SELECT value FROM (
                    SELECT tables FROM bulletins WHERE tables != '[]'
                    UNION SELECT tables FROM quarantine WHERE tables != '[]'
                    UNION SELECT tables FROM segments
                    UNION SELECT tables FROM streams
                ), json_each(tables)
            )
            """
        )


def table_messages(db: sqlite3.Connection, tables: str) -> list[bytes]:
    query = "SELECT message FROM json_each(?) AS j JOIN table_messages AS m ON m.id = j.value ORDER BY j.key"
    return [message for (message,) in db.execute(query, (tables,))]


def _name(source: str, stream: str) -> str:
    return json.dumps([source, stream])
