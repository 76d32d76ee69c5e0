"""Keeps a command from saying that something did not come, when the daemon has not yet looked at it."""

import select
import sqlite3
import time
from pathlib import Path

import click

from ingestd.spool import bulletins, unread
from ingestd.spool.state_dir import in_use
from ingestd.util.text import plural

PATIENCE_SECONDS, STALL_SECONDS, POLL_SECONDS = 30.0, 3.0, 0.05
WARNINGS: dict[unread.Pass, str] = {
    "headings": "the history lacks the last {}. The daemon adds them while it runs.",
    "stations": "the station index lacks the last {}. "
    "The daemon adds them while it runs, unless spool.station_index is false.",
}


def wait_for_indexer(db: sqlite3.Connection, state_dir: Path, name: unread.Pass) -> None:
    """Wait while a running daemon catches up with what it has received. Warn of what is left."""
    goal, progress = bulletins.next_id(db) - 1, -1
    started = moved = time.monotonic()
    while (read := unread.last_read(db, name)) < goal and (left := unread.count(db, name)):
        now = time.monotonic()
        if (
            both := read + min(unread.last_read(db, "headings"), goal)
        ) > progress:  # Headings are read first.
            progress, moved = both, now
        if now - moved > STALL_SECONDS or now - started > PATIENCE_SECONDS or not in_use(state_dir):
            click.echo(f"Warning: {WARNINGS[name].format(plural(left, 'bulletin'))}", err=True)
            return
        select.select([], [], [], POLL_SECONDS)  # Under libfaketime, time.sleep fails with EINVAL.
