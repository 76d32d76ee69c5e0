"""The MQTT session, through aiomqtt and paho. To publish or subscribe, start at `ingestd.net.mqtt.connect`.

Only this file knows the two libraries. They work over our connection, because theirs hides why it failed.
That takes two private names, `_client` and `_create_socket`, so their versions are pinned.
"""

import asyncio
import logging
import ssl
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import aiomqtt
from paho.mqtt.client import MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from ingestd.net.mqtt.packets import LARGEST_PACKET
from ingestd.net.mqtt.settings import BrokerSettings
from ingestd.net.tcp import NetError, TcpConnection

UNSUPPORTED_VERSION = 0x84
LOGIN_REFUSED = (0x86, 0x87, 0x8A, 0x8C)

# Every failure is raised to the caller, so the libraries' own log would only repeat it.
SILENT = logging.Logger("mqtt", logging.CRITICAL)


class VersionRefusedError(NetError):
    """The broker said that it lacks this version of MQTT."""


@dataclass(frozen=True)
class Session:
    """The session that a client asks the broker for."""

    client_id: str
    expiry: float = 0
    """For how many seconds the broker is to keep subscriptions and messages while we are away."""
    receive_maximum: int | None = None
    """The most unacknowledged messages that the broker may send. Only MQTT 5 can say so."""


class Credentials(NamedTuple):
    """The login and TLS context for one connection."""

    username: str | None
    password: str | None
    tls: ssl.SSLContext | None


class Terms(NamedTuple):
    """The limits that the broker announced in its CONNACK."""

    keep_alive: float
    receive_maximum: int = 65535
    packet_size: int = LARGEST_PACKET
    qos: int = 2


class Received(NamedTuple):
    """A message from the broker, with what is needed to acknowledge it."""

    topic: str
    payload: bytes
    packet_id: int
    qos: int


class _Socket:
    """A stand-in for paho's socket, which passes bytes to and from a `TcpConnection`."""

    def __init__(self, connection: TcpConnection) -> None:
        self.unread = bytearray()
        self._connection = connection
        self._loop = asyncio.get_running_loop()
        self.logging_in = True

    def recv(self, size: int) -> bytes:
        if not self.unread:
            raise BlockingIOError
        data = bytes(self.unread[:size])
        del self.unread[:size]
        return data

    def send(self, data: bytes) -> int:
        if self.logging_in:  # which aiomqtt does on a thread
            self._loop.call_soon_threadsafe(self._connection.write, data)
        else:
            self._connection.write(data)
        return len(data)

    def setblocking(self, _flag: bool) -> None:
        pass

    def close(self) -> None:
        pass


class Client:
    """One session. It writes to `connection`, and is given what arrives through `handle`."""

    def __init__(
        self,
        connection: TcpConnection,
        settings: BrokerSettings,
        credentials: Credentials,
        session: Session,
        *,
        version_5: bool,
        on_message: Callable[[Received], None],
    ) -> None:
        self.terms = Terms(int(settings.keep_alive))
        self._connection = connection
        self._socket = _Socket(connection)
        self._aiomqtt = aiomqtt.Client(
            *settings.url.address,
            username=credentials.username,
            password=credentials.password,
            identifier=session.client_id,
            keepalive=int(settings.keep_alive),
            timeout=float("inf"),
            logger=SILENT,
            **_session_options(session, version_5=version_5),
        )

        def received(_client: object, _data: object, message: MQTTMessage) -> None:
            on_message(Received(message.topic, bytes(message.payload), message.mid, message.qos))

        paho = self._paho = self._aiomqtt._client  # noqa: SLF001
        paho._create_socket = lambda: self._socket  # type: ignore[method-assign, assignment, return-value]  # noqa: SLF001
        paho.on_socket_open = paho.on_socket_close = paho.on_disconnect = None
        paho.on_socket_register_write = paho.on_socket_unregister_write = None
        paho.manual_ack_set(True)  # or it acknowledges before the caller has stored anything
        paho.on_message = received
        self._accepted: Any = paho.on_connect
        paho.on_connect = self._login_answered

    async def log_in(self) -> None:
        await self._aiomqtt.__aenter__()
        self._socket.logging_in = False

    async def subscribe(self, topics: Sequence[str]) -> dict[str, str]:
        """Subscribe at QoS 1. Returns the topics that were refused, with the reasons."""
        codes: Sequence[Any] = await self._aiomqtt.subscribe([(topic, 1) for topic in topics])
        return {topic: str(code) for topic, code in zip(topics, codes, strict=False) if code.is_failure}

    async def unsubscribe(self, topics: list[str]) -> None:
        await self._aiomqtt.unsubscribe(topics)

    def acknowledge(self, message: Received) -> None:
        self._paho.ack(message.packet_id, message.qos)

    def handle(self, packet: bytes | bytearray) -> None:
        self._socket.unread += packet
        while self._socket.unread:
            if self._paho.loop_read():
                raise ValueError("a packet is malformed or out of place")

    def _login_answered(
        self, client: object, data: object, flags: object, code: ReasonCode, announced: Any
    ) -> None:
        if code.is_failure:
            self._connection.fail(_refusal(code))
            return
        self.terms = Terms(
            getattr(announced, "ServerKeepAlive", 0) or self.terms.keep_alive,
            getattr(announced, "ReceiveMaximum", self.terms.receive_maximum),
            getattr(announced, "MaximumPacketSize", self.terms.packet_size),
            getattr(announced, "MaximumQoS", self.terms.qos),
        )
        self._accepted(client, data, flags, code, announced)


def _session_options(session: Session, *, version_5: bool) -> dict[str, Any]:
    if not version_5:
        return {"protocol": aiomqtt.ProtocolVersion.V311, "clean_session": not session.expiry}
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    if session.expiry:
        properties.SessionExpiryInterval = min(max(1, int(session.expiry)), 0xFFFFFFFF)
    if session.receive_maximum:
        properties.ReceiveMaximum = session.receive_maximum
    return {
        "protocol": aiomqtt.ProtocolVersion.V5,
        "clean_start": not session.expiry,
        "properties": properties,
    }


def _refusal(code: ReasonCode) -> NetError:
    if code.value == UNSUPPORTED_VERSION:
        return VersionRefusedError("protocol", "the broker does not speak this version of MQTT")
    if code.value in LOGIN_REFUSED:
        return NetError("login", f"the broker refused the login: {code}")
    return NetError("refused", f"the broker refused the connection: {code}")
