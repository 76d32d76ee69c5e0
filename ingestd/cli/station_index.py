"""Keeps a command from saying that a station did not report, when the daemon has not yet looked."""

import sqlite3
import time
from pathlib import Path

import click

from ingestd.spool import bulletins, unread
from ingestd.spool.state_dir import in_use
from ingestd.util.text import plural

PATIENCE_SECONDS, STALL_SECONDS, POLL_SECONDS = 30.0, 3.0, 0.05


def wait_for_station_index(db: sqlite3.Connection, state_dir: Path) -> None:
    """Wait while a running daemon catches up with what it has received. Warn of what is left."""
    goal, read = bulletins.next_id(db) - 1, -1
    started = moved = time.monotonic()
    while (now_read := unread.last_read(db, "stations")) < goal and unread.count(db, "stations"):
        now = time.monotonic()
        if now_read > read:
            read, moved = now_read, now
        if now - moved > STALL_SECONDS or now - started > PATIENCE_SECONDS or not in_use(state_dir):
            left = plural(unread.count(db, "stations"), "bulletin")
            click.echo(
                f"Warning: the station index lacks the last {left}. "
                "The daemon adds them while it runs, unless spool.station_index is false.",
                err=True,
            )
            return
        time.sleep(POLL_SECONDS)
