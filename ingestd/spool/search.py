"""Finds bulletins by heading and time of receipt.

An index on the heading would slow each commit. Instead the headings of each run of `BLOCK` ids are kept as
one text, and a search reads those texts. The newest bulletins, which are in no block yet, are read singly.
"""

import math
import sqlite3
from collections.abc import Iterable, Iterator
from itertools import islice

from ingestd.gts.heading_search import HeadingPattern, from_search
from ingestd.spool.sql import LISTED, listed

BLOCK = 1024
MAX_SEARCHES = 32
COLUMNS = "id, received, source, nullif(heading, ''), form, length(body)"

# A line is a line end, the heading, a tab and the id's place in the block. A copy is found by its original.
_BLOCK_OF_BULLETINS = f"""
    SELECT min(received), max(received), group_concat(char(10) || heading || char(9) || (id % {BLOCK}), '')
    FROM bulletins WHERE id >= max(?1 * {BLOCK}, ?2) AND id < (?1 + 1) * {BLOCK}
    AND (NOT rebuilt OR id NOT IN (SELECT copy FROM copies)) HAVING count(*)
"""

Found = tuple[int, float, str, str | None, str, int]
"""The `COLUMNS` of one bulletin."""


def close_blocks(db: sqlite3.Connection, after: int, last: int) -> None:
    """Store the blocks that the bulletins after id `after`, up to id `last`, have filled."""
    _write_blocks(db, range((after + 1) // BLOCK, (last + 1) // BLOCK))


def forget(db: sqlite3.Connection, deleted: Iterable[int]) -> None:
    """Take deleted bulletins out of their blocks."""
    touched = listed({each // BLOCK for each in deleted})
    stored = db.execute(f"DELETE FROM heading_blocks WHERE block IN {LISTED} RETURNING block", (touched,))
    _write_blocks(db, [block for (block,) in stored])


def _write_blocks(db: sqlite3.Connection, blocks: Iterable[int]) -> None:
    for block in blocks:
        db.execute(f"REPLACE INTO heading_blocks SELECT ?1, * FROM ({_BLOCK_OF_BULLETINS})", (block, 0))


def find(
    db: sqlite3.Connection,
    pattern: HeadingPattern,
    since: float = -math.inf,
    until: float = math.inf,
    *,
    after: int = 0,
    newest_first: bool = False,
) -> Iterator[int]:
    """The ids above `after` of the bulletins that match, and that were received in this time."""
    stored = "SELECT oldest, newest, iif(newest < ?2 OR oldest > ?3, '', headings) FROM heading_blocks"
    for block in _blocks(db, after, newest_first):
        row = db.execute(f"{stored} WHERE block = ?1", (block, since, until)).fetchone()
        oldest, newest, text = (
            row or db.execute(_BLOCK_OF_BULLETINS, (block, after + 1)).fetchone() or (0, 0, "")
        )
        ids = [each for place in _places(pattern, text) if (each := block * BLOCK + place) > after]
        if ids and (oldest < since or newest > until):
            ids = received_within(db, ids, since, until)
        yield from sorted(ids, reverse=newest_first)


def _blocks(db: sqlite3.Connection, after: int, newest_first: bool) -> Iterator[int]:
    """The blocks that hold a bulletin above id `after`."""
    query = f"SELECT {'max' if newest_first else 'min'}(id) FROM bulletins WHERE id > ? AND id < ?"
    before = 1 << 62
    while edge := db.execute(query, (after, before)).fetchone()[0]:
        yield (block := edge // BLOCK)
        if newest_first:
            before = block * BLOCK
        else:
            after = (block + 1) * BLOCK - 1


def _places(pattern: HeadingPattern, text: str) -> Iterator[int]:
    if all(literal in text for literal in pattern.literals):
        for match in pattern.regex.finditer(text):
            start = text.index("\t", match.start()) + 1
            yield int(text[start : start + 4].partition("\n")[0])


def received_within(db: sqlite3.Connection, ids: Iterable[int], since: float, until: float) -> list[int]:
    query = f"SELECT id FROM bulletins WHERE id IN {LISTED} AND received BETWEEN ? AND ? ORDER BY id"
    return [each for (each,) in db.execute(query, (listed(ids), since, until))]


def summaries(db: sqlite3.Connection, ids: Iterable[int], limit: int) -> list[Found]:
    """The newest of these bulletins that are still there."""
    query = f"SELECT {COLUMNS} FROM bulletins WHERE id IN {LISTED} ORDER BY id DESC LIMIT ?"
    return db.execute(query, (listed(ids), limit)).fetchall()


class HeadingSearch:
    """The search of a page that repeats its question every few seconds. Use it on one thread."""

    def __init__(self) -> None:
        self._earlier: dict[tuple[str, int], tuple[int, list[int]]] = {}
        """The newest id that each search has seen, and the ids that it found. The stalest is first."""

    def find(self, db: sqlite3.Connection, text: str, limit: int) -> list[Found]:
        """The newest whose heading matches `text`, if that is a glob, or else contains it."""
        seen, found = self._earlier.pop((text, limit), (0, []))
        (newest,) = db.execute("SELECT coalesce(max(id), 0) FROM bulletins").fetchone()
        fresh = islice(find(db, from_search(text), after=seen, newest_first=True), limit)
        rows = summaries(db, [*fresh, *found], limit)
        self._earlier[text, limit] = newest, [row[0] for row in rows]
        if len(self._earlier) > MAX_SEARCHES:
            del self._earlier[next(iter(self._earlier))]
        return rows
