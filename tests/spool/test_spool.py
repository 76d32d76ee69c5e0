import sqlite3
from contextlib import closing

import pytest

from ingestd.spool import checkpoints, duplicates, schema
from ingestd.spool.ages import Cutoff
from ingestd.spool.database import SpoolError, connect
from ingestd.spool.duplicates import DuplicateHistory, fingerprint
from ingestd.spool.spool import Spool, WriteError
from ingestd.spool.sql import in_runs


@pytest.fixture
def db(tmp_path):
    with closing(connect(tmp_path, create=True)) as db:
        yield db


def admit(history, fingerprints, now, window):
    """For each, whether it is the first within the window. Those are remembered."""
    firsts = []
    for each in fingerprints:
        firsts.append(not history.look_up([each], now, window))
        if firsts[-1]:
            history.remember({each: (now, None, None)})
    return firsts


def test_commits_are_synced(db):
    assert db.execute("SELECT * FROM pragma_journal_mode, pragma_synchronous").fetchone() == ("wal", 2)


def test_a_spool_from_a_newer_release_is_refused_untouched(tmp_path):
    with closing(connect(tmp_path, create=True)) as db:
        db.execute(f"PRAGMA user_version = {schema.FORMAT + 1}")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(SpoolError, match="newer release"):
        Spool(tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_migration_is_applied_once_and_keeps_the_data(db, tmp_path, monkeypatch):
    checkpoints.write(db, {"me": {"key": b"kept"}})
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, "CREATE TABLE later (x)"))
    monkeypatch.setattr(schema, "FORMAT", schema.FORMAT + 1)
    with pytest.raises(SpoolError, match="older format"):
        connect(tmp_path)
    for _ in range(2):
        connect(tmp_path, create=True).close()
    assert (db.execute("SELECT * FROM later").fetchall(), checkpoints.read(db, "me", "key")) == ([], b"kept")


def test_a_file_that_is_no_database_gets_one_line(tmp_path):
    (tmp_path / "spool.db").write_bytes(b"not a database " * 100)
    with pytest.raises(SpoolError, match=r"cannot open the spool .* not a database"):
        Spool(tmp_path)


async def test_a_failed_commit_leaves_no_trace_in_the_history(tmp_path):
    def admit_and_fail(store):
        admit(store.duplicates, [b"one"], 100, 10)
        raise sqlite3.OperationalError("database or disk is full")

    with closing(Spool(tmp_path)) as spool:
        with pytest.raises(WriteError):
            await spool.write(admit_and_fail)
        assert await spool.write(lambda store: admit(store.duplicates, [b"one"], 100, 10)) == [True]


@pytest.mark.parametrize("merge_at", [1, 1000])
def test_a_repeat_is_known_within_the_window_and_after_a_restart(db, monkeypatch, merge_at):
    monkeypatch.setattr(duplicates, "MERGE_AT", merge_at)
    assert admit(DuplicateHistory(db), [b"a", b"b", b"a"], now=100, window=10) == [True, True, False]
    history = DuplicateHistory(db)
    assert admit(history, [b"a", b"c"], now=109, window=10) == [False, True]
    assert admit(history, [b"a", b"c"], now=111, window=10) == [True, False]
    assert admit(history, [b"a"], now=112, window=10) == [False]


def test_the_history_forgets_what_is_old_or_does_not_fit(db):
    history = DuplicateHistory(db)
    for second in range(100):
        admit(history, [b"%d" % second], second, 1000)
    history.forget(Cutoff(20, 1000), size=1 << 20)
    assert admit(history, [b"19", b"20"], 100, 1000) == [True, False]
    history.forget(Cutoff(20, 1000), size=10 * duplicates.ROW_SIZE)
    assert admit(history, [b"80", b"99"], 100, 1000) == [True, False]


def test_a_fingerprint_ignores_line_ends_only_in_text():
    heading = "SMUK01 EGRR 090900"
    text = fingerprint(heading, "text", b"A 1\r\r\nB 2=")
    assert text == fingerprint(heading, "text", b"A 1 \n\nB 2=\n")
    assert text != fingerprint(heading, "text", b"A 1\r\r\nB 3=")
    assert text != fingerprint(heading + " CCA", "text", b"A 1\r\r\nB 2=")
    assert fingerprint(heading, "BUFR", b"BUFR\r\n7777") != fingerprint(heading, "BUFR", b"BUFR\n\n7777")


def test_checkpoints_are_paged_by_prefix_and_take_any_file_name(db):
    checkpoints.write(
        db, {"me": {"a/1": b"1", "a/\udcff": b"2", "a/3": b"", "b": b"4"}, "you": {"a/2": b"5"}}
    )
    checkpoints.write(db, {"me": {"a/1": None}})
    assert checkpoints.page(db, "me", "a/", "", 1) == {"a/3": b""}
    assert checkpoints.page(db, "me", "a/", "a/3", 9) == {"a/\udcff": b"2"}


@pytest.mark.parametrize("count", [0, 1, 7, 512, 1500])
def test_runs_cover_all_rows_in_order(count):
    assert [row for run in in_runs(range(count)) for row in run] == list(range(count))
