"""Finds gaps in channel sequence numbers.

Numbers belong to a connection, since one sender may keep several. A new connection carries on from a
closed one of the same host, because a broken connection is where bulletins go missing.
"""

from collections import deque
from typing import NamedTuple

SMALL_GAP = 100
"""The most missing numbers that count as a plain gap. More is a jump, which may be the sender's habit."""
REMEMBERED_CONNECTIONS = 1024


class Gap(NamedTuple):
    """A break in the sequence numbers, and how many bulletins it suggests are missing."""

    expected: str
    got: str
    missing: int


def _skipped(last: str, got: str) -> int:
    modulus: int = 10 ** len(got)
    return (int(got) - int(last) - 1) % modulus


class ClosedConnections:
    """The last sequence number of each connection that has closed."""

    def __init__(self) -> None:
        self._closed: deque[tuple[str, str, int]] = deque(maxlen=REMEMBERED_CONNECTIONS)

    def remember(self, host: str, last: str, jumps: int) -> None:
        self._closed.append((host, last, jumps))

    def recall(self, host: str, first: str) -> tuple[str, int] | None:
        """Take the closed connection that the number `first` continues best."""
        own = [entry for entry in self._closed if entry[0] == host and len(entry[1]) == len(first)]
        if not own:
            return None
        best = min(own, key=lambda entry: min(_skipped(entry[1], first), _skipped(first, entry[1])))
        self._closed.remove(best)
        return best[1:]


class SequenceTracker:
    """Follows the sequence numbers of one connection, and reports gaps."""

    def __init__(self, closed: ClosedConnections, host: str) -> None:
        self._closed = closed
        self._host = host
        self._last = ""
        self._before_jump = ""
        self._jumps = 0
        """Consecutive jumps. Some senders put a checksum in place of the number, which always jumps."""

    def follow(self, got: str) -> Gap | None:
        if not (got.isascii() and got.isdigit()):
            return None
        fresh = not self._last
        if fresh:
            self._last, self._jumps = self._closed.recall(self._host, got) or ("", 0)
        last, self._last = self._last, got
        if len(last) != len(got) or last == got:
            return None
        if (missing := _skipped(last, got)) == 0:
            self._jumps = 0
            return None
        if int(got) == 0 or (int(got) == 1 and (fresh or missing == 1 or missing > SMALL_GAP)):
            return None  # A restart, or a counter that wraps to 1.
        return self._gap_unless_erratic(last, got, missing)

    def _gap_unless_erratic(self, last: str, got: str, missing: int) -> Gap | None:
        if self._jumps and len(self._before_jump) == len(got) and _skipped(self._before_jump, got) == 0:
            self._jumps = 0
            return None  # Back in step after a bulletin was sent again.
        modulus = 10 ** len(got)
        erratic = self._jumps >= (1 if missing > SMALL_GAP else 2)
        if missing > SMALL_GAP:
            self._jumps += 1
            self._before_jump = last
        if erratic or missing > modulus // 2:
            return None
        return Gap(f"{(int(last) + 1) % modulus:0{len(got)}}", got, missing)

    def close(self) -> None:
        if self._last:
            self._closed.remember(self._host, self._last, self._jumps)
