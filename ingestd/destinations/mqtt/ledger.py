"""The parcels in hand, message by message. It outlives a connection, so what was accepted is not repeated."""

from collections import deque
from dataclasses import dataclass

from ingestd.destinations.base import Outbox, Parcel


@dataclass(slots=True, eq=False)
class Job:
    parcel: Parcel
    topic: str
    unanswered: int
    """How many of its messages the broker has yet to accept. Negative once the parcel was given back."""
    too_large: str = ""
    """Why one of its messages could not go. The others still do."""

    def is_in_line_with(self, other: "Job") -> bool:
        same = self.topic == other.topic and self.parcel.designators == other.parcel.designators
        return same and self.unanswered > 0


Message = tuple[Job, int]
"""A job, and the index of one of its payloads."""


def payload_of(message: Message) -> bytes:
    return message[0].parcel.payloads[message[1]]


class Ledger:
    def __init__(self, outbox: Outbox, prefix: str) -> None:
        self.waiting: deque[Message] = deque()
        self.in_flight: dict[int, Message] = {}
        """By packet identifier, oldest first."""
        self._outbox = outbox
        self._prefix = prefix
        self._progress: dict[int, tuple[int, int]] = {}
        """For a parcel refused midway, a hash of its payloads and where to go on: else, under a quota,
        a long one would start afresh for ever."""

    def add(self, parcels: list[Parcel]) -> None:
        for parcel in parcels:
            first, count = self._first_owed(parcel) if self._progress else 0, len(parcel.payloads)
            branch = "raw" if parcel.send == "raw" else "decoded"
            job = Job(parcel, parcel.topic or f"{self._prefix}/{branch}/{parcel.designators}", count - first)
            if count == 1:
                self.waiting.append((job, 0))
            elif count:
                self.waiting.extend((job, index) for index in range(first, count))
            else:
                self._outbox.done([parcel])

    def accepted(self, messages: list[Message]) -> None:
        done = []
        for job, _ in messages:
            job.unanswered -= 1
            if job.unanswered:
                continue
            if job.too_large:
                self._outbox.reject(job.parcel, "too_large", job.too_large)
            else:
                done.append(job.parcel)
        if done:
            self._outbox.done(done)

    def too_large(self, message: Message, why: str) -> None:
        job = message[0]
        job.too_large = f"{len(payload_of(message))} bytes on {job.topic}: {why}"
        self.accepted([message])

    def refused(self, message: Message, why: str) -> None:
        """Give the parcel back, and with it those that must not overtake it."""
        job, index = message
        if job.unanswered < 0:
            return
        parcel = job.parcel
        lane = [each for each in (*self.in_flight.values(), *self.waiting) if each[0].is_in_line_with(job)]
        first_owed = min([index, *(other_index for other, other_index in lane if other is job)])
        if first_owed and not job.too_large:
            self._progress[parcel.key] = (hash(tuple(parcel.payloads)), first_owed)
        followers = list(dict.fromkeys(other for other, _ in lane if other is not job))
        for given_back in (job, *followers):
            given_back.unanswered = -1
        self._outbox.retry(parcel, f"the broker refused {job.topic}: {why}")
        if followers:
            self._outbox.release([follower.parcel for follower in followers])
        self.waiting = deque(each for each in self.waiting if each[0].unanswered > 0)

    def rewind(self) -> None:
        """The connection has ended: what was in flight goes first on the next."""
        self.waiting.extendleft(each for each in reversed(self.in_flight.values()) if each[0].unanswered > 0)
        self.in_flight.clear()

    def _first_owed(self, parcel: Parcel) -> int:
        content, first = self._progress.pop(parcel.key, (0, 0))
        return first if first and content == hash(tuple(parcel.payloads)) else 0
