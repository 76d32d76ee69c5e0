"""One sender's connection. It goes on reading while earlier bulletins are being committed."""

import asyncio
import math
import secrets
from contextlib import suppress
from time import monotonic
from typing import cast

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.socket_framer import SocketFramer
from ingestd.model import Provenance
from ingestd.net.tcp import explain
from ingestd.sources.base import Intake
from ingestd.sources.settings import SocketSourceSettings
from ingestd.sources.socket.sequence import ClosedConnections, SequenceTracker
from ingestd.util.settings import HostPort, LimitSettings

MAX_READ_AHEAD_BYTES = 1 << 18
"""Reading pauses after this many uncommitted bytes. That is how a full spool slows the sender."""
QUIET_SECONDS = 0.1
"""When the source stops, a connection is closed after this much silence."""
MAX_DRAIN_SECONDS = 2.0
MAX_WAIT_SECONDS = 3600.0
STOPPED = "the source has stopped"


class PeerConnection(asyncio.Protocol):
    """Frames the bytes of one sender, and submits its bulletins to the intake."""

    def __init__(
        self, settings: SocketSourceSettings, intake: Intake, closed: ClosedConnections, peer: HostPort
    ) -> None:
        self.peer, self.host = str(peer), peer.host
        self._settings = settings
        self._intake = intake
        self._framer = SocketFramer(intake.limits.bulletin_size, strict=settings.on_damage == "close")
        self._sequence = SequenceTracker(closed, peer.host)
        self._transport: asyncio.Transport | None = None
        self._items: list[Bulletin | Damage] = []
        self._read_ahead = 0
        self._paused = False
        self._changed = asyncio.Event()
        self._last_received = self._frame_began = monotonic()
        self._stopping = False
        self._why_ended: str | None = None

    @property
    def established(self) -> bool:
        return self._transport is not None

    def reconfigure(self, settings: SocketSourceSettings, limits: LimitSettings) -> None:
        self._settings = settings
        self._framer.configure(limits.bulletin_size, strict=settings.on_damage == "close")
        self._changed.set()  # A deadline may have moved.

    async def store_until_closed(self) -> None:
        """Submit the framed bulletins, batch by batch, until the connection ends."""
        # A later connection may have the same port, and must not inherit this one's tables.
        stream = f"{self.peer} {secrets.token_hex(4)}"
        provenance = Provenance(self.peer)
        self._intake.events.connected(self.peer)
        try:
            while not self._why_ended:
                if self._items:
                    await self._intake.submit(self._take_items(), stream=stream, provenance=provenance)
                else:
                    await self._wait()
            await self._intake.submit(self._take_items(), stream=stream, last=True, provenance=provenance)
        finally:
            self._end(STOPPED)
            self._intake.events.disconnected(self.peer, self._why_ended or STOPPED)

    def stop_when_quiet(self) -> None:
        """Close the connection once the sender pauses, or after `MAX_DRAIN_SECONDS`.

        Bytes on their way are read first, since the sender cannot know which were not read.
        """
        self._stopping, self._last_received = True, monotonic()
        self._changed.set()
        asyncio.get_running_loop().call_later(MAX_DRAIN_SECONDS, self._end, STOPPED)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        if self._why_ended:
            return
        self._last_received = monotonic()
        between_frames = not self._framer.pending
        items = self._framer.feed(data)
        self._read_ahead += len(data)
        if items or between_frames:
            self._frame_began = self._last_received
            self._queue_items(items)
        if self._framer.broken:
            self._intake.events.problem("protocol", f"closed the connection of {self.peer} after a bad frame")
            self._end("it sent a bad frame")
        elif (
            self._items and self._read_ahead >= MAX_READ_AHEAD_BYTES and self._transport and not self._paused
        ):
            self._paused = True
            self._transport.pause_reading()

    def connection_lost(self, error: Exception | None) -> None:
        self._end(str(explain(error) if isinstance(error, OSError) else error or "it closed the connection"))

    def _queue_items(self, items: list[Bulletin | Damage]) -> None:
        for item in items:
            if isinstance(item, Damage):
                item = item._replace(reason=f"{item.reason}, from {self.peer}")
            elif item.sequence and (gap := self._sequence.follow(item.sequence)):
                self._intake.events.sequence_gap(self.peer, *gap)
            self._items.append(item)
        self._changed.set()

    def _take_items(self) -> list[Bulletin | Damage]:
        items, self._items, self._read_ahead = self._items, [], 0
        if self._paused and self._transport and not self._why_ended:
            # The time for which we made the sender wait does not count against it.
            self._paused = False
            self._last_received = self._frame_began = monotonic()
            self._transport.resume_reading()
        return items

    async def _wait(self) -> None:
        """Wait for items or the next deadline. End the connection if a deadline has passed."""
        deadline, why = self._deadline()
        if deadline <= monotonic():
            if not self._stopping:
                self._intake.events.problem("timeout", f"closed the connection of {self.peer}: {why}")
            self._end(why)
            return
        self._changed.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(min(deadline - monotonic(), MAX_WAIT_SECONDS)):
                await self._changed.wait()

    def _deadline(self) -> tuple[float, str]:
        idle, slow = self._settings.idle_timeout, self._settings.frame_timeout
        if self._stopping:
            return self._last_received + QUIET_SECONDS, STOPPED
        if slow and self._framer.pending:
            return self._frame_began + slow, f"a frame was not complete after frame_timeout, {slow:g} s"
        return self._last_received + (idle or math.inf), f"it sent nothing for idle_timeout, {idle:g} s"

    def _end(self, why: str) -> None:
        if self._why_ended:
            return
        self._why_ended = why
        self._queue_items(self._framer.close())
        self._sequence.close()
        if self._transport:
            self._transport.abort()
