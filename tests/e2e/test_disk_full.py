"""The real daemon when its disk is full, or its spool is at the configured size."""

import resource

import pytest

from tests.support import daemon as harness
from tests.support import traffic
from tests.support.disk import small_disk
from tests.support.messages import local_bufr
from tests.support.mosquitto import Mosquitto
from tests.support.switch import headed, listener, table, to_broker, watcher

RECEIVED = "ingestd_bulletins_received_total"
PENDING = "ingestd_spool_pending"
IN_QUARANTINE = "ingestd_quarantine_items"
MIB = 1 << 20
IN_A_FILE = 20


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, "set_tcp_nodelay true", persistent=True) as running:
        yield running


@pytest.fixture
def subscriber(broker):
    with broker.subscribe(client_id="consumer") as subscribed:
        yield subscribed


@pytest.fixture
def disk(tmp_path, monkeypatch):
    with small_disk(tmp_path / "disk", "12m") as small:
        monkeypatch.setattr(harness, "INGESTD", [*small.enter, *harness.INGESTD])
        yield small


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


@pytest.fixture
def start(daemon, broker, inbox, port):
    def start(disk=None, wait=True, **spool):
        config = table("[spool]", **spool) + watcher(inbox, after="delete", settle=0) + listener(port)
        args = ["--state-dir", disk.path / "state"] if disk else []
        return daemon(config + to_broker(broker), args=args, wait=wait)

    return start


def text(number):
    return traffic.raw(number) + b"/" * 10_000


def drop_files(inbox, numbers, make=text):
    """About 200 kB to a file."""
    for first in numbers[::IN_A_FILE]:
        part = inbox / f"{first:06}.tmp"
        part.write_bytes(b"".join(traffic.envelope(make(n)) for n in range(first, first + IN_A_FILE)))
        part.rename(part.with_suffix(""))


def why_not_ready(ingestd):
    def said():
        status, why = ingestd.get("/readyz")
        return status == 503 and "full" in why and why

    return ingestd.wait_until(said, "/readyz to say that something is full")


def assert_all_go_out(ingestd, subscriber, inbox, count):
    ingestd.wait_until(lambda: len(subscriber.messages) >= count, "every bulletin")
    assert subscriber.payloads == [text(number) for number in range(count)]
    ingestd.wait_until(lambda: ingestd.get("/readyz")[0] == 200, "readiness")
    ingestd.wait_until(lambda: not any(inbox.iterdir()), "an empty folder")
    ingestd.wait_for_metric(PENDING, 0)


def test_at_max_size_files_stay_until_deliveries_make_room(start, broker, subscriber, inbox):
    broker.stop()
    ingestd = start(max_size="2MiB")
    drop_files(inbox, range(600))
    assert "max_size" in why_not_ready(ingestd)
    assert (ingestd.metric("ingestd_spool_full"), ingestd.get("/healthz")[0]) == (1, 200)
    taken = ingestd.metric(RECEIVED)
    assert taken < 300
    assert len(list(inbox.iterdir())) >= (600 - taken) / IN_A_FILE
    broker.start()
    assert_all_go_out(ingestd, subscriber, inbox, 600)


def test_a_backlog_fills_the_disk_and_its_delivery_frees_it(start, disk, broker, subscriber, inbox):
    broker.stop()
    ingestd = start(disk)
    drop_files(inbox, range(1600))
    assert "disk" in why_not_ready(ingestd)
    assert len(list(inbox.iterdir())) >= (1600 - ingestd.metric(RECEIVED)) / IN_A_FILE > 0
    disk.fill()
    broker.start()
    assert_all_go_out(ingestd, subscriber, inbox, 1600)


def test_another_program_fills_the_disk(start, disk, subscriber, inbox, port):
    ingestd = start(disk)
    disk.fill()
    assert "disk" in why_not_ready(ingestd)
    drop_files(inbox, range(40))
    traffic.send(port, traffic.frame(text(40)))
    ingestd.wait_for_metric("ingestd_source_connects_total", 1)
    assert (ingestd.metric(RECEIVED), len(list(inbox.iterdir()))) == (0, 2)
    disk.clear()
    subscriber.wait_for(41)
    assert sorted(subscriber.payloads) == [text(number) for number in range(41)]


def test_it_stops_cleanly_while_senders_wait(start, disk, inbox, port):
    ingestd = start(disk)
    disk.fill()
    why_not_ready(ingestd)
    drop_files(inbox, range(20))
    with traffic.connect(port) as link:
        link.sendall(traffic.frames(20))
        ingestd.wait_for_metric("ingestd_source_connections", 1)
        assert ingestd.stop() == 0
    assert len(list(inbox.iterdir())) == 1


def test_it_starts_on_a_full_disk_and_delivers_what_it_owes(start, disk, broker, subscriber, inbox):
    broker.stop()
    ingestd = start(disk)
    drop_files(inbox, range(40))
    ingestd.wait_for_metric(PENDING, 40)
    ingestd.stop()
    disk.fill()
    broker.start()
    drop_files(inbox, range(40, 60))
    ingestd.start(wait=False)
    subscriber.wait_for(40)
    assert "disk" in why_not_ready(ingestd)
    ingestd.wait_for_metric(PENDING, 0)
    disk.clear()
    assert_all_go_out(ingestd, subscriber, inbox, 60)


def test_with_no_room_even_to_open_the_spool_it_waits_and_says_so(start, disk, subscriber, inbox):
    disk.fill()
    drop_files(inbox, range(20))
    ingestd = start(disk, wait=False)
    assert "disk" in why_not_ready(ingestd)
    assert (ingestd.metric("ingestd_spool_full"), ingestd.get("/healthz")[0]) == (1, 200)
    disk.clear()
    assert_all_go_out(ingestd, subscriber, inbox, 20)


def test_a_backlog_that_fails_to_decode_moves_to_quarantine_on_a_full_disk(start, disk, broker, inbox):
    message = bytearray(local_bufr())
    message[-4:-4] = bytes(10_000)
    message[4:7] = len(message).to_bytes(3)
    broker.stop()
    ingestd = start(disk, duplicate_window=0)
    drop_files(inbox, range(500), lambda _: headed("ISMD01 DEMO 051200", message))
    ingestd.wait_for_metric(RECEIVED, 500)
    disk.fill()
    broker.start()
    ingestd.wait_for_metric(IN_QUARANTINE, 500)
    assert ingestd.metric(PENDING) == 0


def test_a_write_that_fails_is_made_again(start, broker, subscriber, inbox):
    """A cap on file size fails a write with no warning from the free space, as a quota does."""
    broker.stop()
    ingestd = start()
    _, highest = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(ingestd.process.pid, resource.RLIMIT_FSIZE, (MIB, highest))
    drop_files(inbox, range(300))
    assert "cannot be written" in why_not_ready(ingestd)
    # A commit may yet succeed between two scrapes, once the log has been emptied.
    ingestd.wait_until(lambda: ingestd.metric(RECEIVED) == ingestd.metric(PENDING) < 300, "equal counts")
    resource.prlimit(ingestd.process.pid, resource.RLIMIT_FSIZE, (highest, highest))
    broker.start()
    assert_all_go_out(ingestd, subscriber, inbox, 300)


def test_deliveries_that_cannot_be_recorded_show_on_readyz_and_are_not_repeated(
    start, broker, subscriber, inbox
):
    broker.stop()
    ingestd = start()
    drop_files(inbox, range(200))
    ingestd.wait_for_metric(PENDING, 200)
    ingestd.wait_until(lambda: not any(inbox.iterdir()), "an empty folder")
    ingestd.stop()
    ingestd.start()  # Its sources now have nothing left to write.
    _, highest = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(ingestd.process.pid, resource.RLIMIT_FSIZE, (0, highest))
    broker.start()
    ingestd.wait_until(lambda: "cannot be written" in ingestd.get("/readyz")[1], "/readyz to say why")
    assert ingestd.metric(PENDING) == 200
    resource.prlimit(ingestd.process.pid, resource.RLIMIT_FSIZE, (highest, highest))
    assert_all_go_out(ingestd, subscriber, inbox, 200)


def test_retention_keeps_the_database_and_its_log_from_growing(start, port):
    ingestd = start(retention=0, quarantine_retention=0)
    for first in range(0, 3000, 500):
        frames = [traffic.frame(text(number)) for number in range(first, first + 500)]
        traffic.send(port, b"junk" * 100_000 + b"".join(frames))
        ingestd.wait_for_metric("ingestd_deliveries_total", first + 500)
        ingestd.wait_until(lambda: ingestd.metric("ingestd_spool_size_bytes") < MIB, "the spool to empty")
    assert ingestd.metric("ingestd_quarantined_total") == 6
    ingestd.wait_for_metric(IN_QUARANTINE, 0)
    assert sum(file.stat().st_size for file in ingestd.state_dir.glob("spool.db*")) < 20 * MIB
