"""Looks for damage in a spool, and makes checked copies of it. Neither disturbs a running daemon."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from ingestd.spool.bulletins import has_changed
from ingestd.spool.database import (
    FILE_NAME,
    DamagedError,
    SpoolError,
    connect_to_read,
    damage_in,
    put_in_place,
)

MAX_FINDINGS = 20


def find_damage(state_dir: Path) -> list[str]:
    """A line for each fault, up to `MAX_FINDINGS`. Raises `SpoolError` if there is no spool to look at."""
    try:
        with closing(connect_to_read(state_dir)) as db:
            return _findings(db)
    except DamagedError as error:
        return [error.finding]


def back_up(state_dir: Path, file: Path) -> None:
    """Copy the spool as it is at one moment. An older `file` is replaced only by a copy that is sound."""
    if file.resolve().parent == state_dir.resolve() and file.name.startswith(FILE_NAME):
        raise SpoolError(f"{file} is a name that the spool itself uses; choose another")
    if file.is_dir():
        raise SpoolError(f"{file} is a folder; give the name of a file")
    unfinished = file.with_name(f".{file.name}.{os.getpid()}.tmp")
    try:
        with closing(connect_to_read(state_dir)) as db:
            unfinished.touch(0o600)
            with closing(sqlite3.connect(unfinished)) as copy:
                db.backup(copy)
                if findings := _findings(copy):
                    raise DamagedError(findings[0])
        put_in_place(unfinished, file)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise damage_in(error) or SpoolError(f"cannot write {file}: {cause}") from None
    finally:
        unfinished.unlink(missing_ok=True)


def _findings(db: sqlite3.Connection) -> list[str]:
    findings: list[str] = []
    db.execute("BEGIN")  # All checks see one moment, though the daemon goes on writing.
    for check in (_bad_pages, _changed_bodies, _broken_deliveries):
        try:
            for finding in check(db):
                findings.append(finding)
        except sqlite3.DatabaseError as error:
            findings.append(damage.finding if (damage := damage_in(error)) else str(error))
        if findings:
            break
    db.rollback()
    return findings[:MAX_FINDINGS]


def _bad_pages(db: sqlite3.Connection) -> Iterator[str]:
    for (text,) in db.execute(f"PRAGMA integrity_check({MAX_FINDINGS})"):
        yield from (line for line in text.splitlines() if line != "ok" and not line.startswith("***"))


def _changed_bodies(db: sqlite3.Connection) -> Iterator[str]:
    if db.execute("PRAGMA user_version").fetchone()[0] < 2:  # Format 1 has no checksums.
        return
    for number, heading, body, checksum in db.execute("SELECT id, heading, body, checksum FROM bulletins"):
        if has_changed(body, checksum):
            yield f"bulletin {number} ({heading or 'no heading'}) has changed on the disk"


def _broken_deliveries(db: sqlite3.Connection) -> Iterator[str]:
    query = """
        SELECT destination, pending, (
            SELECT count(*) FROM deliveries JOIN bulletins AS b ON b.id = bulletin
            JOIN recipes AS r ON r.id = deliveries.recipe WHERE lane = lanes.id
        ) AS found
        FROM lanes WHERE pending != found
    """
    for destination, pending, found in db.execute(query):
        yield f"a queue of {destination} should hold {pending} deliveries, and holds {found}"
