"""One connection to a broker, which notices when the broker falls silent."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from time import monotonic
from typing import TYPE_CHECKING, TypeVar

from ingestd.net.mqtt import packets
from ingestd.net.mqtt.session import Client, Credentials, Received, Session, Terms, remark_in
from ingestd.net.mqtt.settings import BrokerSettings
from ingestd.net.tcp import NetError, TcpConnection

if TYPE_CHECKING:
    from ingestd.net.mqtt.websocket import WebSocket

T = TypeVar("T")

MAX_INBOX_BYTES = 4 << 20
MESSAGE_OVERHEAD_BYTES = 256
MAX_FILTER_BYTES = 60_000

Answer = tuple[int, int, str]
"""A PUBACK's packet identifier and reason code, and what the broker added in its own words."""


class UnansweredError(NetError):
    """The peer accepted the TCP connection, but did not answer the login."""


class HungUpError(NetError):
    """The broker ended the connection, and gave a reason."""

    def __init__(self, code: int, remark: str) -> None:
        super().__init__(
            "connection", f"the broker closed the connection: {packets.reason_text(code, remark)}"
        )
        self.code, self.remark = code, remark


class MqttConnection(TcpConnection):
    """One logged-in connection to a broker. `Broker.connect` makes it."""

    def __init__(
        self, settings: BrokerSettings, credentials: Credentials, session: Session, *, version_5: bool
    ) -> None:
        super().__init__()
        self.version_5 = version_5
        self.on_answers: Callable[[list[Answer]], None] = lambda _answers: None
        self.awaited_since: float | None = None
        """Since when an answer has been due, if one is. The connection ends if it is overdue."""
        self._settings = settings
        self._tls = credentials.tls
        self._client = Client(
            self, settings, credentials, session, version_5=version_5, on_message=self._add_to_inbox
        )
        self._websocket: WebSocket | None = None
        self._unread = bytearray()
        self._inbox: list[Received] = []
        self._inbox_bytes = 0
        self._paused = self._ping_due = False
        self._last_ping = self._last_received = self._last_progress = monotonic()
        self._was_in_transit = 0

    @property
    def terms(self) -> Terms:
        return self._client.terms

    async def open(self) -> None:
        await self.connect(self._settings.url.address, self._tls, self._settings.timeout)
        try:
            async with asyncio.timeout(self._settings.timeout):
                with self.reading_tls_alerts():
                    if self._settings.url.path:
                        await self._open_websocket()
                    await self.unless_ended(self._client.log_in())
        except TimeoutError:
            raise UnansweredError("timeout", "the broker did not answer the login in time") from None
        except NetError as error:
            if error.fault != "connection":
                raise
            secure = "wss" if self._websocket else "mqtts"
            hint = "" if self._tls else f" (if it wants TLS, use {secure}://)"
            raise UnansweredError("connection", f"no answer to the login: {error}{hint}") from None
        self._check_liveness()

    async def _open_websocket(self) -> None:
        from ingestd.net.mqtt.websocket import WebSocket  # Only a WebSocket needs the library loaded.

        websocket = self._websocket = WebSocket(self._settings.url)
        super().write(websocket.outgoing())
        await self.until(lambda: websocket.is_open)

    def write(self, data: bytes | memoryview) -> None:
        if self._websocket:
            self._websocket.send(data)
            data = self._websocket.outgoing()
        super().write(data)

    def close(self) -> None:
        if self.written:
            self.write(packets.DISCONNECT_PACKET)
        super().close()

    async def subscribe(self, topics: Sequence[str]) -> list[str]:
        """Subscribe at QoS 1. Returns the topics for which the broker granted only QoS 0.

        A shared subscription is a topic like any other: `$share/GROUP/gts/raw/#`.
        """
        shared = [topic for topic in topics if topic.startswith("$share/")]
        # RabbitMQ says so, but then grants the subscription and delivers nothing.
        if shared and not self.terms.has_shared_subscriptions:
            raise NetError("refused", f"the broker has no shared subscriptions, which {shared[0]} needs")
        return await self._await_reply(self._client.subscribe(topics))

    async def receive(self) -> list[Received]:
        """Wait for messages, and return all that have come. Safe to cancel."""
        await self.until(lambda: self._inbox)
        messages, self._inbox, self._inbox_bytes = self._inbox, [], 0
        self._resume()
        return messages

    def acknowledge(self, messages: Sequence[Received]) -> None:
        """Acknowledge messages, which must be in their order of arrival.

        If the connection has ended, the broker will send them again.
        """
        for message in messages:
            self._client.acknowledge(message)

    async def try_size(self, size: int) -> None:
        """Send a packet of at least `size` bytes that changes nothing: it ends subscriptions never made."""
        whole, rest = divmod(size, MAX_FILTER_BYTES)
        await self._await_reply(
            self._client.unsubscribe(["x" * MAX_FILTER_BYTES] * whole + ["x" * (rest or 1)])
        )

    async def _await_reply(self, request: Awaitable[T]) -> T:
        self.awaited_since = monotonic()
        self._resume()
        try:
            return await self.unless_ended(request)
        finally:
            self.awaited_since = None

    def _resume(self) -> None:
        if self._paused and not self.error:
            self._paused, self._last_received = False, monotonic()
            self._layers[-1].resume_reading()

    def data_received(self, data: bytes) -> None:
        self._last_received = monotonic()
        if websocket := self._websocket:
            data = websocket.receive(data)
            super().write(websocket.outgoing())
        self._unread += data
        answers: list[Answer] = []
        try:
            self._read_packets(answers)
        except (ValueError, LookupError) as error:
            self.fail(NetError("protocol", f"what it sent is not MQTT: {error}"))
        if answers:
            self.on_answers(answers)
        if websocket and websocket.error:
            self.fail(websocket.error)
        # The answer to a subscription can be behind the messages that a session has kept.
        if (
            self._inbox_bytes > MAX_INBOX_BYTES
            and self.awaited_since is None
            and not (self._paused or self.error)
        ):
            self._paused = True
            self._layers[-1].pause_reading()
        self._changed.set()

    def _read_packets(self, answers: list[Answer]) -> None:
        unread, at = self._unread, 0
        while not self.error and (body := packets.maybe_counted(unread, at + 1)):
            start, end = body
            kind = unread[at] >> 4
            if kind == packets.PUBACK:
                code = unread[start + 2] if end > start + 2 else 0
                remark = remark_in(kind, bytes(unread[start + 3 : end])) if end > start + 4 else ""
                answers.append((unread[start] << 8 | unread[start + 1], code, remark))
            elif kind == packets.PINGRESP:
                self._ping_due = False
            elif kind == packets.DISCONNECT:
                remark = remark_in(kind, bytes(unread[start + 1 : end]))
                self.fail(HungUpError(unread[start] if end > start else 0, remark))
            else:
                self._client.handle(unread[at:end])
            at = end
        del unread[:at]

    def _add_to_inbox(self, message: Received) -> None:
        self._last_progress = self._last_received
        self._inbox.append(message)
        self._inbox_bytes += len(message.payload) + MESSAGE_OVERHEAD_BYTES

    def _check_liveness(self) -> None:
        if self.error:
            return
        now, timeout = monotonic(), self._settings.timeout
        interval = min(self.terms.keep_alive, timeout) / 4
        asyncio.get_running_loop().call_later(interval, self._check_liveness)
        # On a slow line an answer is late because the request has not arrived yet.
        before, self._was_in_transit = self._was_in_transit, self.in_transit()
        if self._was_in_transit < before:
            self._last_progress = now
        if self._overdue(now - timeout):
            self.fail(NetError("timeout", f"the broker has not answered for {timeout:g} s"))
        elif now + interval >= self._last_ping + self.terms.keep_alive:
            if not self._ping_due:
                self._ping_due, self._last_received = True, now
            self._last_ping = now
            self.write(packets.PINGREQ_PACKET)

    def _overdue(self, limit: float) -> bool:
        if self._paused or self._last_progress > limit:
            return False
        if self.awaited_since is not None and self.awaited_since < limit:
            return True
        return self._ping_due and self._last_received < limit
