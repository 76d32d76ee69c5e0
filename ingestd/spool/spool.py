"""The daemon's hold on the database: one thread that writes, and connections that read."""

import asyncio
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ingestd.spool.deliveries import Deliveries
from ingestd.spool.duplicates import DuplicateHistory
from ingestd.spool.schema import NoRoomError, connect
from ingestd.spool.sql import transaction
from ingestd.spool.state_dir import Reserve
from ingestd.spool.streams import Streams

T = TypeVar("T")


class WriteError(Exception):
    """The disk is full or failing, and nothing of the transaction was stored."""


class Store:
    """What a transaction works with. Its parts cache rows, so it is made anew after a rollback."""

    def __init__(self, db: sqlite3.Connection, last_delivery: int = 0) -> None:
        self.db = db
        self.deliveries = Deliveries(db, last_delivery)
        self.history = DuplicateHistory(db)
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
        self._store = Store(self._db)
        self._rolled_back = False
        self._writer = ThreadPoolExecutor(1, "spool-writer")
        self._searches = connect(state_dir)
        self._searcher = ThreadPoolExecutor(1, "spool-searcher")
        self.reader = connect(state_dir)
        """For short reads by key on the event loop. In WAL mode they never wait for the writer."""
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
        return await asyncio.get_running_loop().run_in_executor(self._searcher, query, self._searches)

    async def shrink(self) -> None:
        """Give some free pages back to the disk, and see whether it has room."""
        await asyncio.get_running_loop().run_in_executor(self._writer, self._shrink)

    async def look_at_disk(self) -> None:
        await asyncio.get_running_loop().run_in_executor(self._writer, self._look_at_disk)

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
        except sqlite3.OperationalError as error:
            self._rolled_back = True
            self.disk_has_room = False
            self._reserve.release()
            self._empty_log()
            raise WriteError(f"the spool cannot be written, and its disk may be full: {error}") from error
        finally:
            self.writing_since = None
        self.size, self.free = sizes
        self._look_at_disk()
        return result

    def _look_at_disk(self) -> None:
        self.disk_has_room = self.disk_has_room and self._reserve.disk_has_room()

    def _measure(self) -> tuple[int, int]:
        pages, free = self._db.execute("SELECT * FROM pragma_page_count, pragma_freelist_count").fetchone()
        return (pages - free) * self._page_size, free * self._page_size

    def _shrink(self) -> None:
        with suppress(sqlite3.OperationalError):
            self._db.executescript(f"PRAGMA incremental_vacuum({self.largest_commit // self._page_size + 1})")
            self.size, self.free = self._measure()
        self._empty_log()
        self.disk_has_room = self._reserve.disk_has_room()

    def _empty_log(self) -> None:
        with suppress(sqlite3.OperationalError):
            self._db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
