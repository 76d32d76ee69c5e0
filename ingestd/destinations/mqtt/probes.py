"""Decides when a message that the broker has refused may be sent again."""

from time import monotonic

from ingestd.util.backoff import Backoff


class Probes:
    """The topics on which the broker has refused a message that it may have passed on in part.

    RabbitMQ refuses a message if one of its queues is full, but the other queues keep their copies. So after
    each pause only one message is sent again, as a probe. The others follow once the broker accepts one.
    The topics take turns, so that one which is always refused does not hold up the rest.
    """

    def __init__(self) -> None:
        self.refusals: dict[str, str] = {}
        """The broker's last reason, by topic."""
        self._pauses = Backoff(first=0.25)
        self._next_probe: float | None = None
        self._have_probed: set[str] = set()
        self._stood_back: set[str] = set()

    @property
    def are_failing(self) -> bool:
        return self._next_probe is not None

    def refused(self, topic: str, why: str) -> None:
        self.refusals[topic] = why
        if self._next_probe is None:
            self._next_probe = monotonic()  # The outbox pauses before it offers the message again.

    def accepted(self, topic: str) -> None:
        if self.refusals.pop(topic, None) is not None:
            self._next_probe = None
            self._pauses.reset()
            self._have_probed.clear()

    def take_turn(self, topic: str) -> bool:
        """Whether a message on this refused topic is to be the next probe. If so, the caller must send it."""
        if monotonic() < (self._next_probe or 0):
            return False
        if topic in self._have_probed:
            # If it asks twice, and no other topic has taken the turn, the others have nothing to send.
            if len(self._have_probed) < len(self.refusals) and topic not in self._stood_back:
                self._stood_back.add(topic)
                return False
            self._have_probed.clear()
        self._have_probed.add(topic)
        self._stood_back.clear()
        self._next_probe = monotonic() + self._pauses.pause()
        return True
