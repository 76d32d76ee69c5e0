"""Tells where bulletins came from, and what became of them at each destination."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ingestd.gts.heading_search import HeadingPattern
from ingestd.spool.deliveries import Outcome
from ingestd.spool.sql import LISTED, listed
from ingestd.spool.stations import StationReport

_OWED = max(Outcome) + 1
_STATES: dict[int, tuple[str, str | None]] = {
    _OWED: ("owed", None),
    Outcome.DELIVERED: ("delivered", None),
    Outcome.QUARANTINED: ("quarantined", None),
    Outcome.DROPPED: ("dropped", "given up with `ingestd spool drop`"),
    Outcome.NOTHING_SELECTED: ("dropped", "the route selected nothing of it"),
}

# One statement, so that a delivery which is settled meanwhile is seen once.
_DELIVERIES = f"""
    WITH chosen AS {LISTED}, steps AS (
        SELECT bulletin, attempt, lane, recipe, outcome, time FROM outcomes WHERE bulletin IN chosen
        UNION ALL SELECT bulletin, 0, lane, recipe, {_OWED}, NULL FROM deliveries WHERE bulletin IN chosen
        UNION ALL SELECT original, attempt, lane, recipe, {_OWED}, NULL
        FROM copies JOIN deliveries ON bulletin = copy WHERE original IN chosen
    )
    SELECT bulletin, destination, recipes.recipe, decoded, max(outcome), time
    FROM steps JOIN lanes ON lanes.id = lane JOIN recipes ON recipes.id = steps.recipe
    GROUP BY bulletin, attempt, lane, steps.recipe ORDER BY bulletin, attempt, destination, steps.recipe
"""


class Repeat(NamedTuple):
    """The later copies of a bulletin that came from one place."""

    source: str
    place: str | None
    received: float
    """Of the last."""
    copies: int


class DeliveryTrace(NamedTuple):
    """The state of a bulletin at one destination, in one shape."""

    destination: str
    send: str
    state: str
    time: float | None
    """When it got this state. None while it is owed."""
    detail: str | None


class SetAside(NamedTuple):
    """A quarantine item that holds the bulletin, or a part of it."""

    id: int
    reason: str
    detail: str
    destination: str | None


class Trace(NamedTuple):
    """The way of one bulletin."""

    id: int | None
    heading: str | None
    received: float
    source: str
    place: str | None
    form: str
    size: int
    repeats: list[Repeat]
    deliveries: list[DeliveryTrace]
    quarantine: list[SetAside]
    reports: Sequence[StationReport] | None = None
    """Those of the station that was asked for."""

    def as_json(self, spell: Callable[[float], object] = float) -> dict[str, Any]:
        """`spell` gives each time the form that the reader wants."""
        found = {
            "id": self.id,
            "heading": self.heading,
            "received": spell(self.received),
            "source": self.source,
            "from": self.place,
            "form": self.form,
            "size": self.size,
            "repeats": sum(each.copies for each in self.repeats),
            "repeated_by": [
                {"source": source, "from": place, "received": spell(received), "copies": copies}
                for source, place, received, copies in self.repeats
            ],
            "deliveries": [
                each._asdict() | {"time": each.time and spell(each.time)} for each in self.deliveries
            ],
            "quarantine": [each._asdict() for each in self.quarantine],
        }
        if self.reports is not None:
            found["reports"] = [each.as_json(spell) for each in self.reports]
        return found


def traces(db: sqlite3.Connection, ids: Sequence[int]) -> list[Trace]:
    """The traces of those bulletins that are still there, the oldest first."""

    def by_bulletin(query: str) -> dict[int, list[Any]]:
        found = defaultdict(list)
        for bulletin, *row in db.execute(query, (listed(ids),)):
            found[bulletin].append(row)
        return found

    repeats = by_bulletin(
        f"SELECT bulletin, source, nullif(place, ''), received, copies FROM repeats "
        f"WHERE bulletin IN {LISTED} ORDER BY received"
    )
    deliveries = by_bulletin(_DELIVERIES)
    # An item of format 1 names its bulletin only at the start of its origin.
    items = by_bulletin("""
        SELECT value, q.id, reason, detail, destination FROM json_each(?) JOIN quarantine AS q
        ON bulletin = value OR (origin > value || ' ' AND origin < value || '!') ORDER BY q.id
    """)
    query = f"""
        SELECT id, nullif(heading, ''), received, source, nullif(place, ''), form, length(body)
        FROM bulletins WHERE id IN {LISTED} ORDER BY id
    """
    found = []
    for bulletin, *facts in db.execute(query, (listed(ids),)).fetchall():
        held = [SetAside(*row) for row in items[bulletin]]
        copies = [Repeat(*row) for row in repeats[bulletin]]
        found.append(
            Trace._make([bulletin, *facts, copies, _deliveries(deliveries[bulletin], held), held, None])
        )
    return found


def never_stored(
    db: sqlite3.Connection, pattern: HeadingPattern, since: float, until: float
) -> Iterator[Trace]:
    """What came with a heading, but was too damaged to be a bulletin. It is in quarantine alone."""
    query = """
        SELECT id, reason, detail, heading, received, source, nullif(place, ''), form, length(data)
        FROM quarantine WHERE stage = 'framing' AND heading != '' AND received BETWEEN ? AND ? ORDER BY id
    """
    for item, reason, detail, *facts in db.execute(query, (since, until)):
        if pattern.matches(facts[0]):
            yield Trace._make([None, *facts, [], [], [SetAside(item, reason, detail, None)], None])


def _deliveries(rows: list[Any], held: list[SetAside]) -> list[DeliveryTrace]:
    found: list[DeliveryTrace] = []
    failed: dict[tuple[str, str], DeliveryTrace] = {}
    for destination, recipe, decoded, outcome, time in rows:
        if earlier := failed.pop((destination, recipe), None):  # This is its retry.
            found.remove(earlier)
        state, detail = _STATES[outcome]
        holding = [
            each for each in held if each.destination == destination or (decoded and not each.destination)
        ]
        if outcome == Outcome.QUARANTINED and not holding:
            state, detail = "dropped", "it was dropped from quarantine, or expired there"
        elif outcome == Outcome.DELIVERED and decoded and any(not each.destination for each in holding):
            detail = "a part of it is in quarantine"
        found.append(DeliveryTrace(destination, json.loads(recipe).get("send", "raw"), state, time, detail))
        if outcome == Outcome.QUARANTINED:
            failed[destination, recipe] = found[-1]
    return found
