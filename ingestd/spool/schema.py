"""The spool's tables, its format version, and how it is opened."""

import sqlite3
from contextlib import closing
from pathlib import Path

FILE_NAME = "spool.db"

FORMAT_1 = """
CREATE TABLE bulletins (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    received REAL NOT NULL,
    source TEXT NOT NULL,
    heading TEXT NOT NULL,      -- empty if there is none
    form TEXT NOT NULL,
    sequence TEXT NOT NULL,     -- empty if there is none
    tables TEXT NOT NULL,       -- JSON list of the table_messages that came before it in its stream
    rebuilt INTEGER NOT NULL,   -- 1 if the daemon made it: joined, cut for decoding, or retried
    body BLOB NOT NULL
);
CREATE INDEX bulletins_with_tables ON bulletins (tables) WHERE tables != '[]';

-- A lane is one first-in, first-out queue of a destination.
CREATE TABLE lanes (
    id INTEGER PRIMARY KEY,
    destination TEXT NOT NULL,
    priority INTEGER NOT NULL,
    decoded INTEGER NOT NULL,
    pending INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE recipes (id INTEGER PRIMARY KEY, recipe TEXT NOT NULL);
CREATE TABLE deliveries (
    lane INTEGER NOT NULL,
    id INTEGER NOT NULL,
    bulletin INTEGER NOT NULL,
    recipe INTEGER NOT NULL,
    counted INTEGER NOT NULL,   -- 1 for the one delivery whose decoding shows in the metrics
    PRIMARY KEY (lane, id)
) WITHOUT ROWID;
CREATE INDEX deliveries_of_bulletin ON deliveries (bulletin);

CREATE TABLE quarantine (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time REAL NOT NULL,
    reason TEXT NOT NULL,
    detail TEXT NOT NULL,
    received REAL NOT NULL,
    source TEXT NOT NULL,
    heading TEXT NOT NULL,
    form TEXT NOT NULL,
    stage TEXT NOT NULL,        -- framing, decoding or delivery: where a retry starts
    destination TEXT,
    send TEXT,
    tables TEXT NOT NULL,
    origin TEXT UNIQUE,         -- keeps out a second report of the same failure
    data BLOB NOT NULL
);
CREATE INDEX quarantine_with_tables ON quarantine (tables) WHERE tables != '[]';
CREATE TABLE quarantine_counts (reason TEXT PRIMARY KEY, items INTEGER NOT NULL) WITHOUT ROWID;
CREATE TRIGGER quarantine_added AFTER INSERT ON quarantine BEGIN
    INSERT INTO quarantine_counts VALUES (new.reason, 1) ON CONFLICT (reason) DO UPDATE SET items = items + 1;
END;
CREATE TRIGGER quarantine_removed AFTER DELETE ON quarantine BEGIN
    UPDATE quarantine_counts SET items = items - 1 WHERE reason = old.reason;
END;

-- What the command line asks of the daemon.
CREATE TABLE retries (item INTEGER PRIMARY KEY);
CREATE TABLE resends (
    id INTEGER PRIMARY KEY, bulletin INTEGER NOT NULL, destination TEXT NOT NULL, send TEXT
);

CREATE TABLE fingerprints (fingerprint BLOB, seen REAL, PRIMARY KEY (fingerprint, seen)) WITHOUT ROWID;
CREATE TABLE new_fingerprints (fingerprint BLOB NOT NULL, seen REAL NOT NULL);

CREATE TABLE table_messages (id INTEGER PRIMARY KEY AUTOINCREMENT, digest BLOB UNIQUE, message BLOB NOT NULL);
CREATE TABLE streams (name TEXT PRIMARY KEY, tables TEXT NOT NULL, changed REAL NOT NULL) WITHOUT ROWID;

CREATE TABLE segments (
    heading TEXT NOT NULL,      -- without the Pxx
    bbb TEXT NOT NULL,
    received REAL NOT NULL,
    source TEXT NOT NULL,
    tables TEXT NOT NULL,
    body BLOB NOT NULL,
    PRIMARY KEY (heading, bbb)
);

CREATE TABLE notes (owner TEXT NOT NULL, key BLOB NOT NULL, value BLOB NOT NULL, PRIMARY KEY (owner, key))
    WITHOUT ROWID;
"""

MIGRATIONS = (FORMAT_1,)
"""Script n takes a spool from format n to n + 1. Add to the end; never change one that was released."""
FORMAT = len(MIGRATIONS)


class SpoolError(Exception):
    """The spool cannot be used. The text is for the operator."""


class NoRoomError(SpoolError):
    """The disk has no room even for what it takes to open the spool."""


def connect(state_dir: Path, *, create: bool = False) -> sqlite3.Connection:
    """A connection in autocommit mode. Only the daemon may `create` the spool, or bring it up to date."""
    file = state_dir / FILE_NAME
    try:
        if not (create or file.exists()):
            raise SpoolError(f"there is no spool in {state_dir}; name the daemon's --config or --state-dir")
        if file.exists() and file.with_name(f"{FILE_NAME}-wal").exists():
            # To close a connection that can write would fold the log of a newer release into its database.
            with closing(sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True, timeout=30)) as db:
                _known_format(db, file)
        db = sqlite3.connect(file, timeout=30, isolation_level=None, check_same_thread=False)
        try:
            _prepare(db, file, create)
        except (sqlite3.Error, SpoolError):
            db.close()
            raise
    except (sqlite3.Error, OSError) as error:
        unwritable = getattr(error, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR"))
        raise (NoRoomError if unwritable else SpoolError)(f"cannot open the spool {file}: {error}") from None
    return db


def _known_format(db: sqlite3.Connection, file: Path) -> int:
    found: int = db.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise SpoolError(f"{file} has format {found}, from a newer release; this one reads up to {FORMAT}")
    return found


def _prepare(db: sqlite3.Connection, file: Path, create: bool) -> None:
    found = _known_format(db, file)
    if found < FORMAT and not create:
        raise SpoolError(f"{file} has the older format {found}; start the daemon once to bring it up to date")
    if found == 0:
        db.executescript("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL")
    db.executescript(
        """
        PRAGMA synchronous = FULL;
        PRAGMA secure_delete = OFF;
        PRAGMA temp_store = MEMORY;
        PRAGMA cache_size = -6000;
        PRAGMA journal_size_limit = 8388608;
        """
    )
    for version, script in enumerate(MIGRATIONS[found:], found + 1):
        db.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {version}; COMMIT")
