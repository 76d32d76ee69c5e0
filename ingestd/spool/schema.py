"""The spool's tables, and the scripts that bring an older format up to date."""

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

FORMAT_2 = """
-- From this format on, `bulletins.rebuilt` can be any number: see `BulletinRow`.

-- Where each bulletin came from: see `Provenance`.
ALTER TABLE bulletins ADD COLUMN place TEXT NOT NULL DEFAULT '';
ALTER TABLE bulletins ADD COLUMN wis2 TEXT NOT NULL DEFAULT '';
ALTER TABLE quarantine ADD COLUMN place TEXT NOT NULL DEFAULT '';
ALTER TABLE quarantine ADD COLUMN wis2 TEXT NOT NULL DEFAULT '';
ALTER TABLE segments ADD COLUMN place TEXT NOT NULL DEFAULT '';
ALTER TABLE segments ADD COLUMN wis2 TEXT NOT NULL DEFAULT '';

-- The CRC-32 of the body, since SQLite cannot tell that a disk has changed it. NULL in rows of format 1.
ALTER TABLE bulletins ADD COLUMN checksum INTEGER;

-- The first copy, and what the copies so far were owed as. Both are NULL in rows of format 1.
ALTER TABLE fingerprints ADD COLUMN bulletin INTEGER;
ALTER TABLE fingerprints ADD COLUMN target_set INTEGER;
ALTER TABLE new_fingerprints ADD COLUMN bulletin INTEGER;
ALTER TABLE new_fingerprints ADD COLUMN target_set INTEGER;
CREATE TABLE target_sets (id INTEGER PRIMARY KEY, targets TEXT NOT NULL);

-- The later copies of a bulletin, by the source and place that brought them.
CREATE TABLE repeats (
    bulletin INTEGER NOT NULL,
    source TEXT NOT NULL,
    place TEXT NOT NULL,
    received REAL NOT NULL,     -- of the last
    copies INTEGER NOT NULL,
    PRIMARY KEY (bulletin, source, place)
) WITHOUT ROWID;

-- Destinations whose deliveries a command has dropped, and which the daemon must therefore restart.
CREATE TABLE restarts (destination TEXT PRIMARY KEY) WITHOUT ROWID;

-- The rows of `bulletins` that the daemon made from another. A row goes when either bulletin goes.
CREATE TABLE copies (
    copy INTEGER PRIMARY KEY,
    original INTEGER NOT NULL,
    attempt INTEGER NOT NULL    -- 0 for a portion; else it tells resends and retries apart
);
CREATE INDEX copies_of_original ON copies (original);
ALTER TABLE quarantine ADD COLUMN bulletin INTEGER;
CREATE INDEX quarantine_of_bulletin ON quarantine (bulletin) WHERE bulletin IS NOT NULL;

-- What became of each delivery. Those of a copy stand under its original.
CREATE TABLE outcomes (
    bulletin INTEGER NOT NULL,
    attempt INTEGER NOT NULL,
    lane INTEGER NOT NULL,
    recipe INTEGER NOT NULL,
    outcome INTEGER NOT NULL,   -- an `Outcome`
    time REAL NOT NULL,
    PRIMARY KEY (bulletin, attempt, lane, recipe)
) WITHOUT ROWID;

-- The indexes for searches: see the modules `search` and `stations`.
CREATE TABLE heading_blocks (
    block INTEGER PRIMARY KEY, oldest REAL NOT NULL, newest REAL NOT NULL, headings TEXT NOT NULL
);
CREATE TABLE reports (
    block INTEGER NOT NULL,
    platform TEXT NOT NULL COLLATE NOCASE,
    bulletin INTEGER NOT NULL,
    kind TEXT NOT NULL,
    time INTEGER NOT NULL,
    is_nil INTEGER NOT NULL,
    PRIMARY KEY (block, platform, bulletin, kind, time, is_nil)
) WITHOUT ROWID;

-- What came in the last days, from which the daemon knows what is usual: see the module `history`.
CREATE TABLE heading_history (
    cccc TEXT NOT NULL,
    ttaaii TEXT NOT NULL,
    source TEXT NOT NULL,       -- of the last arrival
    newest INTEGER NOT NULL,
    times BLOB NOT NULL,
    delays BLOB NOT NULL,
    PRIMARY KEY (cccc, ttaaii)
);
CREATE TABLE station_history (
    platform TEXT NOT NULL,
    kind TEXT NOT NULL,
    latitude REAL,
    longitude REAL,
    newest INTEGER NOT NULL,
    times BLOB NOT NULL,
    PRIMARY KEY (platform, kind)
);
"""

MIGRATIONS = (FORMAT_1, FORMAT_2)
"""Script n takes a spool from format n to n + 1. Add to the end; never change one that was released."""
FORMAT = len(MIGRATIONS)
