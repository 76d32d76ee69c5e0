import json
import time

import pytest
from click.testing import CliRunner

from ingestd.cli.commands.status import command
from ingestd.status.model import Backlog, SpoolState
from tests.support.status import bulletin
from tests.support.waiting import free_port


def status(*args, **options):
    return CliRunner().invoke(command, list(map(str, args)), catch_exceptions=False, **options)


def test_the_summary_in_a_terminal(served):
    served.source.stored([bulletin()] * 3)
    served.destination.down("connection", "connection refused")
    served.spool = SpoolState(3 << 20, 1 << 30, {"broker": Backlog(1200, time.time() - 7500)}, {"tables": 2})
    lines = status("--http", served.address).stdout.splitlines()
    assert lines[:2] == ["Destination broker is down", "  connection refused"]
    assert lines[3].endswith("/s, 3 bulletins since the start")
    assert lines[5:7] == ["Quarantine  2 tables", "Spool       3.0 MiB of 1.0 GiB"]
    assert lines[8].startswith("Overdue     The history is too short to judge")
    assert lines[-1].split(None, 4) == ["broker", "mqtt", "down", "0.0/s", "1,200, the oldest for 2 hours"]


def test_the_exit_code_follows_the_health(served):
    def ask():
        result = status("--json", env={"INGESTD_HTTP": served.url + "/"})
        return result.exit_code, json.loads(result.stdout)["health"]

    assert ask() == (0, "ok")
    served.telemetry.reload_failed("no such key")
    assert ask() == (1, "warning")
    served.source.down("filesystem", "the folder is gone")
    assert ask() == (2, "critical")
    served.stop()
    assert ask() == (3, "unreachable")


def test_no_daemon_is_one_line():
    port = free_port()
    result = status("--http", port)
    assert (result.exit_code, result.stdout) == (3, "")
    assert result.stderr == f"ingestd does not answer on 127.0.0.1:{port}: connection refused\n"


@pytest.mark.parametrize("answer", [[], {"health": "ok"}])
def test_another_server_is_not_taken_for_the_daemon(served, answer):
    async def summary():
        return answer

    served.status.summary = summary
    result = status("--http", served.address)
    assert (result.exit_code, result.stderr) == (3, f"what answers on {served.address} is not ingestd\n")


def test_a_wrong_address_is_wrong_usage():
    result = status("--http", "nonsense")
    assert result.exit_code == 2
    assert "is not HOST:PORT" in result.stderr
