from contextlib import closing

import pytest

from ingestd.gts.heading_search import from_glob
from ingestd.spool import bulletins
from ingestd.spool.database import connect
from ingestd.spool.search import BLOCK, HeadingSearch, close_blocks, find


@pytest.fixture
def db(tmp_path):
    with closing(connect(tmp_path, create=True)) as db:
        yield db


def store(db, *headings, rebuilt=0):
    bulletins.add(
        db, [bulletins.BulletinRow(0, "rth", each, "BUFR", "", "[]", rebuilt, b"") for each in headings]
    )


def test_a_repeated_search_follows_what_comes_and_goes(db):
    search = HeadingSearch()

    def found(text):
        return [row[0] for row in search.find(db, text, 3)]

    assert found("OKPR") == []
    store(db, "ISMD01 OKPR", "ISMD01 EDZW", "IUSD01 OKPR", "")
    store(db, "ISMD01 OKPR", rebuilt=1)
    bulletins.add_copies(db, [(5, 1, 5)])
    assert (found("OKPR"), found("")) == ([3, 1], [4, 3, 2])
    store(db, "ISND01 OKPR", "ISID01 OKPR")
    assert (found("OKPR"), found("")) == ([7, 6, 3], [7, 6, 4])
    db.execute("DELETE FROM bulletins WHERE id < 7")
    assert found("OKPR") == [7]


def test_a_repeated_search_does_not_read_the_spool_again(db):
    store(db, *["ISMD01 OKPR"] * 5000)
    search, steps = HeadingSearch(), []
    db.set_progress_handler(lambda: steps.append(1), 1)
    assert search.find(db, "EGRR", 50) == []
    first = len(steps)
    assert search.find(db, "EGRR", 50) == []
    assert len(steps) - first < 500 < 5000 < first


@pytest.mark.parametrize("indexed", [0, BLOCK, 3 * BLOCK])
def test_a_search_finds_the_same_however_much_is_indexed(db, indexed):
    headings = [
        f"IS{'MN'[number % 2]}D01 {'EDZW' if number % 97 else 'OKPR'} 211200" for number in range(3 * BLOCK)
    ]
    bulletins.add(
        db,
        [
            bulletins.BulletinRow(n, "rth", each, "BUFR", "", "[]", 0, b"")
            for n, each in enumerate(headings, 1)
        ],
    )
    close_blocks(db, 0, indexed)
    wanted = list(range(1, 3 * BLOCK, 2 * 97))
    assert list(find(db, from_glob("ism* okpr"))) == wanted
    assert list(find(db, from_glob("ISM* OKPR"), wanted[2], wanted[-3], newest_first=True)) == wanted[-3:1:-1]
    bulletins.delete(db, range(2, 2 * BLOCK + 5))
    assert list(find(db, from_glob("ISM* OKPR"))) == [1, *(each for each in wanted if each >= 2 * BLOCK + 5)]
