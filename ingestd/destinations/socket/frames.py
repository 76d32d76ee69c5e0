"""The frames of one socket destination, from numbering until the peer has surely read them."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby

from ingestd.model import Delivery

PREFIX_BYTES = 10
"""Eight digits of length and two letters of type start each frame."""


@dataclass(slots=True, eq=False)
class Frame:
    """A bulletin framed for the socket.

    It keeps its sequence number when it is repeated, so that the peer sees no gap.
    """

    data: bytes
    delivery: Delivery | None
    """None once it has counted as delivered."""
    urgent: bool
    end: int = 0
    """How many bytes the connection had taken with this frame."""
    arrived: float = 0


class FrameQueues:
    """A frame passes through `unsent`, `in_transit`, `arrived` and `delivered` in turn."""

    def __init__(self) -> None:
        self.unsent: deque[Frame] = deque()
        self.in_transit: deque[Frame] = deque()
        self.arrived: deque[Frame] = deque()
        self.delivered: deque[Frame] = deque()
        """Runs of frames joined into one, since an object for each would weigh more than its bytes."""

    @property
    def are_unsettled(self) -> bool:
        return bool(self.in_transit or self.arrived)

    def add_urgent(self, frames: list[Frame]) -> None:
        """Queue frames behind the other urgent ones, and ahead of the rest."""
        earlier = []
        while self.unsent and self.unsent[0].urgent:
            earlier.append(self.unsent.popleft())
        self.unsent.extendleft(reversed(earlier + frames))

    def keep_delivered(self, frames: Iterable[Frame]) -> None:
        for urgent, group in groupby(frames, key=lambda frame: frame.urgent):
            run = list(group)
            self.delivered.append(Frame(b"".join(frame.data for frame in run), None, urgent, run[-1].end))

    def rewind(self, *, all_was_read: bool) -> int:
        """After a lost connection, queue again each frame that the peer may not have read. Returns how many.

        The urgent ones go first, so that a new warning can follow them at once and still be in order.
        """
        delivered = () if all_was_read else chain.from_iterable(map(_split, self.delivered))
        repeats = [*delivered, *self.arrived, *self.in_transit]
        self.unsent = deque(sorted([*repeats, *self.unsent], key=lambda frame: not frame.urgent))
        for frames in self.in_transit, self.arrived, self.delivered:
            frames.clear()
        return len(repeats)


def _split(run: Frame) -> Iterator[Frame]:
    start = 0
    while start < len(run.data):
        end = start + PREFIX_BYTES + int(run.data[start : start + 8])
        yield Frame(run.data[start:end], None, run.urgent)
        start = end
