"""The real daemon with a spool that is damaged, emptied or locked, and the commands that look after it."""

import json
import sqlite3
from contextlib import closing

import pytest

from tests.support.switch import headed, listener, route, send, to_broker

PAGE = 4096
RECEIVED = "ingestd_bulletins_received_total"


def texts(count):
    return [headed(f"FTXX{n % 2:02} DEMO 051200", b"NUMBER %04d %b" % (n, b"X" * 200)) for n in range(count)]


@pytest.fixture
def owing(daemon, broker, port):
    """A running daemon that owes 200 bulletins to a broker that is down."""
    broker.stop()
    ingestd = daemon(listener(port) + to_broker(broker) + route(to="broker", send="raw"))
    send(port, *texts(200))
    ingestd.wait_for_metric(RECEIVED, 200)
    return ingestd


def wait_until_critical(ingestd):
    ingestd.wait_until(lambda: "ingestd spool repair" in ingestd.get("/readyz")[1], "the cure to be named")
    assert ingestd.get("/readyz")[0] == 503
    status = ingestd.command("status")
    assert (status.returncode, "ingestd spool repair" in status.stdout) == (2, True), status.stdout
    ingestd.wait_for_metric("ingestd_spool_unusable", 1)


@pytest.mark.slow
def test_a_bad_page_is_named_and_repaired_and_the_sender_can_repeat_what_it_cost(owing, broker, port):
    assert owing.command("spool", "check").returncode == 0
    owing.stop()
    file = owing.state_dir / "spool.db"
    content = file.read_bytes()
    start = content.index(b"NUMBER 0100") // PAGE * PAGE
    on_page = [each for each in texts(200) if each[-212:] in content[start : start + PAGE]]
    file.write_bytes(content[:start] + bytes(PAGE) + content[start + PAGE :])

    broker.start()
    wait_until_critical(owing.start(False))
    assert "stop it" in owing.command("spool", "repair").stderr
    assert owing.command("spool", "check").returncode == 1
    owing.stop()
    result = json.loads(owing.command("spool", "repair", "--json").stdout)
    assert result["lost_deliveries"] == {"broker": len(on_page)}
    assert (owing.state_dir / result["damaged_file"]).read_bytes()[start : start + PAGE] == bytes(PAGE)
    assert owing.command("spool", "check").returncode == 0

    with broker.subscribe() as subscriber:
        owing.start()
        send(port, *on_page)
        owing.wait_until(lambda: set(subscriber.payloads) >= set(texts(200)[100:] + on_page), "the rest")


@pytest.mark.slow
def test_deliveries_whose_rows_are_lost_are_owed_again_in_order(owing, broker):
    owing.stop()
    with closing(sqlite3.connect(file := owing.state_dir / "spool.db")) as db:
        (root,) = db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'deliveries'").fetchone()
    with file.open("r+b") as spool:
        spool.seek((root - 1) * PAGE)
        spool.write(b"\xff" * PAGE)
    assert "200 bulletins will be routed again" in owing.command("spool", "repair").stdout
    with broker.start().subscribe() as subscriber:
        owing.start()
        subscriber.wait_for(200)
    assert subscriber.payloads == texts(200)


@pytest.mark.slow
def test_an_emptied_file_is_damage_and_a_backup_brings_everything_back(owing, broker, tmp_path):
    assert owing.command("spool", "backup", tmp_path / "copy.db").returncode == 0
    owing.stop()
    (owing.state_dir / "spool.db").write_bytes(b"")
    wait_until_critical(owing.start(False))
    owing.stop()
    assert owing.command("spool", "backup", tmp_path / "copy.db").returncode == 1
    assert "All that the spool held is lost" in owing.command("spool", "repair").stdout

    (tmp_path / "copy.db").replace(owing.state_dir / "spool.db")
    with broker.start().subscribe() as subscriber:
        owing.start()
        subscriber.wait_for(200)
    assert subscriber.payloads == texts(200)


def test_dropped_deliveries_are_not_sent_and_the_others_are(owing, broker):
    assert "--all" in owing.command("spool", "drop", "--to", "broker").stderr
    dropped = owing.command("spool", "drop", "--to", "broker", "--heading", "FTXX01")
    assert dropped.stdout == "Dropped 100 bulletins that broker was owed.\n"
    owing.wait_until(lambda: "deliveries were dropped" in owing.log(), "the daemon to notice")
    owing.stop()
    with broker.start().subscribe() as subscriber:
        owing.start().wait_for_metric("ingestd_deliveries_total", 100)
        subscriber.wait_for(100)
    assert subscriber.payloads == texts(200)[::2]


@pytest.mark.slow
def test_a_lock_is_named_as_a_lock_and_nothing_is_lost(owing, port):
    with closing(sqlite3.connect(owing.state_dir / "spool.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        send(port, headed("FTXX02 DEMO 051200", b"LATE"))
        owing.wait_until(lambda: "holds a lock" in owing.get("/readyz")[1], "the lock to be named", 60)
        assert "full" not in owing.get("/readyz")[1]
    owing.wait_for_metric(RECEIVED, 201)
    owing.wait_until(owing.is_ready, "it to be ready again")
