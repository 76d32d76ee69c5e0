"""The real daemon forwarding to switches that hang up, reset, or are down."""

import json
import socket
import struct
import threading
import time
from contextlib import suppress

import pytest

from tests.support.switch import headed, listener, route, send, to_socket

QUARANTINED = "ingestd_quarantined_total"
DELIVERED = "ingestd_deliveries_total"
WARNING = headed("WWNT01 DEMO 051200", b"GALE WARNING")


class Switch:
    """A peer that hangs up on a frame if `refuses(length, first bytes)`."""

    def __init__(self, refuses=lambda *_: False, *, reads_it_all=False):
        self.refuses, self._reads_it_all = refuses, reads_it_all
        self.frames, self.connections = [], []
        self.may_read = threading.Event()
        self.may_read.set()
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        self.port = self._server.getsockname()[1]

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def reset(self):
        link = self.connections[-1]
        link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        link.shutdown(socket.SHUT_RD)

    def has(self, bulletin):
        return any(bulletin in frame for frame in self.frames)

    def _accept(self):
        with suppress(OSError):
            while True:
                self.connections.append(self._server.accept()[0])
                threading.Thread(target=self._read, args=self.connections[-1:], daemon=True).start()

    def _read(self, link):
        with link, suppress(OSError):
            while self.may_read.wait(60) and (prefix := link.recv(10, socket.MSG_WAITALL)):
                length = int(prefix[:8])
                frame = link.recv(length if self._reads_it_all else min(length, 30), socket.MSG_WAITALL)
                if self.refuses(length, frame):
                    return
                self.frames.append(frame + link.recv(length - len(frame), socket.MSG_WAITALL))


@pytest.fixture
def forwarding(daemon, port):
    return lambda peer, **keys: daemon(
        listener(port) + to_socket(peer.port, **keys) + route(to=["neighbour"], send="raw")
    )


def texts(count, size=10):
    return [headed(f"FTXX{number % 100:02} DEMO 051200", b"%0*d" % (size, number)) for number in range(count)]


def quarantined(ingestd):
    lines = ingestd.command("quarantine", "list", "--json").stdout.splitlines()
    return [(item["heading"], item["reason"]) for item in map(json.loads, lines)]


@pytest.mark.slow
def test_a_frame_over_the_peers_limit_is_quarantined_and_the_rest_pass(forwarding, port):
    image, others = headed("TIGE01 DEMO 051200", bytes(range(256)) * 2400), texts(6)
    with Switch(lambda length, _: length > 500_000) as peer:
        ingestd = forwarding(peer)
        send(port, *others[:3], image, *others[3:], WARNING)
        ingestd.wait_for_metric(QUARANTINED, 1)
        ingestd.wait_for_metric(DELIVERED, 7)
        assert all(map(peer.has, [*others, WARNING]))
    assert quarantined(ingestd) == [("TIGE01 DEMO 051200", "too_large")]


@pytest.mark.slow
@pytest.mark.parametrize("reads_it_all", [False, True])
def test_a_small_frame_that_the_peer_dislikes_is_found_among_many(forwarding, port, reads_it_all):
    others = texts(7)
    with Switch(lambda _, frame: b"FTYY" in frame, reads_it_all=reads_it_all) as peer:
        ingestd = forwarding(peer)
        send(port, *others[:5], headed("FTYY01 DEMO 051200", b"DISLIKED"), *others[5:])
        ingestd.wait_for_metric(QUARANTINED, 1)
        ingestd.wait_for_metric(DELIVERED, 7)
        assert all(map(peer.has, others))
    assert quarantined(ingestd) == [("FTYY01 DEMO 051200", "undeliverable")]


@pytest.mark.slow
def test_refused_frames_that_are_the_first_and_the_smallest_hold_nothing_up(forwarding, port):
    disliked, others = [headed(f"FTYY0{number} DEMO 051200", b"NO") for number in range(4)], texts(2)
    with Switch(lambda _, frame: b"FTYY" in frame) as peer:
        ingestd = forwarding(peer)
        send(port, *disliked, *others)
        ingestd.wait_for_metric(QUARANTINED, 4)
        ingestd.wait_for_metric(DELIVERED, 2)
        assert all(map(peer.has, others))


@pytest.mark.slow
def test_a_peer_that_is_slow_to_hang_up_has_not_taken_the_frame(forwarding, port):
    def refuses(_, frame):
        if b"FTYY" in frame:
            time.sleep(0.7)
        return b"FTYY" in frame

    with Switch(refuses, reads_it_all=True) as peer:
        ingestd = forwarding(peer)
        send(port, headed("FTYY01 DEMO 051200", b"DISLIKED"), *texts(1))
        ingestd.wait_for_metric(QUARANTINED, 1)
    assert quarantined(ingestd) == [("FTYY01 DEMO 051200", "undeliverable")]


@pytest.mark.slow
def test_a_frame_refused_only_after_it_had_settled_is_quarantined_too(forwarding, port):
    disliked, other = headed("FTYY01 DEMO 051200", b"DISLIKED"), texts(1)[0]
    with Switch(lambda _, frame: b"FTYY" in frame) as peer:
        peer.may_read.clear()
        ingestd = forwarding(peer, settle_time="300ms")
        send(port, disliked, other)
        ingestd.wait_for_metric(DELIVERED, 2)
        peer.may_read.set()
        ingestd.wait_for_metric(QUARANTINED, 1)
        ingestd.wait_until(lambda: peer.has(other), "the bulletin behind it")
    assert quarantined(ingestd) == [("FTYY01 DEMO 051200", "undeliverable")]


@pytest.mark.slow
def test_no_bulletin_is_blamed_while_the_peer_hangs_up_on_all(forwarding, port):
    bulletins = [*texts(3), headed("TIGE01 DEMO 051200", bytes(range(256)) * 2400)]
    with Switch(lambda *_: True) as peer:
        ingestd = forwarding(peer)
        send(port, *bulletins)
        ingestd.wait_until(lambda: len(peer.connections) >= 6, "two searches")
        peer.refuses = lambda *_: False
        ingestd.wait_for_metric(DELIVERED, 4)
        assert all(map(peer.has, bulletins))
    assert quarantined(ingestd) == []


def test_max_size_quarantines_at_once_and_leaves_no_gap_in_the_numbers(forwarding, port):
    first, last = texts(2)
    with Switch() as peer:
        ingestd = forwarding(peer, max_size=1000)
        send(port, first, headed("FTYY01 DEMO 051200", b"X" * 1000), last)
        ingestd.wait_until(lambda: peer.has(last), "the last bulletin")
        ingestd.wait_for_metric(QUARANTINED, 1, reason="too_large")
    assert [frame[4:9] for frame in peer.frames] == [b"00001", b"00002"]


def test_a_warning_passes_the_repeats_after_a_reset_and_they_are_counted(forwarding, port):
    with Switch() as peer:
        ingestd = forwarding(peer, settle_time=0)
        send(port, *texts(300, size=10_000))
        ingestd.wait_for_metric(DELIVERED, 300)
        ingestd.wait_until(lambda: len(peer.frames) == 300, "the peer to read them")
        peer.may_read.clear()
        peer.reset()
        ingestd.wait_for_metric("ingestd_deliveries_repeated_total", 300)
        send(port, WARNING)
        ingestd.wait_for_metric("ingestd_bulletins_received_total", 301)
        peer.may_read.set()
        ingestd.wait_until(lambda: len(peer.frames) == 601, "the repeats")
    ahead = next(number for number, frame in enumerate(peer.frames[300:]) if WARNING in frame)
    assert ahead < 100
