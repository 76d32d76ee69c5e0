"""The socket destination against a peer that reads frames by the Manual's rules."""

import asyncio
import socket
import struct
from contextlib import suppress

from ingestd.destinations.settings import SocketDestinationSettings
from ingestd.gts.heading import Heading
from ingestd.gts.socket_framer import SocketFramer
from tests.support.certificates import Certificates
from tests.support.messages import synop_bufr, synop_crex
from tests.support.outbox import MemoryOutbox, raw, records
from tests.support.waiting import free_port


class Peer:
    def __init__(self, port=0, tls=None):
        self.port, self.frames, self.writers = port, [], []
        self.reading = True
        """Whether to read the connections that come from now on."""
        self._tls = tls

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port, ssl=self._tls)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for writer in self.writers:
            writer.transport.abort()

    def reset(self):
        writer = self.writers[-1]
        writer.get_extra_info("socket").setsockopt(
            socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
        )
        writer.transport.abort()

    @property
    def numbers(self):
        return [frame.split(b"\r\r\n")[1].decode() for frame in self.frames]

    async def _serve(self, reader, writer):
        self.writers.append(writer)
        if not self.reading:
            writer.transport.pause_reading()
            return
        with suppress(asyncio.IncompleteReadError, OSError):
            while True:
                prefix = await reader.readexactly(10)
                self.frames.append(prefix + await reader.readexactly(int(prefix[:8])))
        writer.close()


def to(peer, **keys):
    return SocketDestinationSettings(type="socket", connect=peer.port, **{"settle_time": 0} | keys)


def texts(count):
    return [raw(b"%d" % number) for number in range(count)]


async def test_frames_types_and_bodies():
    body = b"BUFR\0\x03\r\r\n\x03\x017777"
    decoded = records(b"{}")
    outbox = MemoryOutbox(raw(b"NIL", form="NIL"), raw(body, form="BUFR"), raw(body, None, "BUFR"), decoded)
    async with Peer() as peer, outbox.served_by(to(peer)):
        await outbox.until(lambda: len(peer.frames) == 3 and outbox.rejections)
    assert peer.frames == [
        b"00000040AN\x01\r\r\n00001\r\r\nSMUK01 EGRR 211800\r\r\nNIL\r\r\n\x03",
        b"00000052BI\x01\r\r\n00002\r\r\nSMUK01 EGRR 211800\r\r\n" + body + b"\r\r\n\x03",
        b"00000031BI\x01\r\r\n00003\r\r\n" + body + b"\r\r\n\x03",
    ]
    assert outbox.rejections == [(decoded, "undeliverable", "a socket carries only raw bulletins")]


async def test_a_segment_that_looks_like_text_has_the_type_of_its_whole():
    outbox = MemoryOutbox(*(raw(b"7777", Heading(f"{t1}SMD01", "DEMO", "211800", "PZB")) for t1 in "IKS"))
    async with Peer() as peer, outbox.served_by(to(peer)):
        await outbox.until(lambda: len(peer.frames) == 3)
    assert [frame[8:10] for frame in peer.frames] == [b"BI", b"AN", b"AN"]


async def test_our_own_listener_reads_messages_that_have_no_heading():
    sent = [(synop_bufr(), "BUFR"), (synop_crex(), "CREX")]
    outbox = MemoryOutbox(*(raw(body, None, form) for body, form in sent))
    async with Peer() as peer, outbox.served_by(to(peer)):
        await outbox.until(lambda: len(peer.frames) == 2)
    read = SocketFramer(strict=True).feed(b"".join(peer.frames))
    assert [(each.heading, each.body, each.form) for each in read] == [(None, *each) for each in sent]


async def test_numbers_wrap_and_go_on_after_a_restart():
    outbox = MemoryOutbox(*texts(998))
    async with Peer() as peer:
        async with outbox.served_by(to(peer, sequence_digits=3)):
            await outbox.until_delivered(998)
        outbox.put(*texts(3))
        async with outbox.served_by(to(peer, sequence_digits=3)):
            await outbox.until(lambda: len(peer.frames) == 1001)
    assert peer.numbers == [f"{number:03}" for number in (*range(1, 1000), 0, 1)]


async def test_it_waits_for_a_peer_that_is_down():
    peer, outbox = Peer(free_port()), MemoryOutbox(*texts(3))
    async with outbox.served_by(to(peer)):
        await outbox.until(lambda: outbox.faults)
        assert outbox.faults[0] == ("connection", f"127.0.0.1:{peer.port}: Connection refused")
        async with peer:
            await outbox.until(lambda: len(peer.frames) == 3 and outbox.is_up)
    assert peer.numbers == ["00001", "00002", "00003"]


async def test_what_a_dying_peer_had_not_read_is_sent_again_under_the_same_numbers():
    outbox = MemoryOutbox(*texts(3))
    async with Peer() as peer:
        peer.reading = False
        async with outbox.served_by(to(peer)):
            await outbox.until_delivered(3)
            peer.reading = True
            peer.reset()
            outbox.put(*texts(1))
            await outbox.until(lambda: len(peer.frames) == 4)
    assert peer.numbers == ["00001", "00002", "00003", "00004"]


async def test_an_orderly_close_repeats_nothing_that_had_settled():
    outbox = MemoryOutbox(*texts(2))
    async with Peer() as peer, outbox.served_by(to(peer)):
        await outbox.until(lambda: len(outbox.delivered) == len(peer.frames) == 2)
        peer.writers[0].close()
        await outbox.until(lambda: outbox.faults)
        outbox.put(*texts(1))
        await outbox.until(lambda: len(peer.frames) >= 3)
    assert peer.numbers == ["00001", "00002", "00003"]


async def test_what_had_not_settled_is_repeated_and_a_clean_stop_settles_it():
    deliveries = texts(2)
    outbox = MemoryOutbox(*deliveries)
    async with Peer() as peer, outbox.served_by(to(peer, settle_time="1h")):
        await outbox.until(lambda: len(peer.frames) == 2)
        peer.writers[0].close()
        await outbox.until(lambda: len(peer.frames) == 4)
        assert outbox.delivered == []
    assert peer.numbers == ["00001", "00002"] * 2
    assert outbox.delivered == deliveries


async def test_a_peer_that_takes_nothing_is_given_up_and_little_is_taken_for_it():
    outbox = MemoryOutbox(*(raw(bytes(400_000), form="binary") for _ in range(40)))
    async with Peer() as peer:
        peer.reading = False
        async with outbox.served_by(to(peer, timeout=0.3)):
            await outbox.until(lambda: outbox.faults)
            assert outbox.faults[0][0] == "timeout"
            assert len(outbox.taken) + len(outbox.delivered) < 20
            peer.reading = True
            await outbox.until(lambda: len(set(peer.numbers)) == 40)


async def test_tls(tmp_path):
    files, strangers = Certificates(tmp_path / "ours"), Certificates(tmp_path / "theirs")
    outbox = MemoryOutbox(*texts(2))
    async with Peer(tls=files.server_context()) as peer:
        async with outbox.served_by(to(peer, tls={"ca_file": strangers.ca})):
            await outbox.until(lambda: outbox.faults)
        assert outbox.faults[0][0] == "certificate"
        async with outbox.served_by(to(peer, tls={"ca_file": files.ca}, settle_time="1h")):
            await outbox.until(lambda: len(peer.frames) == 2)
    assert len(outbox.delivered) == 2
