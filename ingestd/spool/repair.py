"""Builds a new spool from all that can be read of a damaged one, and says what was lost."""

import os
import sqlite3
import stat
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ingestd.spool import quarantine, requests, schema, unread
from ingestd.spool.bulletins import has_changed
from ingestd.spool.database import FILE_NAME, SpoolError, make_empty, put_in_place
from ingestd.spool.pages import Pages, Value

TYPES = {"INTEGER": (int,), "REAL": (int, float), "TEXT": (str,), "BLOB": (bytes, str)}
DERIVED = ("quarantine_counts", "sqlite_sequence", "heading_blocks", "reports")
"""Tables that are not copied. SQLite fills the first two, and the daemon builds the search indexes again."""
OF_A_BULLETIN = (
    *((table, "bulletin") for table in ("deliveries", "resends", "repeats", "outcomes")),
    ("copies", "copy"),
    ("copies", "original"),
)


class Gap(NamedTuple):
    """Bulletins that follow each other and could not be read. A time is None where nothing bounds it."""

    after: float | None
    before: float | None


@dataclass
class Repair:
    """What a repair kept and lost."""

    damaged_file: Path
    bulletins: int = 0
    deliveries: int = 0
    lost_deliveries: Counter[str] = field(default_factory=Counter)
    """By destination: deliveries whose bulletin is gone or changed."""
    gaps: list[Gap] = field(default_factory=list)
    quarantined: int = 0
    """Bulletins whose bytes had changed."""
    owed_again: int = 0
    """Bulletins that are routed again, because it is not known what they were owed as."""
    damaged_tables: list[str] = field(default_factory=list)
    is_empty: bool = True
    """No row at all could be read."""


def repair(state_dir: Path) -> Repair:
    """Replace the spool, and keep the damaged file beside it. The caller holds the state folder's lock."""
    file, new = state_dir / FILE_NAME, state_dir / f"{FILE_NAME}.repaired"
    result = Repair(state_dir / f"{FILE_NAME}.damaged-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}")
    try:
        make_empty(new)
        with file.open("rb") as old, closing(sqlite3.connect(new, isolation_level=None)) as db:
            db.executescript("PRAGMA journal_mode = OFF; BEGIN")
            _Rebuild(Pages(old, _log_of(file)), db, result).run()
            db.executescript("PRAGMA journal_mode = WAL")
        _swap(file, new, result.damaged_file)
    except (OSError, sqlite3.OperationalError) as error:
        raise SpoolError(
            f"cannot repair {file}: {getattr(error, 'strerror', None) or error}; the repair needs as much "
            "free space as the spool takes"
        ) from None
    finally:
        new.unlink(missing_ok=True)
    return result


def _log_of(file: Path) -> Path:
    return file.with_name(f"{file.name}-wal")


def _swap(file: Path, new: Path, kept: Path) -> None:
    was = file.stat()
    new.chmod(stat.S_IMODE(was.st_mode))
    if os.geteuid() == 0:  # The daemon's user must still be able to open it.
        os.chown(new, was.st_uid, was.st_gid)
    kept.hardlink_to(file)
    if _log_of(file).exists():
        _log_of(file).rename(_log_of(kept))
    file.with_name(f"{file.name}-shm").unlink(missing_ok=True)
    put_in_place(new, file)


class _Rebuild:
    """Copies each readable row into an empty spool, and then makes the tables agree with each other."""

    def __init__(self, pages: Pages, db: sqlite3.Connection, result: Repair) -> None:
        self._pages, self._db, self._result = pages, db, result
        self._roots = _roots(pages)
        self._cut: list[int] = []
        """Bulletins of which some pages are missing."""

    def run(self) -> None:
        tables = [name for (name,) in self._db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        for table in tables:
            if table not in DERIVED and table in self._roots:
                self._copy(table)
        self._keep_counters()
        self._restore_deliveries()
        self._find_gaps()
        self._quarantine_changed()
        self._mend_deliveries()
        for table, column in OF_A_BULLETIN:
            self._db.execute(f"DELETE FROM {table} WHERE {column} NOT IN (SELECT id FROM bulletins)")
        self._db.execute("DELETE FROM notes WHERE owner = ?", (unread.OWNER,))
        self._db.execute("UPDATE lanes SET pending = (SELECT count(*) FROM deliveries WHERE lane = lanes.id)")
        self._result.bulletins, self._result.deliveries = self._count("bulletins"), self._count("deliveries")

    def _columns(self, table: str) -> dict[str, str]:
        """The name and type of each column, in the order in which a record holds them."""
        stored = self._db.execute(f"SELECT name FROM pragma_index_xinfo('{table}')").fetchall()
        types: dict[str, str] = dict(self._db.execute(f"SELECT name, type FROM pragma_table_info('{table}')"))
        return {name: types[name] for (name,) in stored} or types

    def _copy(self, table: str) -> None:
        columns, bad_before, refused = self._columns(table), len(self._pages.bad), False
        names, types = list(columns), [TYPES.get(kind, object) for kind in columns.values()]
        key = self._db.execute(f"SELECT type FROM pragma_table_info('{table}') WHERE pk").fetchall()
        for rowid, values, is_whole in self._pages.rows(self._roots[table]):
            if rowid is not None and key == [("INTEGER",)]:
                values[0] = rowid
            fits = len(values) <= len(names) and all(
                value is None or isinstance(value, kind) for value, kind in zip(values, types, strict=False)
            )
            if fits and not is_whole and table == "bulletins":
                self._cut.append(rowid or 0)
            elif not (fits and is_whole):
                refused = True
                continue
            refused |= not self._insert(table, names, values)
            self._result.is_empty = False
        if refused or len(self._pages.bad) > bad_before:
            self._result.damaged_tables.append(table)

    def _insert(self, table: str, names: list[str], values: list[Value]) -> bool:
        into = f"{table} ({','.join(names[: len(values)])}) VALUES ({','.join('?' * len(values))})"
        return bool(self._db.execute(f"INSERT OR IGNORE INTO {into}", values).rowcount)

    def _rows(self, name: str) -> Iterator[list[Value]]:
        return (values for _, values, _ in self._pages.rows(self._roots[name]))

    def _count(self, rows: str) -> int:
        return int(self._db.execute(f"SELECT count(*) FROM {rows}").fetchone()[0])

    def _keep_counters(self) -> None:
        """No id may be used twice, since other rows still name the bulletins that are gone."""
        for row in self._rows("sqlite_sequence"):
            if len(row) == 2 and isinstance(row[1], int):
                self._db.execute("DELETE FROM sqlite_sequence WHERE name = ? AND seq <= ?", row)
                absent = "NOT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = ?1)"
                self._db.execute(f"INSERT INTO sqlite_sequence SELECT ?1, ?2 WHERE {absent}", row)

    def _restore_deliveries(self) -> None:
        """The index holds all of a delivery but its recipe, so it brings back those whose row is lost."""
        for row in self._rows("deliveries_of_bulletin"):
            if len(row) == 3 and all(isinstance(value, int) for value in row):
                self._db.execute("INSERT OR IGNORE INTO deliveries VALUES (?2, ?3, ?1, 0, 0)", row)

    def _find_gaps(self) -> None:
        """The times between which bulletins are missing that were still owed, or may have been."""
        missing = "SELECT bulletin FROM deliveries"
        is_short = self._count(
            "lanes WHERE pending > (SELECT count(*) FROM deliveries WHERE lane = lanes.id)"
        )
        if is_short and "bulletins" in self._result.damaged_tables:
            # It is not known which bulletins were owed, so every run of missing ids counts.
            missing += """
                UNION SELECT id - 1 FROM bulletins WHERE id > 1
                UNION SELECT seq FROM sqlite_sequence WHERE name = 'bulletins'
            """
        query = f"""
            SELECT DISTINCT
                (SELECT received FROM bulletins WHERE id < d.bulletin ORDER BY id DESC LIMIT 1),
                (SELECT received FROM bulletins WHERE id > d.bulletin ORDER BY id LIMIT 1)
            FROM ({missing}) AS d WHERE bulletin NOT IN (SELECT id FROM bulletins) ORDER BY bulletin
        """
        self._result.gaps = list(map(Gap._make, self._db.execute(query)))
        for after, before in self._result.gaps:
            self._forget_fingerprints(after or 0, before or float("inf"))

    def _forget_fingerprints(self, since: float, until: float) -> None:
        """When the sender repeats what was lost, that must not count as a duplicate."""
        for table in ("fingerprints", "new_fingerprints"):
            self._db.execute(f"DELETE FROM {table} WHERE seen BETWEEN ? AND ?", (since - 1, until + 1))

    def _quarantine_changed(self) -> None:
        rows = self._db.execute("SELECT id, body, checksum FROM bulletins WHERE checksum NOT NULL")
        changed = {number for number, body, crc in rows if has_changed(body, crc)}
        for number in sorted(changed.union(self._cut)):
            query = "SELECT received, source, heading, form, CAST(body AS BLOB) FROM bulletins WHERE id = ?"
            for received, source, heading, form, body in self._db.execute(query, (number,)).fetchall():
                detail = "its bytes were changed on the spool's disk; ask the sender to repeat it"
                item = quarantine.Item("damaged", detail, received, source, heading, form, "framing", body)
                self._result.quarantined += len(quarantine.add(self._db, [item]))
                self._forget_fingerprints(received, received)
            self._db.execute("DELETE FROM bulletins WHERE id = ?", (number,))

    def _mend_deliveries(self) -> None:
        db = self._db
        lost = """
            SELECT coalesce(destination, '?'), count(*) FROM deliveries LEFT JOIN lanes ON lanes.id = lane
            WHERE bulletin NOT IN (SELECT id FROM bulletins) GROUP BY 1
        """
        self._result.lost_deliveries.update(dict(db.execute(lost)))
        # A queue's count also covers deliveries of which no trace is left. Some may be for bulletins that
        # were kept, and the rest are surely lost.
        untraced = """
            SELECT destination, pending - (SELECT count(*) FROM deliveries WHERE lane = lanes.id) - (
                SELECT count(*) FROM bulletins
                WHERE id NOT IN (SELECT bulletin FROM deliveries WHERE lane = lanes.id)
            ) FROM lanes
        """
        for destination, count in db.execute(untraced) if self._result.gaps else ():
            self._result.lost_deliveries += Counter({destination: max(0, count)})
        # Without its queue, a delivery may have been for any destination.
        homeless = "id IN (SELECT bulletin FROM deliveries WHERE lane NOT IN (SELECT id FROM lanes))"
        all_unknown = {"lanes", "deliveries"} <= set(self._result.damaged_tables)
        self._owe_again(requests.AS_ROUTED, "1" if all_unknown else homeless, (False, True))
        db.execute("DELETE FROM deliveries WHERE lane NOT IN (SELECT id FROM lanes)")
        broken = """
            SELECT id, destination, decoded,
                pending > (SELECT count(*) FROM deliveries WHERE lane = lanes.id),
                (SELECT min(id) FROM deliveries WHERE lane = lanes.id
                    AND recipe NOT IN (SELECT id FROM recipes))
            FROM lanes
        """
        for lane, destination, decoded, is_short, first in db.execute(broken).fetchall():
            if is_short or first:
                # The queue is owed again from its first broken delivery on, so that it stays in order.
                rest = f"deliveries WHERE lane = {lane} AND id >= {0 if is_short else first}"
                self._owe_again(
                    destination, "1" if is_short else f"id IN (SELECT bulletin FROM {rest})", [decoded]
                )
                db.execute(f"DELETE FROM {rest}")
        self._result.owed_again = self._count("bulletins WHERE id IN (SELECT bulletin FROM resends)")

    def _owe_again(self, destination: str, condition: str, decoded: Iterable[bool]) -> None:
        """Have the daemon route bulletins again. A portion or a joined set must never go out raw."""
        was_raw = "id IN (SELECT bulletin FROM deliveries JOIN lanes ON lanes.id = lane WHERE NOT decoded)"
        for each in decoded:
            fits = "1" if each else f"NOT rebuilt OR {was_raw}"
            self._db.execute(
                f"""
                INSERT INTO resends (bulletin, destination, send)
                SELECT id, ?, ? FROM bulletins WHERE ({condition}) AND ({fits})
                EXCEPT SELECT bulletin, destination, send FROM resends ORDER BY 1
                """,
                (destination, requests.ROUTED_DECODED if each else requests.ROUTED_UNDECODED),
            )


def _roots(pages: Pages) -> dict[str, int]:
    """The first page of each table and index.

    Where the list of them is damaged, an empty spool stands in: its scripts always give the same pages.
    """
    listed = {row[1]: row[3] for _, row, _ in pages.rows(1) if len(row) == 5}
    known = {name: root for name, root in listed.items() if isinstance(name, str) and isinstance(root, int)}
    roots: dict[str, int] = {}
    with closing(sqlite3.connect(":memory:")) as empty:
        empty.execute("PRAGMA auto_vacuum = INCREMENTAL")
        for version, script in enumerate(schema.MIGRATIONS, 1):
            empty.executescript(script)
            usual = dict(empty.execute("SELECT name, rootpage FROM sqlite_master WHERE rootpage"))
            stated = pages.user_version
            if not roots or (stated >= version if stated else pages.is_root(max(usual.values()))):
                roots = usual
    return roots | known
