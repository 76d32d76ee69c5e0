"""Stands between the daemon and Mosquitto, and notes each message that Mosquitto acknowledges.

A subscriber could not: a broker that is killed takes with it what it had accepted and not yet passed on.
"""

import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from ingestd.net.mqtt.packets import maybe_counted
from tools.rig.server import HOST
from tools.soak.traffic import Mark, marks_in

PUBLISH, PUBACK = 3, 4
FIRST_REFUSAL = 0x80


class Witness(socketserver.ThreadingTCPServer):
    """A proxy in front of Mosquitto that records each message that Mosquitto acknowledges."""

    daemon_threads = True

    def __init__(self, broker_port: int) -> None:
        self.broker_port = broker_port
        self.accepted: list[tuple[bytes, Mark]] = []
        """With the topic, in the order of acknowledgement."""
        super().__init__((HOST, 0), socketserver.BaseRequestHandler)

    def finish_request(self, request: Any, client_address: Any) -> None:
        self._relay(request)

    def _relay(self, daemon: socket.socket) -> None:
        unanswered: dict[bytes, list[tuple[bytes, Mark]]] = {}

        def from_daemon(kind: int, packet: bytes) -> None:
            if kind == PUBLISH:
                end = 2 + int.from_bytes(packet[:2])
                topic, packet_id = packet[2:end], packet[end : end + 2]
                unanswered[packet_id] = [(topic, mark) for mark in sorted(set(marks_in(packet)))]

        def from_broker(kind: int, packet: bytes) -> None:
            if kind == PUBACK and int.from_bytes(packet[2:3]) < FIRST_REFUSAL:
                self.accepted.extend(unanswered.pop(packet[:2]))

        with suppress(OSError), socket.create_connection((HOST, self.broker_port)) as broker:
            answers = threading.Thread(target=_pass_on, args=(broker, daemon, from_broker), daemon=True)
            answers.start()
            _pass_on(daemon, broker, from_daemon)
            answers.join()


def _pass_on(sender: socket.socket, receiver: socket.socket, note: Callable[[int, bytes], None]) -> None:
    held = bytearray()
    with suppress(OSError):
        receiver.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := sender.recv(1 << 16):
            held += data
            for kind, packet in _take_packets(held):
                note(kind, packet)
            receiver.sendall(data)
    with suppress(OSError):
        receiver.shutdown(socket.SHUT_RDWR)


def _take_packets(held: bytearray) -> Iterator[tuple[int, bytes]]:
    while extent := maybe_counted(held, 1):
        start, end = extent
        yield held[0] >> 4, bytes(held[start:end])
        del held[:end]
