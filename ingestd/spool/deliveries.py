"""What each destination is still owed. A row goes when its destination has acknowledged it."""

from __future__ import annotations

import sqlite3
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from ingestd.gts.forms import Form
from ingestd.model import Target
from ingestd.spool.bulletins import check_body
from ingestd.spool.sql import LISTED, insert_rows, listed


class Outcome(IntEnum):
    """How a delivery ended. Where the portions of a bulletin end differently, the highest counts."""

    NOTHING_SELECTED = 0
    DELIVERED = 1
    QUARANTINED = 2
    DROPPED = 3


class DeliveryRow(NamedTuple):
    """A delivery with its bulletin."""

    id: int
    recipe: int
    counted: int
    bulletin: int
    received: float
    source: str
    heading: str
    form: Form
    tables: str
    body: bytes
    place: str
    wis2: str
    checksum: int | None
    rebuilt: int


class Deliveries:
    """Adds and removes delivery rows, and keeps the count of each queue."""

    def __init__(self, db: sqlite3.Connection, last_id: int) -> None:
        """New ids are above `last_id`, which a reader may have seen though its row is gone."""
        self._db = db
        rows = db.execute("SELECT destination, priority, decoded, id FROM lanes")
        self._lanes: dict[tuple[str, int, bool], int] = {row[:3]: row[3] for row in rows}
        self._recipes: dict[str, int] = dict(db.execute("SELECT recipe, id FROM recipes"))
        (stored,) = db.execute(
            "SELECT max((SELECT max(id) FROM deliveries WHERE lane = lanes.id)) FROM lanes"
        ).fetchone()
        self.last_id: int = max(last_id, stored or 0)

    def add(self, owed: Iterable[tuple[int, Sequence[Target]]]) -> set[str]:
        """Owe each bulletin to its targets. Returns the destinations that got something."""
        places: dict[Target, tuple[int, int]] = {}
        rows = []
        for bulletin, targets in owed:
            counted = 1
            for target in targets:
                if target not in places:
                    places[target] = self._lane(target), self._recipe(target.recipe)
                lane, recipe = places[target]
                self.last_id += 1
                rows.append((lane, self.last_id, bulletin, recipe, counted))
                if target.decoded:
                    counted = 0
        insert_rows(self._db, "INSERT INTO deliveries", rows)
        for lane, count in Counter([row[0] for row in rows]).items():
            self._count(lane, count)
        return {target.destination for target in places}

    def remove(self, by_lane: Mapping[int, Sequence[int]], outcome: Outcome = Outcome.DELIVERED) -> None:
        """These are owed no more. How and when they ended is kept for as long as their bulletins are."""
        for lane, ids in by_lane.items():
            chosen = lane, listed(ids)
            self._db.execute(
                f"""
                INSERT INTO outcomes
                SELECT coalesce(original, bulletin), coalesce(attempt, 0), lane, recipe, ?, ?
                FROM deliveries LEFT JOIN copies ON copy = bulletin WHERE lane = ? AND id IN {LISTED}
                ON CONFLICT DO UPDATE SET outcome = max(outcome, excluded.outcome), time = excluded.time
                """,
                (outcome.value, time.time(), *chosen),
            )
            gone = self._db.execute(f"DELETE FROM deliveries WHERE lane = ? AND id IN {LISTED}", chosen)
            self._count(lane, -gone.rowcount)

    def _count(self, lane: int, change: int) -> None:
        self._db.execute("UPDATE lanes SET pending = pending + ? WHERE id = ?", (change, lane))

    def _lane(self, target: Target) -> int:
        key = target.destination, target.priority, target.decoded
        if key not in self._lanes:
            added = self._db.execute(
                "INSERT INTO lanes (destination, priority, decoded) VALUES (?, ?, ?)", key
            )
            self._lanes[key] = added.lastrowid or 0
        return self._lanes[key]

    def _recipe(self, recipe: str) -> int:
        if recipe not in self._recipes:
            added = self._db.execute("INSERT INTO recipes (recipe) VALUES (?)", (recipe,))
            self._recipes[recipe] = added.lastrowid or 0
        return self._recipes[recipe]


def busy_lanes(db: sqlite3.Connection, destination: str) -> list[tuple[int, int, int]]:
    """Id, priority and whether it is decoded, for each lane that holds something."""
    query = "SELECT id, priority, decoded FROM lanes WHERE destination = ? AND pending"
    return db.execute(query, (destination,)).fetchall()


def destinations(db: sqlite3.Connection) -> list[str]:
    """The name of each destination that was ever owed something."""
    return [name for (name,) in db.execute("SELECT DISTINCT destination FROM lanes")]


def also_owed(db: sqlite3.Connection, lane: int, delivery: int) -> list[str]:
    """The destinations that still wait for this delivery's bulletin, undecoded."""
    query = """
        SELECT destination FROM deliveries AS one
        JOIN deliveries AS other USING (bulletin) JOIN lanes ON lanes.id = other.lane
        WHERE one.lane = ? AND one.id = ? AND NOT decoded
        """
    return [name for (name,) in db.execute(query, (lane, delivery))]


def recipe_text(db: sqlite3.Connection, recipe: int) -> str:
    return str(db.execute("SELECT recipe FROM recipes WHERE id = ?", (recipe,)).fetchone()[0])


def read_deliveries(
    db: sqlite3.Connection, lane: int, after: int, most: int, size: int
) -> tuple[list[DeliveryRow], bool]:
    """The next deliveries, up to `most` or about `size` bytes; and whether more may follow."""
    rows = db.execute(
        """
        SELECT d.id, recipe, counted, bulletin, received, source, heading, form, tables, body,
            place, wis2, checksum, rebuilt
        FROM deliveries AS d LEFT JOIN bulletins AS b ON b.id = bulletin
        WHERE lane = ? AND d.id > ? ORDER BY d.id LIMIT ?
        """,
        (lane, after, most),
    )
    found = []
    for row in map(DeliveryRow._make, rows):
        check_body(row.bulletin, row.body, row.checksum)
        found.append(row)
        if (size := size - len(row.body)) <= 0:
            break
    rows.close()
    return found, size <= 0 or len(found) == most


def owed_to(db: sqlite3.Connection, destination: str) -> dict[int, list[tuple[int, int]]]:
    """For each bulletin that is owed to the destination, the lane and id of its deliveries."""
    query = (
        "SELECT bulletin, lane, d.id FROM lanes JOIN deliveries AS d ON lane = lanes.id WHERE destination = ?"
    )
    owed: dict[int, list[tuple[int, int]]] = {}
    for bulletin, lane, delivery in db.execute(query, (destination,)):
        owed.setdefault(bulletin, []).append((lane, delivery))
    return owed


def drop(db: sqlite3.Connection, deliveries: Iterable[tuple[int, int]]) -> None:
    """Give up these deliveries, each named by its lane and id."""
    by_lane: dict[int, list[int]] = {}
    for lane, delivery in deliveries:
        by_lane.setdefault(lane, []).append(delivery)
    Deliveries(db, 0).remove(by_lane, Outcome.DROPPED)


def backlog(db: sqlite3.Connection) -> list[tuple[str, int, float]]:
    """For each destination that is owed something: how much, and when the oldest was received."""
    return db.execute(
        """
        SELECT destination, sum(pending), min((
            SELECT received FROM deliveries AS d JOIN bulletins AS b ON b.id = bulletin
            WHERE lane = lanes.id ORDER BY d.id LIMIT 1
        ))
        FROM lanes WHERE pending GROUP BY destination
        """
    ).fetchall()
