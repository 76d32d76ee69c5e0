"""The daemon's hold on the database: one thread that writes, and connections that read."""

import asyncio
import sqlite3
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ingestd.spool.database import (
    LockedError,
    NoRoomError,
    SpoolError,
    connect,
    damage_in,
    is_lock,
    only_writer,
    transaction,
)
from ingestd.spool.deliveries import Deliveries
from ingestd.spool.duplicates import DuplicateHistory
from ingestd.spool.state_dir import Reserve
from ingestd.spool.streams import Streams

T = TypeVar("T")


class WriteError(Exception):
    """Nothing of a transaction was stored: the disk is full or failing, or the spool is locked or damaged."""


class Store:
    """What a transaction works with. Its parts cache rows, so it is made anew after a rollback."""

    def __init__(self, db: sqlite3.Connection, last_delivery: int = 0) -> None:
        self.db = db
        self.deliveries = Deliveries(db, last_delivery)
        self.duplicates = DuplicateHistory(db)
        self.streams = Streams(db)


class Spool:
    """The open database, with the one thread that writes to it."""

    def __init__(self, state_dir: Path) -> None:
        """Raises `SpoolError`."""
        self._reserve = Reserve(state_dir)
        try:
            self._db = connect(state_dir, create=True)
        except NoRoomError:
            self._reserve.release()
            self._db = connect(state_dir, create=True)
        try:
            self._store = Store(self._db)
        except sqlite3.DatabaseError as error:
            self._db.close()
            raise damage_in(error) or error from None
        self.found_format = self._db.found_format
        self._rolled_back = False
        self._writer = ThreadPoolExecutor(1, "spool-writer")
        self._searches = connect(state_dir)
        self._searcher = ThreadPoolExecutor(1, "spool-searcher")
        self.reader = connect(state_dir)
        """For short reads by key on the event loop. In WAL mode they never wait for the writer."""
        self.damage: str | None = None
        """What is wrong and how to mend it, once damage has been met."""
        self.is_locked = False
        """The last write failed because another program held a lock."""
        self.writing_since: float | None = None
        (self._page_size,) = self._db.execute("PRAGMA page_size").fetchone()
        self.size, self.free = self._measure()
        """Bytes of the file that are in use and not, as of the last commit."""
        self.disk_has_room = self._reserve.disk_has_room()
        self.largest_commit = max(self._reserve.size // 4, 1 << 16)
        """The log must stay small enough for the reserve to take it up."""
        self._db.execute(f"PRAGMA wal_autocheckpoint = {self.largest_commit // self._page_size + 1}")

    async def write(self, change: Callable[[Store], T]) -> T:
        """Run `change` as one transaction, and return once it is on disk. Raises `WriteError`."""
        return await asyncio.get_running_loop().run_in_executor(self._writer, self._commit, change)

    async def search(self, query: Callable[[sqlite3.Connection], T]) -> T:
        """For reads that may take long."""
        try:
            return await asyncio.get_running_loop().run_in_executor(self._searcher, query, self._searches)
        except Exception as error:
            self.notice_damage(error)
            raise

    async def shrink(self) -> None:
        """Give some free pages back to the disk, and see whether it has room."""
        await asyncio.get_running_loop().run_in_executor(self._writer, self._shrink)

    async def look_at_disk(self) -> None:
        await asyncio.get_running_loop().run_in_executor(self._writer, self._look_at_disk)

    def notice_damage(self, error: BaseException) -> bool:
        """Whether the error shows that the spool is damaged. If so, `damage` is set from now on."""
        damage = damage_in(error)
        if damage and not self.damage:
            self.damage = str(damage)
        return damage is not None

    @contextmanager
    def noticing_damage(self) -> Iterator[None]:
        """Ends the block quietly if it meets damage, which `damage` then names."""
        try:
            yield
        except Exception as error:
            if not self.notice_damage(error):
                raise

    def close(self) -> None:
        self._searcher.shutdown(cancel_futures=True)
        self._writer.shutdown()
        for db in (self.reader, self._searches, self._db):
            db.close()

    def _commit(self, change: Callable[[Store], T]) -> T:
        self.writing_since = time.monotonic()
        try:
            if self._rolled_back:
                self._store = Store(self._db, self._store.deliveries.last_id)
                self._rolled_back = False
            with transaction(self._db):
                result = change(self._store)
                sizes = self._measure()
        except (sqlite3.DatabaseError, SpoolError, OSError) as error:
            self._rolled_back = True
            if self.notice_damage(error):
                raise WriteError(self.damage) from error
            self.is_locked = is_lock(error)
            if self.is_locked:
                raise WriteError(str(LockedError())) from error
            if not isinstance(error, sqlite3.OperationalError | OSError):
                raise
            self.disk_has_room = False
            self._reserve.release()
            self._empty_log()
            raise WriteError(f"the spool cannot be written, and its disk may be full: {error}") from error
        finally:
            self.writing_since = None
        self.size, self.free = sizes
        self.is_locked = False
        self._look_at_disk()
        return result

    def _look_at_disk(self) -> None:
        self.disk_has_room = self.disk_has_room and self._reserve.disk_has_room()

    def _measure(self) -> tuple[int, int]:
        pages, free = self._db.execute("SELECT * FROM pragma_page_count, pragma_freelist_count").fetchone()
        return (pages - free) * self._page_size, free * self._page_size

    def _shrink(self) -> None:
        with suppress(sqlite3.DatabaseError, LockedError, OSError), only_writer(self._db):
            self._db.executescript(f"PRAGMA incremental_vacuum({self.largest_commit // self._page_size + 1})")
            self.size, self.free = self._measure()
        self._empty_log()
        self.disk_has_room = self._reserve.disk_has_room()

    def _empty_log(self) -> None:
        with suppress(sqlite3.DatabaseError, LockedError, OSError), only_writer(self._db):
            self._db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
