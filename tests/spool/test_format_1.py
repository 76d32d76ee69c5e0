"""Every release must open the spool in format-1.tar.gz. Never make that file anew: add one for a new format.

The daemon wrote it from the files in its `inbox`, with the broker down for all but the first three. Then a
resend of the METAR was asked for. `later` holds what it has not yet seen.
"""

import json
import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

from ingestd.spool import schema
from tests.support.daemon import ingestd
from tests.support.messages import write_local_table
from tests.support.switch import route, table, to_broker, to_folder, watcher

AGES = ("retention", "quarantine_retention", "duplicate_window", "segment_timeout")
NOTHING_EXPIRES = table("[spool]", **dict.fromkeys(AGES, "36500d"))
OWED = {
    "gts/decoded/I/S/M/D/01/DEMO": 4,  # three flat records, and the observations of one station
    "gts/decoded/K/U/L/A/01/CWAO": 2,  # flat and named
    "gts/decoded/I/X/X/X/01/TABL": 1,
    "gts/decoded/I/S/X/X/03/POND": 1,
    "gts/raw/I/S/N/D/01/PART": 1,
    "gts/raw/S/A/X/X/01/DEMO": 1,
}


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.tar.gz"), tmp_path / "daemon")
    return tmp_path / "daemon"


def values_from(subscriber, cccc):
    ours = (each for each in subscriber.messages if "/decoded/" in each.topic and each.topic.endswith(cccc))
    return [json.loads(each.payload)["values"] for each in ours]


def test_the_daemon_carries_on_from_all_that_it_holds(daemon, broker, folder):
    (folder / "tables").mkdir()
    ends = watcher("inbox", settle=0) + to_broker(broker) + to_folder("archive", max_age=0)
    routes = route(to="broker") + route(to="archive", match="* POND", send="raw")
    with broker.subscribe() as subscriber:
        running = daemon(f'tables = ["tables"]\n{NOTHING_EXPIRES}{ends}{routes}')
        assert Counter(each.topic for each in subscriber.wait_for(sum(OWED.values()))) == OWED

        # How far a file was read, the tables that came in it, and a segment that waits.
        with (folder / "inbox/growing").open("ab") as growing:
            growing.write((folder / "later/rest-of-growing").read_bytes())
        (folder / "later/last-segment").rename(folder / "inbox/last-segment")
        assert running.wait_until(lambda: values_from(subscriber, "PART"))[0][:2] == [99, 4]
        running.wait_until(lambda: len(values_from(subscriber, "POND")) == 2)
        assert values_from(subscriber, "POND") == [[1.5], [2.5]]
        assert running.metric("ingestd_duplicates_total") == 0

        # The history of duplicates, old and new.
        for name in ("metar.txt", "synop.bufr"):
            shutil.copy(folder / "inbox" / name, folder / "inbox" / f"again-{name}")
        running.wait_for_metric("ingestd_duplicates_total", 2)
        assert running.metric("ingestd_bulletins_received_total") == 2

        listed = running.command("quarantine", "list", "--json").stdout.splitlines()
        assert sorted(json.loads(line)["reason"] for line in listed) == ["damaged", "stray", "tables"]
        write_local_table(folder / "tables")
        running.command("quarantine", "retry", "--reason", "tables")
        assert running.wait_until(lambda: values_from(subscriber, "LOCL")) == [[99, 1, 1.25]]

    (archived,) = running.wait_until(lambda: list((folder / "archive").glob("*.b")))
    assert int(archived.stem[-8:]) > 1, "the destination goes on counting its files"


@pytest.mark.parametrize("crashed", [False, True])
@pytest.mark.parametrize("command", [["run", "--http", "127.0.0.1:0"], ["quarantine", "drop", "--all"]])
def test_a_newer_format_is_refused_untouched(folder, tmp_path, command, crashed):
    state = folder / "state"
    with closing(sqlite3.connect(state / "spool.db")) as db:
        db.execute(f"PRAGMA user_version = {schema.FORMAT + 1}")
        if crashed:
            state = shutil.copytree(state, tmp_path / "with a log")

    def contents():
        return {file.name: file.read_bytes() for file in state.iterdir() if not file.name.endswith("-shm")}

    (state / "lock").touch()
    before = contents()
    refused = ingestd(*command, "--state-dir", state)
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
    assert "from a newer release" in refused.stderr
    assert contents() == before
