"""The daemon as systemd runs it: unprivileged, notifying, and within the unit's sandbox."""

import os
import re
import signal

import pytest

from tests.support import daemon as harness
from tests.support.deploy import unit_settings
from tests.support.messages import kula01, synop_bufr
from tests.support.notify import NotifySocket
from tests.support.programs import program, run
from tests.support.switch import table, to_folder
from tests.support.traffic import frame, send
from tests.support.waiting import free_port, wait_until

USER = os.geteuid() or 65534


@pytest.fixture
def service(daemon, tmp_path, monkeypatch):
    """Starts the daemon as USER, through the programs in `wrapper`."""

    def start(config, *wrapper, env=None):
        if os.geteuid() == 0:
            # It keeps the right to read, because Python or the checkout may lie in root's home.
            ids = [f"--reuid={USER}", f"--regid={USER}", "--clear-groups", "--no-new-privs"]
            caps = ["--inh-caps=-all,+dac_read_search", "--ambient-caps=+dac_read_search"]
            caps.append("--securebits=+no_setuid_fixup")  # or access(2) would disregard that right
            wrapper = (program("setpriv", "util-linux"), *ids, *caps, *wrapper)
        monkeypatch.setattr(harness, "INGESTD", [*wrapper, *harness.INGESTD])
        (tmp_path / "daemon" / "inbox").mkdir(parents=True)
        for folder in (tmp_path, tmp_path / "daemon", tmp_path / "daemon" / "inbox"):
            os.chown(folder, USER, -1)
        return daemon(config, env=env)

    return start


def sources(port):
    return f"""
        [sources.rth]
        type = "socket"
        listen = "127.0.0.1:{port}"
        [sources.inbox]
        type = "directory"
        path = "inbox"
        after = "delete"
        settle = 0
    """


def test_systemd_hears_ready_watchdog_reloading_and_stopping(service):
    port = free_port()
    with NotifySocket() as manager:
        dead_broker = f'[destinations.broker]\ntype = "mqtt"\nurl = "mqtt://127.0.0.1:{free_port()}"'
        env = {"NOTIFY_SOCKET": manager.address, "WATCHDOG_USEC": "1000000"}
        daemon = service(sources(port) + dead_broker, env=env)
        daemon.wait_until(lambda: "READY=1" in manager.lines(), "READY")
        send(port, frame(kula01()))
        daemon.wait_for_metric("ingestd_spool_pending", 1)

        # A backlog for a dead broker is proper waiting.
        fed = manager.lines().count("WATCHDOG=1")
        daemon.wait_until(lambda: manager.lines().count("WATCHDOG=1") > fed + 1, "the watchdog")
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_until(lambda: manager.lines().count("READY=1") == 2, "the end of the reload")
        assert daemon.stop() == 0

        changes = [line for line in manager.lines() if line in ("READY=1", "RELOADING=1", "STOPPING=1")]
        assert changes == ["READY=1", "RELOADING=1", "READY=1", "STOPPING=1"]
        assert any(re.match(r"STATUS=.* owed", line) for line in manager.lines())
        assert manager.senders == {(daemon.process.pid, USER)}


def system_calls(name):
    """Those in one of systemd's groups, such as @privileged."""
    if not name.startswith("@"):
        return {name}
    _, listing = run(program("systemd-analyze", "systemd"), "syscall-filter", name)
    return set().union(*map(system_calls, re.findall(r"^ +([@\w-]+)$", listing, re.MULTILINE)))


def test_the_daemon_does_nothing_that_its_sandbox_forbids(service, tmp_path):
    port, trace_file = free_port(), tmp_path / "trace"
    archive = '[destinations.archive]\ntype = "directory"\npath = "archive"\nmax_age = 0'
    strace = [program("strace", "strace"), "--daemonize", "--follow-forks", f"--output={trace_file}"]
    daemon = service(sources(port) + archive, *strace, env={"PYTHONDONTWRITEBYTECODE": "1"})
    send(port, frame(kula01()))
    (daemon.folder / "inbox" / "report.bufr").write_bytes(synop_bufr())
    daemon.wait_for_metric("ingestd_subsets_published_total", 2)
    assert daemon.stop() == 0
    ended = re.compile(rf"^{daemon.process.pid} +\+\+\+ exited", re.MULTILINE)
    wait_until(lambda: ended.search(trace_file.read_text()))
    trace, unit = trace_file.read_text(), unit_settings()

    allowed, denied = unit["SystemCallFilter"]
    calls = set(re.findall(r"^\d+ +(\w+)\(", trace, re.MULTILINE))
    assert {"execve", "inotify_add_watch", "pwrite64"} <= calls, "workers, the watcher and SQLite were seen"
    assert calls - (system_calls(allowed) - system_calls(denied.removeprefix("~"))) == set()
    assert set(re.findall(r"socket(?:pair)?\((AF_\w+)", trace)) <= set(
        unit["RestrictAddressFamilies"][0].split()
    )
    assert re.findall(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC|CLONE_NEW\w+", trace) == []
    written = set(re.findall(r'openat\(\w+, "(/[^"]*)", O_(?:WRONLY|RDWR)', trace))
    assert any(path.startswith(str(daemon.state_dir)) for path in written)
    assert {path for path in written if not path.startswith(str(daemon.folder))} <= {"/dev/null"}


def test_it_is_ready_once_it_has_subscribed_or_has_failed_to(daemon, broker):
    subscriptions = "".join(
        table(f"[sources.{name}]", type="mqtt", url=url, topics=["in/#"])
        for name, url in (("alive", broker.url), ("dead", f"mqtt://127.0.0.1:{free_port()}"))
    )
    running = daemon(subscriptions + to_folder("archive"))
    events = [entry["event"] for entry in running.events()]
    assert {"source up", "source down"} <= set(events[: events.index("ready")])
