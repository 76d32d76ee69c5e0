"""Keeps one connection's window of unanswered messages full."""

from functools import lru_cache
from time import monotonic

from ingestd.destinations.mqtt.inflight import InFlight, Message, PublishJob, payload_of
from ingestd.destinations.settings import MqttDestinationSettings
from ingestd.net.mqtt.connection import Answer, MqttConnection
from ingestd.net.mqtt.packets import (
    FIRST_FAILURE,
    NO_SUBSCRIBER,
    NOT_PASSED_ON,
    PACKET_TOO_LARGE,
    PublishTemplate,
    reason_text,
)
from ingestd.telemetry import DestinationEvents

MAX_BYTES_IN_FLIGHT = 1 << 19
"""The most bytes that an urgent bulletin may find ahead of it. One larger message may go alone."""
MAX_PACKET_ID = 65535

_shared_template = lru_cache(maxsize=4096)(PublishTemplate)


def template_for(job: PublishJob, version_5: bool) -> PublishTemplate:
    delivery = job.delivery
    if delivery.wis2 and delivery.send == "raw":  # A record holds its identity itself.
        return PublishTemplate(job.topic, delivery.content_type, version_5, delivery.wis2)
    return _shared_template(job.topic, delivery.content_type, version_5)


class Publisher:
    """Writes PUBLISH packets on one connection, and handles their PUBACKs.

    The window starts at one message and widens with each one that is accepted. So a message that makes the
    broker disconnect is soon alone in flight, and is then known to be the cause. A refusal narrows the window
    to one message again, since what is in flight behind a refused message must be repeated.
    """

    def __init__(
        self,
        connection: MqttConnection,
        in_flight: InFlight,
        settings: MqttDestinationSettings,
        events: DestinationEvents,
    ) -> None:
        self.answers = 0
        self.last_was_refusal = False
        self._connection = connection
        self._in_flight = in_flight
        self._window = min(settings.in_flight, connection.terms.receive_maximum)
        self._accepted_in_a_row = 0
        self._require_subscriber = settings.require_subscriber
        self._events = events
        self._bytes_in_flight = 0
        self._packet_id = 0
        connection.on_answers = self._on_pubacks

    def publish(self) -> None:
        """Send as many waiting messages as the window has room for."""
        connection, waiting, sent = self._connection, self._in_flight.waiting, self._in_flight.sent
        window, largest = min(self._window, self._accepted_in_a_row + 1), connection.terms.packet_size
        probes = self._in_flight.probes
        parts: list[bytes] = []
        while (
            waiting
            and len(sent) < window
            and self._bytes_in_flight < MAX_BYTES_IN_FLIGHT
            and not connection.error
        ):
            job, index = message = waiting.popleft()
            if job.topic in probes.refusals and probes.are_failing:
                if sent:  # What is in flight may be a probe, whose answer decides.
                    waiting.appendleft(message)
                    break
                if not probes.take_turn(job.topic):
                    self._in_flight.refused(message, f"{probes.refusals[job.topic]}; waiting for a probe")
                    continue
            payload, packet_id = job.delivery.payloads[index], self._next_packet_id()
            header = template_for(job, connection.version_5).header(packet_id, len(payload))
            if len(header) + len(payload) > largest:
                self._in_flight.too_large(message, f"the broker's maximum packet size is {largest}")
                continue
            sent[packet_id] = message
            self._bytes_in_flight += len(payload)
            parts += header, payload
        if parts:
            connection.awaited_since = connection.awaited_since or monotonic()
            # Only the last payload can be large, and it is spared two copies.
            large = parts.pop() if len(parts[-1]) > MAX_BYTES_IN_FLIGHT else None
            connection.write(b"".join(parts))
            if large:
                connection.write(memoryview(large))

    def packet_size(self, message: Message) -> int:
        job, size = message[0], len(payload_of(message))
        return size + len(template_for(job, self._connection.version_5).header(1, size))

    def _next_packet_id(self) -> int:
        while True:
            self._packet_id = self._packet_id % MAX_PACKET_ID + 1
            if self._packet_id not in self._in_flight.sent:
                return self._packet_id

    def _on_pubacks(self, answers: list[Answer]) -> None:
        self.settle(answers)
        self._connection.awaited_since = monotonic() if self._in_flight.sent else None
        self.publish()

    def settle(self, answers: list[Answer]) -> None:
        """Mark each answered message as accepted, too large or refused, by its reason code."""
        in_flight = self._in_flight
        accepted: list[Message] = []
        for packet_id, code, remark in answers:
            if (message := in_flight.sent.pop(packet_id, None)) is None:
                continue
            self.answers += 1
            self._bytes_in_flight -= len(payload_of(message))
            self.last_was_refusal = code >= FIRST_FAILURE
            if code == NO_SUBSCRIBER:
                self._events.no_subscriber()
            if not (self.last_was_refusal or (code == NO_SUBSCRIBER and self._require_subscriber)):
                self._accepted_in_a_row += 1
                accepted.append(message)
                continue
            in_flight.accepted(accepted)
            accepted = []
            if code == PACKET_TOO_LARGE:
                in_flight.too_large(message, "above the broker's maximum packet size")
                continue
            self._accepted_in_a_row, why = 0, reason_text(code, remark)
            if code not in NOT_PASSED_ON:
                in_flight.probes.refused(message[0].topic, why)
            in_flight.refused(message, why)
        in_flight.accepted(accepted)
