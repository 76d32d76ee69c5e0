"""The real daemon when its folder vanishes or floods, when files change under it, and when it is killed."""

import gzip
import shutil
from itertools import count

import pytest

from tests.support.traffic import connect, frames, raw, records
from tests.support.waiting import free_port

RECEIVED = "ingestd_bulletins_received_total"


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


@pytest.fixture
def subscriber(broker):
    with broker.subscribe() as subscribed:
        yield subscribed


@pytest.fixture
def watching(daemon, broker, inbox, port):
    """Repeats are not suppressed, so that anything read twice shows."""
    return lambda: daemon(f"""
        [spool]
        duplicate_window = 0
        [destinations.hub]
        type = "mqtt"
        url = "{broker.url}"
        [sources.rth]
        type = "socket"
        listen = "127.0.0.1:{port}"
        [sources.inbox]
        type = "directory"
        path = "{inbox}"
        settle = "50ms"
        scan_interval = "100ms"
    """)


def test_the_folder_is_removed_and_made_again(watching, subscriber, inbox, port):
    ingestd = watching()
    (inbox / "file").write_bytes(records(1))
    subscriber.wait_for(1)
    shutil.rmtree(inbox)
    ingestd.wait_for_metric("ingestd_source_up", 0, source="inbox")
    with connect(port) as link:
        link.sendall(frames(2))
    subscriber.wait_for(2)
    (inbox / "sub").mkdir(parents=True)
    (inbox / "sub/file").write_bytes(records(3))
    subscriber.wait_for(3)
    ingestd.wait_for_metric("ingestd_source_up", 1, source="inbox")
    assert subscriber.payloads == [raw(1), raw(2), raw(3)]


def test_a_file_is_replaced_and_truncated(watching, subscriber, inbox):
    watching()
    (inbox / "file").write_bytes(records(1, 2))
    subscriber.wait_for(2)
    (inbox / "next.tmp").write_bytes(records(3, 4, 5))
    (inbox / "next.tmp").replace(inbox / "file")
    subscriber.wait_for(5)
    (inbox / "file").write_bytes(records(6))
    subscriber.wait_for(6)
    assert subscriber.payloads == [raw(number) for number in range(1, 7)]


def test_socket_traffic_flows_while_a_flood_of_files_is_read(watching, subscriber, inbox, port, tmp_path):
    files, flood = 3000, tmp_path / "flood"
    flood.mkdir()
    for number in range(files):
        (flood / str(number)).write_bytes(records(number))
    ingestd = watching()
    numbers = count(files)

    def all_files_are_in():
        link.sendall(frames(next(numbers)))
        return sum(payload < raw(files) for payload in subscriber.payloads) >= files

    with connect(port) as link:
        flood.rename(inbox / "flood")
        ingestd.wait_until(all_files_are_in)
    subscriber.wait_for(sent := next(numbers))
    assert sorted(subscriber.payloads) == [raw(number) for number in range(sent)]
    # One topic keeps its order, so this is the order of the commits.
    from_files = [place for place, payload in enumerate(subscriber.payloads) if payload < raw(files)]
    assert from_files[-1] - from_files[0] >= files


def test_no_file_is_half_taken_or_taken_twice_after_a_kill(daemon, inbox):
    each = 15_000
    (inbox / "a").write_bytes(records(*range(each)))
    (inbox / "b.gz").write_bytes(gzip.compress(records(*range(each, 2 * each))))
    ingestd = daemon(f"""
        [spool]
        duplicate_window = 0
        [destinations.down]
        type = "mqtt"
        url = "mqtt://127.0.0.1:{free_port()}"
        [sources.inbox]
        type = "directory"
        path = "{inbox}"
        after = "delete"
        settle = "50ms"
    """)
    for share in (1, each + 1):
        ingestd.wait_until(lambda share=share: ingestd.metric("ingestd_spool_pending") >= share, "progress")
        ingestd.kill()
        ingestd.start()
    (inbox / "c").write_bytes(records(2 * each))
    ingestd.wait_until(lambda: ingestd.metric("ingestd_spool_pending") > 2 * each, "the last file")
    ingestd.wait_until(lambda: not any(inbox.iterdir()), "an empty folder")
    assert ingestd.metric("ingestd_spool_pending") == 2 * each + 1
    assert ingestd.metric("ingestd_quarantine_items") == 0
