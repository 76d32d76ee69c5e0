"""Finds the frame on which a peer hangs up.

The protocol cannot refuse a bulletin, so a peer that dislikes one ends the connection. A peer that is down
can look the same. So a frame is blamed only if it fails alone, twice, and others pass in between.
"""

import asyncio
import random
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from itertools import islice

from ingestd.destinations.socket.frames import PREFIX_BYTES, Frame, FrameQueues
from ingestd.net.tcp import ClosedError, NetError, TcpConnection

MANUAL_LIMIT = 500_000
"""The longest bulletin that the Manual on the GTS asks a switch to take."""
TRIAL_BYTES = 256 << 10
TRIAL_SECONDS = 0.5
"""The least time for which a connection must outlast the arrival of a trial's bytes."""
RANDOM_CONTROLS = 4
POLL_SECONDS = 0.02

Trial = Callable[[Sequence[Frame]], Awaitable[bool]]
"""Sends frames on a connection of their own, and says whether the peer took them."""


def is_oversize(frame: Frame) -> bool:
    return len(frame.data) - PREFIX_BYTES > MANUAL_LIMIT


async def peer_takes(
    connection: TcpConnection, frames: Sequence[Frame], linger: float, timeout: float
) -> bool:
    """Send frames, and end the stream `linger` seconds after they have arrived.

    The peer took them unless it hangs up first, or with bytes unread.
    """
    for frame in frames:
        connection.write(frame.data)
    waiting = None
    while not connection.error and (left := connection.in_transit()):
        if waiting is None or left < waiting[0]:
            waiting = left, asyncio.get_running_loop().time()
        elif asyncio.get_running_loop().time() - waiting[1] > timeout:
            raise NetError("timeout", f"it has taken no bytes for {timeout:g} s")
        await asyncio.sleep(POLL_SECONDS)
    if await _ends_within(connection, max(linger, TRIAL_SECONDS)):
        return False
    connection.end_writing()
    return not await _ends_within(connection, timeout) or isinstance(connection.error, ClosedError)


async def _ends_within(connection: TcpConnection, seconds: float) -> bool:
    with suppress(NetError, TimeoutError):
        async with asyncio.timeout(seconds):
            await connection.until(lambda: connection.error)
    return connection.error is not None


class HangUpSearch:
    """Sends the unsent frames in order, in trials that are halved until a failing frame stands alone."""

    def __init__(self, frames: FrameQueues, trial: Trial, known_good: Frame | None) -> None:
        self._frames, self._trial, self._known_good = frames, trial, known_good
        self._suspects = 0
        """So many frames at the front of the queue have failed together."""

    async def step(self) -> tuple[list[Frame], Frame | None]:
        """Take some frames off the queue: those that the peer took, or else the one that it refuses.

        Raises `NetError` if the peer takes nothing, and so is down.
        """
        unsent = self._frames.unsent
        tried = self._next_trial()
        if await self._trial(tried):
            self._known_good = min(tried, key=_size)
            self._suspects = max(0, self._suspects - len(tried))
            return [unsent.popleft() for _ in tried], None
        if len(tried) > 1:
            self._suspects = len(tried)
            return [], None
        self._suspects = 0
        await self._check_peer()
        if await self._trial(tried):
            return [unsent.popleft()], None
        await self._check_peer()
        self._suspects = 1  # Refused frames often come in a row.
        return [], unsent.popleft()

    def _next_trial(self) -> list[Frame]:
        tried: list[Frame] = []
        room = TRIAL_BYTES
        for frame in islice(self._frames.unsent, (self._suspects + 1) // 2 or None):
            room -= len(frame.data)
            if tried and (room < 0 or frame.urgent != tried[0].urgent):
                break
            tried.append(frame)
        return tried

    async def _check_peer(self) -> None:
        """Find a frame other than the first that passes. It stays queued, so it also arrives in its turn."""
        controls = self._controls()
        if not controls and is_oversize(self._frames.unsent[0]):
            if await self._trial(
                []
            ):  # For a frame of that size, it is enough that the peer stays on the line.
                return
        elif not controls:
            raise NetError("connection", "it hangs up on the only bulletin that is owed")
        for control in controls:
            if await self._trial([control]):
                self._known_good = control
                return
        raise NetError("connection", "it hangs up on whatever it is sent")

    def _controls(self) -> list[Frame]:
        """Frames that the peer may take, the likeliest first.

        The peer may refuse many, so some are chosen by chance, and the next search tries others.
        """
        first, *rest = self._frames.unsent
        rest = [frame for frame in rest if not is_oversize(frame)]
        likely = [self._known_good, min(rest, key=_size, default=None), *rest[-1:]]
        chosen = dict.fromkeys([*likely, *random.sample(rest, min(len(rest), RANDOM_CONTROLS))])
        return [frame for frame in chosen if frame and frame.data != first.data]


def _size(frame: Frame) -> int:
    return len(frame.data)
