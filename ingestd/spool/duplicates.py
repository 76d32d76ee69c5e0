"""Recognises a bulletin that has come before."""

import sqlite3
from collections.abc import Sequence
from hashlib import sha256

from ingestd.gts.forms import FORMS, Form
from ingestd.spool.sql import in_runs, insert_rows, marks

MERGE_AT = 40_000
ROW_SIZE = 40


def fingerprint(heading: str, form: Form, body: bytes) -> bytes:
    """The same for the same heading and content, whatever a circuit did to line ends and blank lines."""
    if FORMS[form].is_text:
        body = b"\n".join(filter(None, map(bytes.rstrip, body.splitlines())))
    digest = sha256(f"{heading}\n".encode())
    digest.update(body.strip())
    return digest.digest()[:16]


class DuplicateHistory:
    """When each fingerprint was last let in.

    Fingerprints are random, so adding each to a large index would rewrite a page for every bulletin. New
    ones go to the end of a plain table and stay in memory, until there are enough to merge in one sweep.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._new: dict[bytes, float] = dict(db.execute("SELECT * FROM new_fingerprints ORDER BY rowid"))

    def admit(self, fingerprints: Sequence[bytes], now: float, window: float) -> list[bool]:
        """For each, whether it is the first within the window. Those are remembered."""
        if len(self._new) >= MERGE_AT:
            self._merge()
        since, new = now - window, self._new
        merged = self._merged_since(since, fingerprints)
        firsts, rows = [], []
        for each in fingerprints:
            first = new.get(each, since) <= since and each not in merged
            firsts.append(first)
            if first:
                new[each] = now
                rows.append((each, now))
        insert_rows(self._db, "INSERT INTO new_fingerprints", rows)
        return firsts

    def forget(self, before: float, size: int) -> None:
        """Drop what was seen before that time, and the oldest of what does not fit into `size` bytes."""
        self._merge()
        query = "SELECT count(*), min(seen), max(seen) FROM fingerprints"
        self._db.execute("DELETE FROM fingerprints WHERE seen < ?", (before,))
        count, oldest, newest = self._db.execute(query).fetchone()
        if count * ROW_SIZE > size:
            kept = (newest - oldest) * size / (count * ROW_SIZE)
            self._db.execute("DELETE FROM fingerprints WHERE seen <= ?", (newest - kept,))

    def _merged_since(self, since: float, fingerprints: Sequence[bytes]) -> set[bytes]:
        query = "SELECT fingerprint FROM fingerprints WHERE seen > ? AND fingerprint IN ({})"
        return {
            found
            for run in in_runs(fingerprints)
            for (found,) in self._db.execute(query.format(marks(len(run))), (since, *run))
        }

    def _merge(self) -> None:
        # For a statement that could abort, SQLite would keep a copy in memory of each page that it changes.
        self._db.execute("INSERT OR IGNORE INTO fingerprints SELECT * FROM new_fingerprints ORDER BY 1")
        self._db.execute("DELETE FROM new_fingerprints")
        self._new.clear()
