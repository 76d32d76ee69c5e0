"""The messages that wait to be published or await the stream's answer, in order for each heading."""

from collections import deque
from dataclasses import dataclass, field
from functools import lru_cache

from ingestd.destinations.base import Outbox
from ingestd.destinations.jobs import Job, count_answers
from ingestd.model import Delivery
from ingestd.net.nats.layout import Layout


@dataclass(slots=True, eq=False)
class LineJob(Job):
    """A job, and the line in which its messages wait."""

    line: "Line"


Message = tuple[LineJob, int]
"""A job, and the index of one of its payloads."""


@dataclass(slots=True, eq=False)
class Line:
    """The messages of one heading on one subject. They must reach the stream in order."""

    subject: str
    designators: str
    waiting: deque[Message] = field(default_factory=deque)
    in_flight: int = 0
    last_sent: int = 0
    """The key of a delivery. Its job would make a cycle, which keeps payloads until a garbage collection."""
    is_ready: bool = False
    """It stands in `Window.ready`."""


class Window:
    """Holds the deliveries that were taken, and settles them.

    It outlives a connection, so a message that the stream has acknowledged is not repeated.
    """

    def __init__(self, outbox: Outbox, layout: Layout) -> None:
        self.ready: deque[Line] = deque()
        """The lines that may have something to send."""
        self.sent: dict[str, Message] = {}
        """The messages that are sent and not stored, by reply subject, oldest first."""
        self.deliveries = 0
        self._outbox = outbox
        self._lines: dict[tuple[str, str], Line] = {}
        self._subject = lru_cache(8192)(layout.subject)

    def add(self, deliveries: list[Delivery]) -> None:
        for delivery in deliveries:
            if not (count := len(delivery.payloads)):
                self._outbox.ack([delivery])
                continue
            key = self._subject(delivery.send, delivery.designators, delivery.topic), delivery.designators
            line = self._lines.get(key) or self._lines.setdefault(key, Line(*key))
            job = LineJob(delivery, count, line)
            for index in range(count):
                line.waiting.append((job, index))
            self.deliveries += 1
            if not line.is_ready:
                self._offer(line)

    def stored(self, messages: list[Message]) -> None:
        """Count messages in flight as answered, and acknowledge each delivery that is then complete."""
        for job, _ in messages:
            line = job.line
            line.in_flight -= 1
            if not line.in_flight:
                self._offer(line)
        self.deliveries -= count_answers(self._outbox, messages)

    def pass_over(self, line: Line) -> None:
        """Count the first message of a line as stored, without sending it."""
        line.in_flight += 1
        self.stored([line.waiting.popleft()])

    def too_large(self, message: Message, why: str) -> None:
        job, index = message
        job.too_large = f"{len(job.delivery.payloads[index])} bytes on {job.line.subject}: {why}"
        self.stored([message])

    def rewind(self) -> None:
        """Put what is sent and not stored first in line again, the oldest at the very front."""
        for message in reversed(self.sent.values()):
            line = message[0].line
            line.waiting.appendleft(message)
            line.in_flight = 0
        again = dict.fromkeys(job.line for job, _ in self.sent.values())
        self.ready = deque([*again, *(line for line in self.ready if line not in again)])
        for line in again:
            line.is_ready = True
        self.sent.clear()

    def refuse(self, line: Line, why: str) -> None:
        """Defer the first delivery of a line with nothing in flight, and give back those that follow it."""
        first, *followers = dict.fromkeys(job.delivery for job, _ in line.waiting)
        line.waiting.clear()
        self.deliveries -= 1 + len(followers)
        self._outbox.defer(first, f"the stream refused {line.subject}: {why}")
        if followers:
            self._outbox.requeue(followers)
        self._offer(line)

    def _offer(self, line: Line) -> None:
        if not line.waiting:
            del self._lines[line.subject, line.designators]
        elif not line.is_ready:
            line.is_ready = True
            if line.waiting[0][0].delivery.priority == 1:
                self.ready.appendleft(line)
            else:
                self.ready.append(line)
