"""The real daemon under `kill -9`. `make soak` does the same at length, and at random moments."""

import ctypes
import signal
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from tests.support import traffic
from tests.support.mosquitto import Mosquitto
from tests.support.proxy import Proxy
from tests.support.switch import listener, send, stations, synops, table, to_broker, watcher
from tests.support.waiting import wait_until

RECEIVED = "ingestd_bulletins_received_total"
DELIVERED = "ingestd_deliveries_total"
PENDING = "ingestd_spool_pending"
PR_SET_CHILD_SUBREAPER = 36


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, "set_tcp_nodelay true") as running:
        yield running


@pytest.fixture
def subscriber(broker):
    with broker.subscribe() as subscribed:
        yield subscribed


@contextmanager
def adopting_orphans():
    """Else the kernel would wake a stopped orphan, and it might end by itself."""
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1))
    try:
        yield
    finally:
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(0))


def ignores(process, number):
    mask = Path(f"/proc/{process.pid}/status").read_text().partition("SigIgn:")[2].split()[0]
    return int(mask, 16) >> number - 1 & 1


def test_all_that_was_counted_as_received_outlives_kill_after_kill(daemon, broker, subscriber, port):
    """It is killed as it takes bulletins in, and with messages on their way that never arrive."""
    with Proxy(broker.port) as proxy:
        ingestd, counted = daemon(listener(port) + to_broker(proxy)), []
        for first, unanswered in (1, True), (501, False), (1001, True):
            if unanswered:
                ingestd.wait_for_metric("ingestd_destination_up", 1)
                # A backlog could fill the window before the silence, and then only its answers are lost.
                ingestd.wait_until(lambda: set(counted) <= set(stations(subscriber.messages)), "the backlog")
                ingestd.wait_for_metric(PENDING, 0)
                proxy.swallowed = 0
                proxy.silence()
            send(port, *synops(range(first, first + 500)))
            if unanswered:
                ingestd.wait_until(lambda: proxy.swallowed > 500, "messages in flight")
            counted.extend(range(first, first + int(ingestd.wait_until(lambda: ingestd.metric(RECEIVED)))))
            ingestd.kill()
            proxy.restore()
            ingestd.start()
        send(port, *synops([1501]))
        ingestd.wait_until(lambda: 1501 in stations(subscriber.messages[-1:]), "the last bulletin")
    first_sightings = list(dict.fromkeys(stations(subscriber.messages)))
    assert set(counted) <= set(first_sightings)
    assert first_sightings == sorted(first_sightings)


def test_a_file_is_taken_whole_and_once_through_kill_after_kill(daemon, broker, tmp_path):
    """Repeats are not suppressed, and the broker is never reached, so the backlog is all that was taken."""
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox" / "large").write_bytes(traffic.records(*range(40_000)))
    config = table("[spool]", duplicate_window=0) + watcher(tmp_path / "inbox") + to_broker(broker)
    broker.stop()
    ingestd = daemon(config)
    for _ in range(2):
        ingestd.wait_until(lambda: ingestd.metric(RECEIVED) or ingestd.metric(PENDING) >= 40_000)
        ingestd.kill()
        ingestd.start()
    (tmp_path / "inbox" / "last").write_bytes(traffic.envelope(b"SAXX01 LAST 211800\r\r\nNIL"))
    ingestd.wait_for_metric("ingestd_centre_bulletins_total", 1, centre="LAST")
    assert ingestd.metric(PENDING) == 40_001


def test_only_what_was_in_flight_is_repeated(daemon, broker, subscriber, port):
    ingestd = daemon(listener(port) + to_broker(broker, in_flight=10))
    traffic.send(port, traffic.frames(*range(200)))
    ingestd.wait_for_metric(DELIVERED, 200)
    ingestd.wait_for_metric(PENDING, 0)
    broker.process.send_signal(signal.SIGSTOP)
    traffic.send(port, traffic.frames(*range(200, 400)))
    ingestd.wait_for_metric(PENDING, 200)
    ingestd.kill()
    broker.process.send_signal(signal.SIGCONT)
    ingestd.start()
    ingestd.wait_until(lambda: traffic.raw(399) in subscriber.payloads, "the last bulletin")
    times = Counter(subscriber.payloads)
    assert list(times) == [traffic.raw(number) for number in range(400)]
    assert {payload for payload in times if times[payload] > 1} <= set(map(traffic.raw, range(200, 210)))


def test_even_children_that_hang_die_with_the_daemon(daemon):
    ingestd = daemon(workers=2)
    ingestd.wait_for_metric("ingestd_destination_up", 1)
    children = ingestd.children()
    assert len(children) == 3, "two workers and the embedded broker"
    for worker in ingestd.workers():  # It is past its first steps once it ignores SIGTERM.
        wait_until(lambda worker=worker: ignores(worker, signal.SIGTERM))
    with adopting_orphans():
        for child in children:
            child.suspend()
        ingestd.kill()
    _, alive = psutil.wait_procs(children, timeout=20)
    for child in alive:
        child.kill()
    assert alive == []


def test_a_second_daemon_is_refused_until_the_first_is_killed(daemon, broker, subscriber, port):
    first = daemon(listener(port) + to_broker(broker))
    second = daemon(to_broker(broker), name="second", args=["--state-dir", first.state_dir], wait=False)
    assert second.process.wait(30) == 1
    assert second.log() == f"Error: the state folder {first.state_dir} is in use by another ingestd\n"
    traffic.send(port, traffic.frames(1))
    subscriber.wait_for(1)
    first.kill()
    second.start()
