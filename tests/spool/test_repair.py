"""Each page of a spool is damaged in turn: the repair keeps the rest, and accounts for what it cannot."""

import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ingestd.model import Target
from ingestd.spool import bulletins
from ingestd.spool.check import find_damage
from ingestd.spool.database import connect, transaction
from ingestd.spool.deliveries import Deliveries
from ingestd.spool.repair import repair

PAGE = 4096
TARGETS = [Target(2, "broker", "flat", True, "{}"), Target(2, "neighbour", "raw", False, '{"send":"raw"}')]
COUNT = 400


def body(number):
    return random.Random(number).randbytes(9000 if number % 100 == 0 else 60)


def fill(db, numbers):
    rows = [bulletins.BulletinRow(1e9 + n, "rth", f"H{n}", "binary", "", "[]", 0, body(n)) for n in numbers]
    with transaction(db):
        Deliveries(db, 0).add((number, TARGETS) for number in bulletins.add(db, rows))


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    with closing(connect(folder, create=True)) as db:
        fill(db, range(1, COUNT + 1))
    return (folder / "spool.db").read_bytes()


def repaired(folder, content):
    """The result, the bulletins kept, and those that are still owed to each destination."""
    folder.mkdir(exist_ok=True)
    (folder / "spool.db").write_bytes(content)
    result = repair(folder)
    assert find_damage(folder) == []
    assert result.damaged_file.read_bytes() == content
    with closing(connect(folder)) as db:
        kept = dict(db.execute("SELECT id, body FROM bulletins"))
        owed = """
            SELECT bulletin FROM deliveries JOIN lanes ON lanes.id = lane WHERE destination = ?1
            UNION SELECT bulletin FROM resends WHERE destination IN (?1, '')
        """
        for name in ("broker", "neighbour"):
            assert {number for (number,) in db.execute(owed, (name,))} == set(kept)
    assert all(data == body(number) for number, data in kept.items())
    return result, kept


@pytest.mark.slow
@pytest.mark.parametrize("fill_with", [bytes, random.Random(1).randbytes], ids=["zeros", "noise"])
def test_one_bad_page_costs_only_its_own_rows(sound, tmp_path, fill_with):
    losses = []
    for page in range(len(sound) // PAGE):
        content = sound[: page * PAGE] + fill_with(PAGE) + sound[(page + 1) * PAGE :]
        result, kept = repaired(tmp_path / str(page), content)
        losses.append(lost := COUNT - len(kept))
        assert result.lost_deliveries == ({"broker": lost, "neighbour": lost} if lost else {}), page
        assert bool(lost) == bool(result.gaps or result.quarantined)
    assert 0 < max(losses) < 50
    assert sum(losses) < COUNT + 20, "no page but a bulletin's own costs that bulletin"


def test_a_file_that_is_cut_short_keeps_its_start(sound, tmp_path):
    result, kept = repaired(tmp_path, sound[: -12 * PAGE - 100])
    assert 0 < len(kept) < COUNT
    assert "bulletins" in result.damaged_tables


def test_deliveries_that_are_lost_without_trace_are_counted_too(sound, tmp_path):
    result, kept = repaired(tmp_path, sound[: -20 * PAGE])
    lost = COUNT - len(kept)
    assert lost > 100
    assert result.lost_deliveries == {"broker": lost, "neighbour": lost}
    assert result.gaps[-1].before is None


def test_a_lost_page_is_counted_though_older_bulletins_are_not_owed(sound, tmp_path):
    (tmp_path / "spool.db").write_bytes(sound)
    with closing(connect(tmp_path)) as db, transaction(db):
        db.execute("DELETE FROM deliveries WHERE bulletin <= 200")
        db.execute("UPDATE lanes SET pending = 200")
    content = bytearray((tmp_path / "spool.db").read_bytes())
    start = content.index(body(350)) // PAGE * PAGE
    content[start : start + PAGE] = bytes(PAGE)
    (tmp_path / "spool.db").write_bytes(content)
    result = repair(tmp_path)
    assert result.lost_deliveries["broker"] == COUNT - result.bulletins > 0


def test_one_changed_byte_is_found_and_that_bulletin_is_quarantined(sound, tmp_path):
    content = sound.replace(body(7), body(7)[:-1] + b"?")
    (tmp_path / "spool.db").write_bytes(content)
    assert find_damage(tmp_path) == ["bulletin 7 (H7) has changed on the disk"]
    result, kept = repaired(tmp_path, content)
    assert (result.quarantined, set(range(1, COUNT + 1)) - set(kept)) == (1, {7})


def test_what_only_the_log_holds_is_kept(sound, tmp_path):
    (running := tmp_path / "running").mkdir()
    (running / "spool.db").write_bytes(sound)
    with closing(connect(running)) as db:
        fill(db, range(COUNT + 1, COUNT + 4))
        (crashed := tmp_path / "crashed").mkdir()
        shutil.copy(running / "spool.db-wal", crashed)
    result, kept = repaired(crashed, sound[:PAGE] + bytes(PAGE) + sound[2 * PAGE :])
    assert len(kept) == COUNT + 3
    assert result.damaged_file.with_name(f"{result.damaged_file.name}-wal").exists()


def test_format_1_is_repaired_even_without_its_first_page(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.tar.gz"), tmp_path)
    file = tmp_path / "state/spool.db"

    def contents():
        with closing(sqlite3.connect(file)) as db:
            kept = ["deliveries", "notes", "table_messages", "streams", "quarantine_counts", "resends"]
            queries = [f"SELECT * FROM {name}" for name in kept] + ["SELECT id, heading, body FROM bulletins"]
            return [db.execute(query).fetchall() for query in queries]

    before = contents()
    assert find_damage(file.parent) == []
    file.write_bytes(bytes(PAGE) + file.read_bytes()[PAGE:])
    assert find_damage(file.parent)
    assert repair(file.parent).damaged_tables == []
    assert contents() == before
