"""Opens the spool's database, runs transactions on it, and tells its faults apart."""

import fcntl
import os
import select
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ingestd.spool import schema

FILE_NAME = "spool.db"
LOCK_TIMEOUT_SECONDS = 30.0
_LOCK_POLL_SECONDS = 0.002


class SpoolError(Exception):
    """The spool cannot be used. The text is for the operator."""


class NoRoomError(SpoolError):
    """The disk has no room even for what it takes to open the spool."""


class DamagedError(SpoolError):
    """The file is not as it was written. The text names the cure."""

    def __init__(self, finding: object) -> None:
        super().__init__(f"the spool is damaged ({finding}); stop the daemon and run `ingestd spool repair`")
        self.finding = str(finding)


class LockedError(SpoolError):
    """Another program has kept us from writing for too long."""

    def __init__(self) -> None:
        super().__init__("another program holds a lock on the spool; `fuser spool.db` in its folder names it")


class Database(sqlite3.Connection):
    """A connection to a spool, which knows its folder."""

    state_dir: Path
    found_format: int
    """The format that the file had before this connection brought it up to date."""


def connect(state_dir: Path, *, create: bool = False) -> Database:
    """A connection in autocommit mode. Only the daemon may `create` the spool, or bring it up to date."""
    file = state_dir / FILE_NAME
    with _opening(file):
        if create and not file.exists():
            make_empty(file)
        if not file.exists() or file.with_name(f"{FILE_NAME}-wal").exists():
            # To close a connection that can write would fold the log of a newer release into its database.
            connect_to_read(state_dir).close()
        _check_not_empty(file)
        db = sqlite3.connect(
            file, LOCK_TIMEOUT_SECONDS, isolation_level=None, check_same_thread=False, factory=Database
        )
        db.state_dir = state_dir
        try:
            _prepare(db, file, create)
        except BaseException:
            db.close()
            raise
    return db


def connect_to_read(state_dir: Path) -> sqlite3.Connection:
    """A connection that cannot write, to a spool of this format or an older one."""
    file = state_dir / FILE_NAME
    with _opening(file):
        if not file.exists():
            raise SpoolError(f"there is no spool in {state_dir}; name the daemon's --config or --state-dir")
        _check_not_empty(file)
        db = sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", LOCK_TIMEOUT_SECONDS, uri=True)
        try:
            _format_of(db, file)
        except BaseException:
            db.close()
            raise
    return db


def make_empty(file: Path) -> None:
    """Make a new spool. It gets its name only when it is whole, so an empty file is always damage."""
    unfinished = file.with_name(f"{file.name}.new")
    for leftover in file.parent.glob(f"{unfinished.name}*"):
        leftover.unlink()
    with closing(sqlite3.connect(unfinished, isolation_level=None)) as db:
        db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        scripts = ";".join(schema.MIGRATIONS)
        db.executescript(f"BEGIN; {scripts}; PRAGMA user_version = {schema.FORMAT}; COMMIT")
        db.execute("PRAGMA journal_mode = WAL").fetchall()
    for suffix in ("-wal", "-shm"):  # They belong to a spool that was deleted.
        file.with_name(file.name + suffix).unlink(missing_ok=True)
    put_in_place(unfinished, file)


def put_in_place(finished: Path, file: Path) -> None:
    """Rename a file, so that the new name survives a power cut."""
    finished.replace(file)
    with _descriptor_of(file.parent) as folder:
        os.fsync(folder)


@contextmanager
def transaction(db: Database) -> Iterator[None]:
    with only_writer(db):
        db.execute("BEGIN IMMEDIATE")
        try:
            yield
            db.execute("COMMIT")
        finally:
            if db.in_transaction:
                db.execute("ROLLBACK")


@contextmanager
def only_writer(db: Database) -> Iterator[None]:
    """Keep our other processes from writing or checkpointing. Raises `LockedError`.

    SQLite's own locks let one connection checkpoint the log while another commits. Before version 3.51.3
    that can corrupt the database: SQLite's notes on WAL call it the WAL-reset bug.
    """
    with _descriptor_of(db.state_dir) as folder:
        deadline = time.monotonic() + LOCK_TIMEOUT_SECONDS
        while True:
            try:
                fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise LockedError from None
                select.select([], [], [], _LOCK_POLL_SECONDS)  # Under libfaketime, time.sleep fails.
        try:
            yield
        finally:
            fcntl.flock(folder, fcntl.LOCK_UN)  # A worker that is being started shares the descriptor.


def damage_in(error: BaseException) -> DamagedError | None:
    """The damage that an error shows, if it shows any."""
    if isinstance(error, DamagedError):
        return error
    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, map(damage_in, error.exceptions)), None)
    if isinstance(error, sqlite3.OperationalError) and str(error).startswith("Could not decode"):
        return DamagedError("a text in it is not UTF-8")
    return DamagedError(error) if _code_of(error).startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) else None


def is_lock(error: BaseException) -> bool:
    return isinstance(error, LockedError) or _code_of(error).startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))


def _code_of(error: BaseException) -> str:
    return getattr(error, "sqlite_errorname", "")


@contextmanager
def _descriptor_of(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def _opening(file: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        if damage_in(error):
            raise DamagedError(f"cannot open the spool {file}: {error}") from None
        if is_lock(error):
            raise LockedError from None
        unwritable = _code_of(error).startswith(("SQLITE_FULL", "SQLITE_IOERR"))
        raise (NoRoomError if unwritable else SpoolError)(f"cannot open the spool {file}: {error}") from None


def _check_not_empty(file: Path) -> None:
    """SQLite would take an empty file for a new database, and delete the log beside it."""
    if not file.stat().st_size:
        raise DamagedError(f"{file} is empty")


def _format_of(db: sqlite3.Connection, file: Path) -> int:
    found: int = db.execute("PRAGMA user_version").fetchone()[0]
    if found > schema.FORMAT:
        newest = f"this one reads up to {schema.FORMAT}"
        raise SpoolError(f"{file} has format {found}, from a newer release; {newest}")
    if found < 1:
        raise DamagedError(f"{file} holds no spool")
    return found


def _prepare(db: Database, file: Path, may_migrate: bool) -> None:
    found = db.found_format = _format_of(db, file)
    if found < schema.FORMAT and not may_migrate:
        raise SpoolError(f"{file} has the older format {found}; start the daemon once to bring it up to date")
    db.executescript(
        """
        PRAGMA synchronous = FULL;
        PRAGMA secure_delete = OFF;
        PRAGMA temp_store = MEMORY;
        PRAGMA cache_size = -6000;
        PRAGMA journal_size_limit = 8388608;
        """
    )
    for version, script in enumerate(schema.MIGRATIONS[found:], found + 1):
        with only_writer(db):
            db.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {version}; COMMIT")
