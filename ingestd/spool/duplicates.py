"""Recognises a bulletin that has come before."""

import json
import math
import sqlite3
from collections.abc import Mapping, Sequence
from hashlib import sha256

from ingestd.gts.forms import FORMS, Form
from ingestd.spool.ages import Cutoff
from ingestd.spool.sql import in_runs, insert_rows, marks

MERGE_AT = 40_000
ROW_SIZE = 48

_bindable = bytearray
"""For each `bytes`, sqlite3 first searches for an adapter, which takes several times longer than a copy."""


def fingerprint(heading: str, form: Form, body: bytes) -> bytes:
    """The same for the same heading and content, whatever a circuit did to line ends and blank lines."""
    if FORMS[form].is_text:
        body = b"\n".join(filter(None, map(bytes.rstrip, body.splitlines())))
    digest = sha256(f"{heading}\n".encode())
    digest.update(body.strip())
    return digest.digest()[:16]


Want = tuple[str, str, bool]
"""What a target asks for, whatever its priority: destination, recipe, and whether that is decoded."""

Sighting = tuple[float, int | None, int | None]
"""When a fingerprint was let in, the id of that bulletin, and the id of the wants that are served."""


class DuplicateHistory:
    """When each fingerprint was last let in, and which targets its bulletin has been owed to.

    Fingerprints are random, so adding each to a large index would rewrite a page for every bulletin. New
    ones go to the end of a plain table and stay in memory, until there are enough to merge in one sweep.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        rows = db.execute("SELECT * FROM new_fingerprints ORDER BY rowid")
        self._new: dict[bytes, Sighting] = {row[0]: row[1:] for row in rows}
        self._wants: dict[int, frozenset[Want]] = {
            number: frozenset(map(tuple, json.loads(text)))
            for number, text in db.execute("SELECT id, targets FROM target_sets")
        }
        self._ids = {wants: number for number, wants in self._wants.items()}

    def look_up(self, fingerprints: Sequence[bytes], now: float, window: float) -> dict[bytes, Sighting]:
        """Those that were seen within the window. A stamp far in the future came from a wrong clock."""
        if len(self._new) >= MERGE_AT:
            self._merge()
        since, until, new = now - window, now + window, self._new
        query = "SELECT * FROM fingerprints WHERE seen > ? AND seen < ? AND fingerprint IN ({}) ORDER BY 1, 2"
        found = {
            row[0]: row[1:]
            for run in in_runs(fingerprints)
            for row in self._db.execute(query.format(marks(len(run))), (since, until, *map(_bindable, run)))
        }
        return found | {
            each: new[each] for each in fingerprints if each in new and since < new[each][0] < until
        }

    def remember(self, sightings: Mapping[bytes, Sighting]) -> None:
        self._new.update(sightings)
        rows = [(_bindable(key), *sighting) for key, sighting in sightings.items()]
        insert_rows(self._db, "INSERT INTO new_fingerprints", rows)

    def wants_id(self, wants: frozenset[Want]) -> int:
        if wants not in self._ids:
            added = self._db.execute("INSERT INTO target_sets VALUES (NULL, ?)", (json.dumps(sorted(wants)),))
            self._ids[wants] = added.lastrowid or 0
            self._wants[self._ids[wants]] = wants
        return self._ids[wants]

    def served(self, sighting: Sighting) -> frozenset[Want] | None:
        """What the copies so far were owed as. None if that is not known, as in a spool of format 1."""
        return self._wants.get(sighting[2] or 0)

    def amended(self, sighting: Sighting, served: frozenset[Want]) -> Sighting:
        """The sighting with other wants served. It is a moment later, since the latest one counts."""
        return math.nextafter(sighting[0], math.inf), sighting[1], self.wants_id(served)

    def reopen(self, fingerprints: Sequence[bytes]) -> None:
        """These segments were never joined, so a repeat of them is owed to the decoded targets again."""
        self.remember(
            {
                key: self.amended(seen, frozenset(want for want in self.served(seen) or () if not want[2]))
                for key, seen in self.look_up(fingerprints, 0, math.inf).items()
            }
        )

    def forget(self, cutoff: Cutoff, size: int) -> None:
        """Drop what has expired, and the oldest of what does not fit into `size` bytes."""
        self._merge()
        query = "SELECT count(*), min(seen), max(seen) FROM fingerprints"
        self._db.execute("DELETE FROM fingerprints WHERE seen NOT BETWEEN ? AND ?", cutoff)
        count, oldest, newest = self._db.execute(query).fetchone()
        if count * ROW_SIZE > size:
            kept = (newest - oldest) * size / (count * ROW_SIZE)
            self._db.execute("DELETE FROM fingerprints WHERE seen <= ?", (newest - kept,))

    def _merge(self) -> None:
        # For a statement that could abort, SQLite would keep a copy in memory of each page that it changes.
        self._db.execute("INSERT OR IGNORE INTO fingerprints SELECT * FROM new_fingerprints ORDER BY 1")
        self._db.execute("DELETE FROM new_fingerprints")
        self._new.clear()
