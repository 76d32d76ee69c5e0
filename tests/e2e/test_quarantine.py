"""The quarantine commands, beside a running daemon and without one."""

import json

import pytest
from click.testing import CliRunner

from ingestd.cli import main
from tests.support import traffic
from tests.support.messages import local_bufr, synop_bufr, write_local_table
from tests.support.mosquitto import Mosquitto
from tests.support.switch import headed, listener, records, send, to_broker
from tests.support.waiting import free_port

HEADING = "ISXD01 DEMO 051200"


def quarantine(running, *args):
    return CliRunner().invoke(main, ["quarantine", *map(str, args), "--config", str(running.config_file)])


def listed(running):
    return [json.loads(line) for line in quarantine(running, "list", "--json").stdout.splitlines()]


@pytest.mark.parametrize("folder_is_new", [False, True])
def test_add_a_table_retry_and_they_go_out(daemon, tmp_path, folder_is_new):
    port, tables = free_port(), tmp_path / "tables"
    tables.mkdir()
    with Mosquitto(tmp_path) as broker, broker.subscribe("gts/#") as subscriber:
        config = listener(port) + to_broker(broker)
        with_tables = f'tables = ["{tables}"]\n{config}'
        running = daemon(config if folder_is_new else with_tables)
        send(port, headed(HEADING, synop_bufr() + local_bufr(1.25)))
        (good,) = records(subscriber.wait_for(1))
        (entry,) = running.wait_until(lambda: listed(running))
        assert (entry["reason"], entry["heading"], "048200" in entry["detail"]) == ("tables", HEADING, True)

        assert quarantine(running, "retry", entry["id"]).stdout == "Retrying 1 item now.\n"
        running.wait_for_metric("ingestd_quarantined_total", 2)
        assert len(listed(running)) == 1

        write_local_table(tables)
        running.configure(with_tables)
        quarantine(running, "retry", "--reason", "tables")
        _, retried = records(subscriber.wait_for(2))
        assert retried["values"] == [99, 1, 1.25]
        assert [retried[key] for key in ("heading", "received")] == [good["heading"], good["received"]]
        assert (listed(running), running.metric("ingestd_bulletins_received_total")) == ([], 1)


def test_items_can_be_looked_at_and_dropped_with_no_daemon(daemon, tmp_path):
    port = free_port()
    with Mosquitto(tmp_path) as broker:
        running = daemon(listener(port) + to_broker(broker))
        traffic.send(port, b"\x1b[2Jjunk" + traffic.frame(headed(HEADING, local_bufr())))
        running.wait_for_metric("ingestd_quarantined_total", 2)
        running.stop()
    junk, local = (entry["id"] for entry in listed(running))

    shown = quarantine(running, "show", junk).stdout
    assert ".[2Jjunk" in shown
    assert "\x1b" not in shown
    assert quarantine(running, "export", local).stdout_bytes == headed(HEADING, local_bufr())
    quarantine(running, "export", "--all", "--output", tmp_path / "out")
    assert sorted(file.read_bytes() for file in (tmp_path / "out").iterdir())[0] == b"\x1b[2Jjunk"

    assert quarantine(running, "drop").exit_code == 2
    assert "no item 99" in quarantine(running, "drop", junk, 99).stderr
    assert quarantine(running, "drop", "--heading", "IS*").stdout == "Dropped 1 item.\n"
    assert [entry["id"] for entry in listed(running)] == [junk]


def test_a_missing_spool_gets_one_line(tmp_path):
    result = CliRunner().invoke(main, ["quarantine", "--state-dir", str(tmp_path), "list"])
    assert (result.exit_code, result.stderr.count("\n"), list(tmp_path.iterdir())) == (1, 1, [])
