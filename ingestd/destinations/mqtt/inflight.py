"""Tracks each MQTT message of a delivery until the broker has answered it."""

from collections import deque
from dataclasses import dataclass

from ingestd.destinations.base import Outbox
from ingestd.destinations.jobs import Job, count_answers
from ingestd.destinations.mqtt.probes import Probes
from ingestd.model import Delivery


@dataclass(slots=True, eq=False)
class PublishJob(Job):
    """A job with its topic. `unanswered` is negative once the delivery was given back."""

    topic: str

    def must_keep_order_with(self, other: "PublishJob") -> bool:
        same = self.topic == other.topic and self.delivery.order_key == other.delivery.order_key
        return same and self.unanswered > 0


Message = tuple[PublishJob, int]
"""A job, and the index of one of its payloads."""


def payload_of(message: Message) -> bytes:
    return message[0].delivery.payloads[message[1]]


class InFlight:
    """The messages that wait to be published or await a PUBACK. It settles their deliveries.

    It outlives a connection, so a message that the broker has accepted is not repeated.
    """

    def __init__(self, outbox: Outbox, prefix: str) -> None:
        self.waiting: deque[Message] = deque()
        self.sent: dict[int, Message] = {}
        """The messages that await a PUBACK, by packet identifier, oldest first."""
        self.probes = Probes()
        self._outbox = outbox
        self._prefix = prefix
        self._resume_at: dict[int, tuple[int, int]] = {}
        """For each delivery refused midway, a hash of its payloads and the index of the first still owed.
        Without this, a long delivery would start again for ever under a broker's quota."""

    def add(self, deliveries: list[Delivery]) -> None:
        for delivery in deliveries:
            first, count = self._first_owed(delivery) if self._resume_at else 0, len(delivery.payloads)
            branch = "raw" if delivery.send == "raw" else "decoded"
            topic = delivery.topic or f"{self._prefix}/{branch}/{delivery.designators}"
            job = PublishJob(delivery, count - first, topic)
            if count == 1:
                self.waiting.append((job, 0))
            elif count:
                self.waiting.extend((job, index) for index in range(first, count))
            else:
                self._outbox.ack([delivery])

    def accepted(self, messages: list[Message]) -> None:
        """Count messages as answered, and acknowledge each delivery that is then complete."""
        if self.probes.refusals:
            for job, _ in messages:
                self.probes.accepted(job.topic)
        count_answers(self._outbox, messages)

    def too_large(self, message: Message, why: str) -> None:
        job = message[0]
        job.too_large = f"{len(payload_of(message))} bytes on {job.topic}: {why}"
        self.accepted([message])

    def refused(self, message: Message, why: str) -> None:
        """Defer the message's delivery, and requeue the deliveries that must not overtake it."""
        job, index = message
        if job.unanswered < 0:
            return
        delivery = job.delivery
        ordered = [each for each in (*self.sent.values(), *self.waiting) if each[0].must_keep_order_with(job)]
        first_owed = min([index, *(other_index for other, other_index in ordered if other is job)])
        if first_owed and not job.too_large:
            self._resume_at[delivery.key] = (hash(tuple(delivery.payloads)), first_owed)
        followers = list(dict.fromkeys(other for other, _ in ordered if other is not job))
        for given_back in (job, *followers):
            given_back.unanswered = -1
        self._outbox.defer(delivery, f"the broker refused {job.topic}: {why}")
        if followers:
            self._outbox.requeue([follower.delivery for follower in followers])
        still_waiting = [each for each in self.waiting if each[0].unanswered > 0]
        self.waiting.clear()
        self.waiting.extend(still_waiting)

    def rewind(self) -> None:
        """After a lost connection, put the unanswered messages first in line for the next one."""
        self.waiting.extendleft(each for each in reversed(self.sent.values()) if each[0].unanswered > 0)
        self.sent.clear()

    def _first_owed(self, delivery: Delivery) -> int:
        content, first = self._resume_at.pop(delivery.key, (0, 0))
        return first if first and content == hash(tuple(delivery.payloads)) else 0
