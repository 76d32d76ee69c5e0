"""Forwarding by the WMO socket protocol.

The protocol has no acknowledgement. So a bulletin counts as delivered once the peer's TCP has confirmed its
bytes and the connection has lasted a little longer. After a break, what may be unread is sent again.
"""

import asyncio
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic

from ingestd.destinations.base import MAX_TAKE, STOP_SECONDS, Outbox
from ingestd.destinations.numbering import number_deliveries
from ingestd.destinations.settings import SocketDestinationSettings
from ingestd.gts.envelope import socket_frame
from ingestd.gts.forms import Form, usual_form
from ingestd.gts.heading import segment_of
from ingestd.model import Delivery
from ingestd.net.tcp import ClosedError, NetError, TcpConnection
from ingestd.net.tls import TlsError
from ingestd.util.backoff import Backoff

POLL_SECONDS = 0.05
SLOW_SECONDS = 0.1
"""A peer that blocks for this long is slow. Few deliveries are then taken, so that a warning can go first."""
STEADY_SECONDS = 10
"""A connection that lasted this long resets the backoff."""


@dataclass(slots=True)
class Frame:
    """A bulletin framed for the socket.

    It keeps its sequence number when it is repeated, so that the peer sees no gap.
    """

    data: bytes
    delivery: Delivery | None
    """None once it has counted as delivered."""
    end: int = 0
    """How many bytes the connection had taken with this frame."""
    arrived: float = 0


def _form(delivery: Delivery) -> Form:
    """The form to frame a delivery as. A later segment of a binary message can look like text."""
    if delivery.form == "text" and delivery.heading and segment_of(delivery.heading):
        return usual_form(delivery.heading.ttaaii) or "text"
    return delivery.form


class SocketDestination:
    """The destination that sends raw bulletins to another switch over TCP."""

    def __init__(self, settings: SocketDestinationSettings, outbox: Outbox) -> None:
        self._settings = settings
        self._outbox = outbox
        self._take_count = MAX_TAKE
        self._backoff = Backoff()
        self._has_sent = asyncio.Event()
        # A frame passes through these in turn.
        self._unsent: deque[Frame] = deque()
        self._in_transit: deque[Frame] = deque()
        self._arrived: deque[Frame] = deque()
        self._delivered: deque[Frame] = deque()

    async def run(self) -> None:
        while True:
            connection, started = TcpConnection(), monotonic()
            try:
                await self._connect(connection)
                await self._send_on(connection)
            except NetError as error:
                self._outbox.events.down(error.fault, f"{self._settings.connect}: {error}")
                self._rewind(all_was_read=isinstance(error, ClosedError))
            finally:
                connection.close()
            if monotonic() - started > STEADY_SECONDS:
                self._backoff.reset()
            await self._backoff.wait()

    async def _connect(self, connection: TcpConnection) -> None:
        settings = self._settings
        try:
            tls = await asyncio.to_thread(settings.tls.context) if settings.tls else None
        except TlsError as error:
            raise NetError("certificate", str(error)) from None
        await connection.connect(settings.connect, tls, settings.timeout)
        self._outbox.events.up()

    async def _send_on(self, connection: TcpConnection) -> None:
        tracking = asyncio.create_task(self._track_arrivals(connection))
        try:
            while True:
                await self._send_some(connection)
        except asyncio.CancelledError:
            await self._finish(connection)
            raise
        finally:
            tracking.cancel()

    async def _send_some(self, connection: TcpConnection) -> None:
        started = monotonic()
        await connection.until(lambda: not connection.congested)
        if monotonic() - started > SLOW_SECONDS:
            self._take_count = 1
        if not self._unsent:
            await self._make_frames(await connection.unless_ended(self._outbox.take(self._take_count)))
            self._take_count = min(2 * self._take_count, MAX_TAKE)
        while self._unsent and not connection.congested:
            connection.check()
            frame = self._unsent.popleft()
            connection.write(frame.data)
            frame.end = connection.written
            self._in_transit.append(frame)
            self._has_sent.set()

    async def _make_frames(self, deliveries: list[Delivery]) -> None:
        numbers = await number_deliveries(self._outbox, deliveries, self._settings.sequence_digits)
        for delivery, sequence in zip(deliveries, numbers, strict=True):
            if delivery.send != "raw":
                self._outbox.quarantine(delivery, "undeliverable", "a socket carries only raw bulletins")
                continue
            try:
                self._unsent.append(
                    Frame(socket_frame(delivery.payloads[0], _form(delivery), sequence), delivery)
                )
            except ValueError as error:
                self._outbox.quarantine(delivery, "too_large", str(error))

    async def _track_arrivals(self, connection: TcpConnection) -> None:
        """Move frames on as their bytes arrive, and end a connection on which nothing moves."""
        confirmed, moved, timeout = 0, monotonic(), self._settings.timeout
        while True:
            if not (self._in_transit or self._arrived):
                self._has_sent.clear()
                await self._has_sent.wait()
                moved = monotonic()
            await asyncio.sleep(POLL_SECONDS)
            if connection.error:
                return
            now, before, confirmed = monotonic(), confirmed, connection.written - connection.in_transit()
            if confirmed != before or not self._in_transit:
                moved = now
            elif now - moved > timeout:
                connection.fail(NetError("timeout", f"it has taken no bytes for {timeout:g} s"))
            self._advance(confirmed, now)

    def _advance(self, confirmed: int, now: float) -> None:
        in_transit, arrived, delivered = self._in_transit, self._arrived, self._delivered
        while in_transit and in_transit[0].end <= confirmed:
            in_transit[0].arrived = now
            arrived.append(in_transit.popleft())
        # The peer's buffers cannot hold all that came after this, so it has been read.
        read = confirmed - self._settings.resend_size
        settled = []
        while arrived and (arrived[0].arrived + self._settings.settle_time <= now or arrived[0].end <= read):
            settled.append(arrived.popleft())
        self._ack(settled)
        while delivered and delivered[0].end <= read:
            delivered.popleft()

    def _ack(self, frames: list[Frame]) -> None:
        if deliveries := [frame.delivery for frame in frames if frame.delivery]:
            self._outbox.ack(deliveries)
        if frames:  # joined, since an object for each would weigh more than its bytes
            self._delivered.append(Frame(b"".join(frame.data for frame in frames), None, frames[-1].end))

    def _rewind(self, *, all_was_read: bool) -> None:
        """After a lost connection, queue again every frame that the peer may not have read.

        A peer that leaves bytes unread resets the connection. One that has read them all closes it.
        """
        if all_was_read:
            self._delivered.clear()
        for frames in self._in_transit, self._arrived, self._delivered:
            self._unsent.extendleft(reversed(frames))
            frames.clear()

    async def _finish(self, connection: TcpConnection) -> None:
        """End the stream. If the peer then closes in good order, it has read every frame."""
        if connection.error or not (self._in_transit or self._arrived):
            return
        connection.end_writing()
        with suppress(NetError, TimeoutError):
            async with asyncio.timeout(STOP_SECONDS):
                await connection.until(lambda: connection.error)
        if isinstance(connection.error, ClosedError) and not connection.error.in_transit:
            self._ack([*self._arrived, *self._in_transit])
