"""A delivery that goes out as several messages is settled once all of them are answered."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ingestd.destinations.base import Outbox
from ingestd.model import Delivery


@dataclass(slots=True, eq=False)
class Job:
    """One delivery that is being published, as one message for each payload."""

    delivery: Delivery
    unanswered: int
    """How many of its messages the receiver has yet to accept."""
    too_large: str = field(default="", init=False)
    """Why one of its messages could not go. The others still do."""


def count_answers(outbox: Outbox, messages: Iterable[tuple[Job, int]]) -> int:
    """Count the messages as answered, and settle the deliveries that are complete. Returns how many."""
    done, quarantined = [], 0
    for job, _ in messages:
        job.unanswered -= 1
        if job.unanswered:
            continue
        if job.too_large:
            outbox.quarantine(job.delivery, "too_large", job.too_large)
            quarantined += 1
        else:
            done.append(job.delivery)
    if done:
        outbox.ack(done)
    return len(done) + quarantined
