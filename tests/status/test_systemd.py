import asyncio
import os

import pytest

from ingestd.status import systemd
from ingestd.status.systemd import Systemd
from tests.support.notify import NotifySocket
from tests.support.status import ScriptedDaemon
from tests.support.waiting import eventually


@pytest.fixture
def manager(monkeypatch):
    with NotifySocket() as manager:
        monkeypatch.setenv("NOTIFY_SOCKET", manager.address)
        monkeypatch.setenv("WATCHDOG_USEC", "40000")
        monkeypatch.setattr(systemd, "STATUS_EVERY", 0.02)
        yield manager


async def test_the_watchdog_is_fed_only_while_the_pipeline_is_not_stuck(manager):
    daemon = ScriptedDaemon()
    daemon.why_stalled = "no commit"
    running = asyncio.create_task(Systemd().run(daemon.status))
    await eventually(lambda: len(manager.lines()) >= 3)
    assert all(line.startswith("STATUS=The pipeline is stuck") for line in manager.lines())

    daemon.why_stalled, daemon.why_not_ready = None, "the spool is full"
    await eventually(lambda: "WATCHDOG=1" in manager.lines())
    running.cancel()


async def test_a_watchdog_that_is_meant_for_another_process_is_not_fed(manager, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", "1")
    running = asyncio.create_task(Systemd().run(ScriptedDaemon().status))
    await eventually(lambda: len(manager.lines()) >= 3)
    running.cancel()
    assert "WATCHDOG=1" not in manager.lines()


def test_children_do_not_inherit_the_right_to_notify(manager):
    Systemd().ready()
    assert "READY=1" in manager.lines()
    assert not {"NOTIFY_SOCKET", "WATCHDOG_USEC"} & set(os.environ)


def test_a_socket_that_is_gone_is_a_warning(logged, monkeypatch, tmp_path):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "gone"))
    Systemd().ready()
    assert [line["event"] for line in logged()] == ["cannot notify systemd"]
