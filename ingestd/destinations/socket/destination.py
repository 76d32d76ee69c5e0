"""Forwarding by the WMO socket protocol.

The protocol has no acknowledgement. So a bulletin counts as delivered once the peer's TCP has confirmed its
bytes and the connection has lasted a little longer. After a break, what may be unread is sent again.
"""

import asyncio
from collections.abc import Sequence
from contextlib import closing, suppress
from time import monotonic

from ingestd.destinations.base import MAX_TAKE, STOP_SECONDS, Outbox
from ingestd.destinations.numbering import number_deliveries
from ingestd.destinations.settings import SocketDestinationSettings
from ingestd.destinations.socket.frames import Frame, FrameQueues
from ingestd.destinations.socket.hang_ups import MANUAL_LIMIT, HangUpSearch, is_oversize, peer_takes
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.envelope import MAX_RECORD_BYTES, socket_frame, wrap
from ingestd.gts.forms import Form, usual_form
from ingestd.gts.heading import segment_of
from ingestd.gts.socket_framer import SocketFramer
from ingestd.model import Delivery
from ingestd.net.tcp import ClosedError, NetError, TcpConnection
from ingestd.net.tls import TlsError
from ingestd.util.backoff import Backoff

POLL_SECONDS = 0.05
SLOW_SECONDS = 0.1
"""A peer that blocks for this long is slow. Few deliveries are then taken, so that a warning can go first."""
STEADY_SECONDS = 10
"""A connection that lasted this long resets the backoff."""
SUSPICIOUS_HANG_UPS = 2
"""After so many hang-ups with nothing delivered between them, one of the frames may be the cause."""


def _form(delivery: Delivery) -> Form:
    """The form to frame a delivery as. A later segment of a binary message can look like text."""
    if delivery.form == "text" and (heading := delivery.heading) and segment_of(heading):
        return usual_form(heading.ttaaii) or "text"
    return delivery.form


class SocketDestination:
    """The destination that sends raw bulletins to another switch over TCP."""

    def __init__(self, settings: SocketDestinationSettings, outbox: Outbox) -> None:
        self._settings = settings
        self._outbox = outbox
        self._take_count = MAX_TAKE
        self._backoff = Backoff()
        self._has_sent = asyncio.Event()
        self._frames = FrameQueues()
        self._last_delivered: Frame | None = None
        self._hang_ups = 0
        self._hang_up_delay = 0.0
        """The longest that the peer can have taken to hang up on a frame, in the present run of hang-ups."""

    async def run(self) -> None:
        while True:
            started = monotonic()
            try:
                if self._hang_ups >= SUSPICIOUS_HANG_UPS:
                    await self._search_for_refused()
                await self._forward()
            except NetError as error:
                self._outbox.events.down(error.fault, f"{self._settings.connect}: {error}")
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

    async def _forward(self) -> None:
        """Send on one connection for as long as it lasts."""
        with closing(TcpConnection()) as connection:
            await self._connect(connection)
            self._outbox.events.up()
            tracking = asyncio.create_task(self._track_arrivals(connection))
            try:
                while True:
                    await self._send_some(connection)
            except asyncio.CancelledError:
                await self._finish(connection)
                raise
            except NetError as error:
                self._count_hang_up(error)
                # A peer that leaves bytes unread resets the connection. One that has read them all closes it.
                self._outbox.events.repeated(self._frames.rewind(all_was_read=isinstance(error, ClosedError)))
                raise
            finally:
                tracking.cancel()

    def _count_hang_up(self, error: NetError) -> None:
        frames = self._frames
        delay = monotonic() - frames.arrived[0].arrived if frames.arrived else 0
        self._hang_up_delay = max(delay, self._hang_up_delay) if self._hang_ups else delay
        hung_up = frames.are_unsettled and error.fault in ("connection", "protocol")
        self._hang_ups = self._hang_ups + 1 if hung_up else 0

    async def _send_some(self, connection: TcpConnection) -> None:
        started, frames = monotonic(), self._frames
        await connection.until(lambda: not connection.congested)
        if monotonic() - started > SLOW_SECONDS:
            self._take_count = 1
        if frames.unsent:
            await self._admit_urgent()
        else:
            deliveries = await connection.unless_ended(self._outbox.take(self._take_count))
            frames.unsent.extend(await self._make_frames(deliveries))
            self._take_count = min(2 * self._take_count, MAX_TAKE)
        while frames.unsent and not connection.congested:
            connection.check()
            frame = frames.unsent.popleft()
            connection.write(frame.data)
            frame.end = connection.written
            frames.in_transit.append(frame)
            self._has_sent.set()

    async def _admit_urgent(self) -> None:
        """Let warnings pass the frames that wait, which after a reset can be megabytes of repeats."""
        if not self._frames.unsent[-1].urgent and (deliveries := self._outbox.take_urgent(MAX_TAKE)):
            self._frames.add_urgent(await self._make_frames(deliveries))

    async def _make_frames(self, deliveries: list[Delivery]) -> list[Frame]:
        self._outbox.events.sending_to_a_switch(deliveries)
        digits, limit = self._settings.sequence_digits, self._settings.max_size or MAX_RECORD_BYTES
        envelope, fit = len(wrap(b"", "0" * digits)), []
        for delivery in deliveries:
            if delivery.send != "raw":
                self._outbox.quarantine(delivery, "undeliverable", "a socket carries only raw bulletins")
            elif (size := envelope + len(delivery.payloads[0])) > limit:
                detail = f"with its envelope it has {size} bytes, and this destination's max_size is {limit}"
                self._outbox.quarantine(delivery, "too_large", detail)
            else:
                fit.append(delivery)
        numbers = await number_deliveries(self._outbox, fit, digits)
        return [
            Frame(socket_frame(each.payloads[0], _form(each), number), each, each.priority == 1)
            for each, number in zip(fit, numbers, strict=True)
        ]

    async def _search_for_refused(self) -> None:
        """Deliver the frames that wait by trials, and quarantine each that the peer hangs up on."""
        frames, self._hang_ups = self._frames, SUSPICIOUS_HANG_UPS - 1
        if len(frames.unsent) < MAX_TAKE:  # Only another frame can show that the peer is not simply down.
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    deliveries = await self._outbox.take(MAX_TAKE)
                made = await self._make_frames(deliveries)
                frames.unsent.extend(frame for frame in made if not frame.urgent)
                frames.add_urgent([frame for frame in made if frame.urgent])
        search = HangUpSearch(frames, self._trial, self._last_delivered)
        while frames.unsent:
            await self._admit_urgent()
            taken, refused = await search.step()
            self._ack(taken)
            if refused:
                self._quarantine_refused(refused)
        self._hang_ups = 0
        self._backoff.reset()

    async def _trial(self, frames: Sequence[Frame]) -> bool:
        with closing(TcpConnection()) as connection:
            await self._connect(connection)
            # A peer that is slow to hang up would otherwise seem to have taken the frames.
            linger = min(2 * self._hang_up_delay, self._settings.settle_time)
            return await peer_takes(connection, frames, linger, self._settings.timeout)

    def _quarantine_refused(self, frame: Frame) -> None:
        detail = f"{self._settings.connect} hangs up on this bulletin, and takes others"
        if too_large := is_oversize(frame):
            detail += f"; if it takes at most {MANUAL_LIMIT} bytes, set this destination's max_size to that"
        refused = frame.delivery or next(
            each for each in SocketFramer(MAX_RECORD_BYTES).feed(frame.data) if isinstance(each, Bulletin)
        )
        self._outbox.quarantine(refused, "too_large" if too_large else "undeliverable", detail)

    async def _track_arrivals(self, connection: TcpConnection) -> None:
        """Move frames on as their bytes arrive, and end a connection on which nothing moves."""
        confirmed, moved, timeout = 0, monotonic(), self._settings.timeout
        while True:
            if not self._frames.are_unsettled:
                self._has_sent.clear()
                await self._has_sent.wait()
                moved = monotonic()
            await asyncio.sleep(POLL_SECONDS)
            if connection.error:
                return
            now, before, confirmed = monotonic(), confirmed, connection.written - connection.in_transit()
            if confirmed != before or not self._frames.in_transit:
                moved = now
            elif now - moved > timeout:
                connection.fail(NetError("timeout", f"it has taken no bytes for {timeout:g} s"))
            self._advance(confirmed, now)

    def _advance(self, confirmed: int, now: float) -> None:
        in_transit, arrived, delivered = self._frames.in_transit, self._frames.arrived, self._frames.delivered
        while in_transit and in_transit[0].end <= confirmed:
            in_transit[0].arrived = now
            arrived.append(in_transit.popleft())
        # The peer's buffers cannot hold all that came after this, so it has been read.
        read = confirmed - self._settings.resend_size
        settled = []
        while arrived and (arrived[0].arrived + self._settings.settle_time <= now or arrived[0].end <= read):
            settled.append(arrived.popleft())
        self._ack(settled)
        self._frames.keep_delivered(settled)
        if any(frame.delivery and not frame.urgent for frame in settled):
            self._hang_ups = 0
        while delivered and delivered[0].end <= read:
            delivered.popleft()

    def _ack(self, frames: list[Frame]) -> None:
        if deliveries := [frame.delivery for frame in frames if frame.delivery]:
            self._outbox.ack(deliveries)
        if frames:
            self._last_delivered = Frame(frames[-1].data, None, frames[-1].urgent)

    async def _finish(self, connection: TcpConnection) -> None:
        """End the stream. If the peer then closes in good order, it has read every frame."""
        if connection.error or not self._frames.are_unsettled:
            return
        connection.end_writing()
        with suppress(NetError, TimeoutError):
            async with asyncio.timeout(STOP_SECONDS):
                await connection.until(lambda: connection.error)
        if isinstance(connection.error, ClosedError) and not connection.error.in_transit:
            self._ack([*self._frames.arrived, *self._frames.in_transit])
