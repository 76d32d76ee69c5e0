"""Reads every bulletin of a spool of any format, while the daemon may be writing it."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing

from ingestd.gts.heading import Heading
from ingestd.spool import schema, segments
from ingestd.spool.bulletins import BulletinRow, check_body, next_id
from ingestd.spool.database import DamagedError

BYTES_AT_ONCE = 1 << 20
"""A read ends after this much, since an open one keeps the daemon from folding its log into the database."""
ROWS_AT_ONCE = 1000
HEADING_WITHOUT_BBB = len("TTAAii CCCC YYGGgg")
_SINCE_FORMAT_2 = {"checksum": "NULL", "place": "''", "wis2": "''"}


class SpoolReader:
    """The bulletins that a spool held when the reader was made, each once, whatever is owed of them."""

    def __init__(self, db: sqlite3.Connection, on_damage: Callable[[DamagedError], object]) -> None:
        self.share_read = 0.0
        self.oldest: float | None = None
        """When the first bulletin that is still held was received."""
        self.deleted_until: float | None = None
        """Bulletins that were received up to this time have been deleted. None if none has been."""
        self._db, self._on_damage = db, on_damage
        self._last = next_id(db) - 1
        is_old = db.execute("PRAGMA user_version").fetchone()[0] < 2
        names = ("checksum", *BulletinRow._fields)
        self._columns = ", ".join(_SINCE_FORMAT_2.get(name, name) if is_old else name for name in names)

    def __iter__(self) -> Iterator[BulletinRow]:
        """The daemon's own copies, such as resends, come last, and only if their original is gone."""
        originals: set[int] = set()
        copies: list[tuple[int, int]] = []
        for number, row in self._between(0, self._last):
            arrival = hash((row.received, row.source, row.heading[:HEADING_WITHOUT_BBB]))
            if row.rebuilt:
                copies.append((number, arrival))
            else:
                originals.add(arrival)
                yield row
        for number, arrival in copies:
            if arrival not in originals:
                yield from self._intact(self._read(number - 1, number))

    def _between(self, reached: int, last: int) -> Iterator[tuple[int, BulletinRow]]:
        first = None
        while found := self._read(reached, last):
            first = first or found[0][0]
            for each in found:
                number, _, row = each
                if number > reached + 1:  # Ids are never used twice, so a gap is what retention took.
                    self.deleted_until = max(self.deleted_until or 0, row.received)
                reached, self.oldest = number, min(self.oldest or row.received, row.received)
                yield from ((number, row) for row in self._intact([each]))
            self.share_read = (reached + 1 - first) / (last + 1 - first)
        if reached < last:
            self.deleted_until = time.time()

    def _read(self, after: int, last: int) -> list[tuple[int, int | None, BulletinRow]]:
        query = f"SELECT id, {self._columns} FROM bulletins WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
        found, room = [], BYTES_AT_ONCE
        with closing(self._db.execute(query, (after, last, ROWS_AT_ONCE))) as rows:
            for number, checksum, *fields in rows:
                found.append((number, checksum, row := BulletinRow(*fields)))
                if (room := room - len(row.body)) <= 0:
                    break
        return found

    def _intact(self, found: list[tuple[int, int | None, BulletinRow]]) -> Iterator[BulletinRow]:
        for number, checksum, row in found:
            try:
                check_body(number, row.body, checksum)
            except DamagedError as error:
                self._on_damage(error)
            else:
                yield row


class SegmentJoiner:
    """Joins Pxx segments by the daemon's rule, in memory. The daemon joins only what a route decodes."""

    def __init__(self) -> None:
        self._db = sqlite3.connect(":memory:")
        self._db.executescript(";".join(schema.MIGRATIONS))

    def add(self, heading: Heading, segment: BulletinRow) -> BulletinRow | None:
        """Returns the joined bulletin, if this segment completes one that can be decoded."""
        return segments.hold(self._db, heading, segment)

    def close(self) -> list[str]:
        """Returns the headings of the sets of observations that stayed incomplete."""
        query = (
            "SELECT DISTINCT heading FROM segments WHERE substr(heading, 1, 1) IN ('I', 'K', 'S') ORDER BY 1"
        )
        with closing(self._db):
            return [heading for (heading,) in self._db.execute(query)]
