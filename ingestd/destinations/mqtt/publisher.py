"""Keeps one connection's window of unanswered messages full."""

from functools import lru_cache
from time import monotonic

from ingestd.destinations.mqtt.ledger import Ledger, Message, payload_of
from ingestd.mqtt.link import Answer, Link
from ingestd.mqtt.packets import FIRST_FAILURE, PACKET_TOO_LARGE, Envelope, reason_text

BYTES_IN_FLIGHT = 1 << 19
"""What an urgent bulletin may find ahead of it on the line. One larger message may go alone."""
LAST_PACKET_ID = 65535

envelope = lru_cache(maxsize=4096)(Envelope)


class Publisher:
    """The window starts at one message and widens with each answer.

    So a message that makes the broker hang up is soon alone in flight, and known for the cause.
    """

    def __init__(self, link: Link, ledger: Ledger, most_in_flight: int) -> None:
        self.answers = 0
        self.last_was_refusal = False
        self._link = link
        self._ledger = ledger
        self._window = min(most_in_flight, link.terms.receive_maximum)
        self._bytes_in_flight = 0
        self._packet_id = 0
        link.on_answers = self._answered

    def publish(self) -> None:
        """Send as many waiting messages as the window has room for."""
        link, waiting, in_flight = self._link, self._ledger.waiting, self._ledger.in_flight
        window, largest = min(self._window, self.answers + 1), link.terms.packet_size
        parts: list[bytes] = []
        while (
            waiting and len(in_flight) < window and self._bytes_in_flight < BYTES_IN_FLIGHT and not link.error
        ):
            job, index = message = waiting.popleft()
            payload, packet_id = job.parcel.payloads[index], self._next_packet_id()
            header = envelope(job.topic, job.parcel.content_type, link.version_5).header(
                packet_id, len(payload)
            )
            if len(header) + len(payload) > largest:
                self._ledger.too_large(message, f"the broker's maximum packet size is {largest}")
                continue
            in_flight[packet_id] = message
            self._bytes_in_flight += len(payload)
            parts += header, payload
        if parts:
            link.awaited_since = link.awaited_since or monotonic()
            # Only the last payload can be large, and it is spared two copies.
            large = parts.pop() if len(parts[-1]) > BYTES_IN_FLIGHT else None
            link.write(b"".join(parts))
            if large:
                link.write(memoryview(large))

    def packet_size(self, message: Message) -> int:
        job, size = message[0], len(payload_of(message))
        return size + len(envelope(job.topic, job.parcel.content_type, self._link.version_5).header(1, size))

    def _next_packet_id(self) -> int:
        while True:
            self._packet_id = self._packet_id % LAST_PACKET_ID + 1
            if self._packet_id not in self._ledger.in_flight:
                return self._packet_id

    def _answered(self, answers: list[Answer]) -> None:
        self.settle(answers)
        self._link.awaited_since = monotonic() if self._ledger.in_flight else None
        self.publish()

    def settle(self, answers: list[Answer]) -> None:
        ledger = self._ledger
        accepted: list[Message] = []
        for packet_id, code in answers:
            if (message := ledger.in_flight.pop(packet_id, None)) is None:
                continue
            self.answers += 1
            self._bytes_in_flight -= len(payload_of(message))
            self.last_was_refusal = code >= FIRST_FAILURE
            if not self.last_was_refusal:
                accepted.append(message)
                continue
            ledger.accepted(accepted)
            accepted = []
            if code == PACKET_TOO_LARGE:
                ledger.too_large(message, "above the broker's maximum packet size")
            else:
                ledger.refused(message, reason_text(code))
        ledger.accepted(accepted)
