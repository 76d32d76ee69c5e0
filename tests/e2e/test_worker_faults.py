"""The real daemon when a worker is killed, hangs or runs out of memory."""

import json
import resource

import psutil
import pytest

from codec import Draft, encode
from ingestd.workers.process import SOCKET_BUFFER
from tests.support.switch import headed, listener, route, send, stations, synops, to_broker

RECEIVED = "ingestd_bulletins_received_total"
RESTARTS = "ingestd_worker_restarts_total"
QUARANTINED = "ingestd_quarantined_total"


@pytest.fixture
def subscriber(broker):
    with broker.subscribe() as subscribed:
        yield subscribed


@pytest.fixture
def start(daemon, broker, port, subscriber):
    """Its one worker has decoded the report of station 1."""

    def start(keys="", routes=""):
        ingestd = daemon(f"{keys}\n{listener(port)}{to_broker(broker)}{routes}")
        send(port, *synops([1]))
        subscriber.wait_for(1)
        return ingestd

    return start


def greedy(messages, subsets=60_000):
    """Small, with millions of values: the subsets are alike, so only their number has to be changed."""
    message = bytearray(encode(Draft(["012101"] * 100, [[280.0] * 100] * 2, compressed=True)))
    message[34:36] = subsets.to_bytes(2)
    return headed("ISMD01 DEMO 051200", bytes(message) * messages)


def assert_only_the_offender_is_missing(ingestd, subscriber, offender, reason):
    assert stations(subscriber.wait_for(5)) == [1, 2, 3, 4, 5]
    ingestd.wait_for_metric("ingestd_spool_pending", 0)
    assert ingestd.metric(QUARANTINED) == ingestd.metric(QUARANTINED, reason=reason) == 1
    assert ingestd.command("quarantine", "export", "--all", text=False).stdout == offender


def test_a_worker_is_killed_with_a_batch_in_hand(start, subscriber, port):
    ingestd = start()
    (worker,) = ingestd.workers()
    worker.suspend()
    send(port, *synops(range(2, 101)))
    ingestd.wait_for_metric(RECEIVED, 100)
    worker.kill()
    assert stations(subscriber.wait_for(100)) == list(range(1, 101))
    assert (ingestd.metric(RESTARTS, reason="crash"), ingestd.metric(QUARANTINED)) == (1, 0)


def test_a_worker_that_hangs_is_ended_and_replaced(start, subscriber, port):
    ingestd = start('worker_timeout = "1s"')
    (worker,) = ingestd.workers()
    worker.suspend()
    send(port, *synops(range(2, 11)))
    assert stations(subscriber.wait_for(10)) == list(range(1, 11))
    assert not worker.is_running()
    assert ingestd.metric(RESTARTS, reason="timeout") > 0
    assert ingestd.metric(QUARANTINED) == 0


def test_a_worker_that_has_run_out_of_memory_is_replaced_and_its_bulletin_goes_out(start, port):
    ingestd = start(routes=route(to="broker", stations=["00001", "00002"]))
    (worker,) = ingestd.workers()
    worker.rlimit(resource.RLIMIT_AS, (worker.memory_info().vms,) * 2)
    send(port, greedy(1, subsets=20_000), *synops([2]))
    ingestd.wait_for_metric("ingestd_subsets_published_total", 2)
    ingestd.wait_for_metric("ingestd_spool_pending", 0)
    assert (ingestd.metric(RESTARTS, reason="crash"), ingestd.metric(QUARANTINED)) == (1, 0)


def test_a_bulletin_that_exhausts_each_worker_is_quarantined(start, subscriber, port):
    ingestd = start('worker_memory = "100MiB"')
    send(port, *synops([2, 3]), offender := greedy(100, subsets=3000), *synops([4, 5]))
    assert_only_the_offender_is_missing(ingestd, subscriber, offender, "worker_crash")
    assert ingestd.metric(RESTARTS, reason="crash") == 3


def test_large_messages_that_fail_at_their_end_do_not_add_up_in_a_worker(start, port):
    """Each has half a million values, and is large enough to be a batch of its own."""
    message = bytearray(encode(Draft(["101000", "031002", "012101"], [[50_000, *[280.0] * 50_000]] * 10)))
    message[34:36] = (11).to_bytes(2)
    ingestd = start()
    (worker,) = ingestd.workers()
    worker.rlimit(resource.RLIMIT_AS, (worker.memory_info().vms + 80_000_000,) * 2)
    send(port, *(headed(f"ISMD01 DEMO 0512{minute:02}", bytes(message)) for minute in range(20)))
    ingestd.wait_for_metric(QUARANTINED, 20)
    assert (ingestd.metric(QUARANTINED, reason="damaged"), ingestd.metric(RESTARTS)) == (20, 0)


def test_an_answer_that_the_daemon_has_no_memory_for_is_quarantined(start, subscriber, port):
    """The first worker knows nothing of the cap. The next inherits it, and refuses the bulletin itself."""
    ingestd = start()
    parent = psutil.Process(ingestd.process.pid)
    parent.rlimit(resource.RLIMIT_AS, (parent.memory_info().vms + 40_000_000, resource.RLIM_INFINITY))
    send(port, *synops([2, 3]), offender := greedy(1), *synops([4, 5]))
    assert_only_the_offender_is_missing(ingestd, subscriber, offender, "limit")
    assert "the daemon has not enough memory" in ingestd.log()
    assert "their share of the daemon's address space" in ingestd.log()


def test_a_large_answer_arrives_whole(start, subscriber, port):
    start(routes=route(to="broker", batch=1000))
    send(port, greedy(1, subsets=6000))
    _, *large = subscriber.wait_for(7)
    assert sum(len(each.payload) for each in large) > SOCKET_BUFFER
    records = [json.loads(line) for each in large for line in each.payload.split(b"\n")]
    assert [(each["subset"], each["values"]) for each in records] == [(n, [280.0] * 100) for n in range(6000)]


def test_a_bulletin_that_keeps_each_worker_too_long_is_quarantined(start, subscriber, port):
    few_stations = route(to="broker", stations=[f"{number:05}" for number in range(1, 6)])
    ingestd = start('worker_timeout = "1s"', few_stations)
    send(port, *synops([2, 3]), offender := greedy(120), *synops([4, 5]))
    assert_only_the_offender_is_missing(ingestd, subscriber, offender, "worker_timeout")
