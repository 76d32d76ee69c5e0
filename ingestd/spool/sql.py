"""Statements for many rows at once.

sqlite3 gives up the interpreter lock at every step, and gets it back slowly while the event loop is busy.
So one statement for 500 rows is many times faster than `executemany`.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import TypeVar

T = TypeVar("T")

MAX_ROWS = 512
LISTED = "(SELECT value FROM json_each(?))"
"""For `IN`, with `listed(values)` as its parameter."""


def listed(values: Iterable[int | str]) -> str:
    return json.dumps(list(values), separators=(",", ":"))


def in_runs(rows: Sequence[T]) -> Iterator[Sequence[T]]:
    """Runs whose lengths are powers of two, so that few different statements have to be prepared."""
    start = 0
    while left := len(rows) - start:
        length = min(1 << left.bit_length() - 1, MAX_ROWS)
        yield rows[start : start + length]
        start += length


def insert_rows(db: sqlite3.Connection, insert: str, rows: Sequence[Sequence[object]]) -> None:
    """`insert` is the statement up to VALUES."""
    for run in in_runs(rows):
        one_row = f"({marks(len(run[0]))})"
        db.execute(f"{insert} VALUES {','.join([one_row] * len(run))}", list(chain.from_iterable(run)))


def marks(count: int) -> str:
    return ",".join("?" * count)
