"""Which headings still have something in the spool that is not done."""

import json
import sqlite3
from typing import NamedTuple

from ingestd.spool import bulletins

KEY_LENGTH = len("TTAAii CCCC YYGGgg")


class Unsettled(NamedTuple):
    """What is not done. A key is a heading without its BBB, and is empty for bulletins with no heading."""

    incomplete: set[str]
    """The sets of segments that wait for the rest."""
    last_bulletin: int
    """The id of the newest bulletin. A set that was joined before this look is not newer."""
    oldest_owed: dict[str, int]
    """The id of the oldest bulletin that is still owed to some destination."""


def key_of(heading: str) -> str:
    return heading[:KEY_LENGTH]


def look(db: sqlite3.Connection) -> Unsettled:
    """Commits may fall between the three queries. In this order, nothing seems done that is not."""
    incomplete = {heading for (heading,) in db.execute("SELECT DISTINCT heading FROM segments").fetchall()}
    last_bulletin = bulletins.next_id(db) - 1
    # It is one row, because a thread waits for Python's lock after each row.
    ((owed,),) = db.execute(
        f"""
        SELECT json_group_object(key, oldest) FROM (
            SELECT substr(heading, 1, {KEY_LENGTH}) AS key, min(bulletin) AS oldest
            FROM deliveries CROSS JOIN bulletins ON bulletins.id = bulletin GROUP BY 1
        )
        """
    ).fetchall()
    return Unsettled(incomplete, last_bulletin, json.loads(owed))
