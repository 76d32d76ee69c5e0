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
from paho.mqtt.subscribeoptions import SubscribeOptions

from ingestd.net.mqtt.packets import LARGEST_PACKET, WIS2_PROPERTY
from ingestd.net.mqtt.settings import BrokerSettings
from ingestd.net.tcp import NetError, TcpConnection

UNSUPPORTED_VERSION = 0x84
MAX_REMARK_LENGTH = 150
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
    """What the broker announced in its CONNACK."""

    keep_alive: float
    receive_maximum: int = 65535
    packet_size: int = LARGEST_PACKET
    qos: int = 2
    session_present: bool = False
    session_expiry: int | None = None
    """Set if the broker uses this in place of ours."""
    has_shared_subscriptions: bool = True


class Received(NamedTuple):
    """A message from the broker, with what is needed to acknowledge it."""

    topic: str
    payload: bytes
    packet_id: int
    qos: int
    retained: bool = False
    """The broker had retained it, and sent it because we subscribed."""
    wis2: str = ""
    """The value of its `WIS2_PROPERTY`, unchecked."""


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
        self._version_5 = version_5
        self._remark = ""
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
            wis2 = dict(getattr(message.properties, "UserProperty", ())).get(WIS2_PROPERTY, "")
            payload = bytes(message.payload)
            on_message(Received(message.topic, payload, message.mid, message.qos, message.retain, wis2))

        paho = self._paho = self._aiomqtt._client  # noqa: SLF001
        paho._create_socket = lambda: self._socket  # type: ignore[method-assign, assignment, return-value]  # noqa: SLF001
        paho.on_socket_open = paho.on_socket_close = paho.on_disconnect = None
        paho.on_socket_register_write = paho.on_socket_unregister_write = None
        paho.manual_ack_set(True)  # or it acknowledges before the caller has stored anything
        paho.on_message = received
        self._accepted: Any = paho.on_connect
        paho.on_connect = self._login_answered
        self._subscribed: Any = paho.on_subscribe
        paho.on_subscribe = self._subscription_answered

    async def log_in(self) -> None:
        await self._aiomqtt.__aenter__()
        self._socket.logging_in = False

    async def subscribe(self, topics: Sequence[str]) -> list[str]:
        """Subscribe at QoS 1, or raise `NetError`. Returns the topics for which only QoS 0 was granted."""
        options: Any = 1
        if self._version_5:
            options = SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB)
        codes: Sequence[Any] = await self._aiomqtt.subscribe([(topic, options) for topic in topics])
        answers = list(zip(topics, codes, strict=False))
        if refused := ", ".join(f"{topic} ({code})" for topic, code in answers if code.is_failure):
            raise NetError("refused", f"the broker refused the subscription to {refused}{self._remark}")
        return [topic for topic, code in answers if code.value == 0]

    async def unsubscribe(self, topics: list[str]) -> None:
        await self._aiomqtt.unsubscribe(topics)

    def acknowledge(self, message: Received) -> None:
        self._paho.ack(message.packet_id, message.qos)

    def handle(self, packet: bytes | bytearray) -> None:
        self._socket.unread += packet
        while self._socket.unread:
            if self._paho.loop_read():
                raise ValueError("a packet is malformed or out of place")

    def _subscription_answered(
        self, client: object, data: object, packet_id: int, codes: object, properties: object
    ) -> None:
        self._remark = _remark(properties)
        self._subscribed(client, data, packet_id, codes, properties)

    def _login_answered(
        self, client: object, data: object, flags: Any, code: ReasonCode, announced: Any
    ) -> None:
        if code.is_failure:
            self._connection.fail(_refusal(code, _remark(announced)))
            return
        self.terms = Terms(
            getattr(announced, "ServerKeepAlive", 0) or self.terms.keep_alive,
            getattr(announced, "ReceiveMaximum", self.terms.receive_maximum),
            getattr(announced, "MaximumPacketSize", self.terms.packet_size),
            getattr(announced, "MaximumQoS", self.terms.qos),
            flags.session_present,
            getattr(announced, "SessionExpiryInterval", None),
            bool(getattr(announced, "SharedSubscriptionAvailable", True)),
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


def remark_in(packet_type: int, properties: bytes) -> str:
    """What the broker says in its own words, in the properties of a PUBACK or a DISCONNECT."""
    try:
        return _remark(Properties(packet_type).unpack(properties)[0])  # type: ignore[no-untyped-call]
    except Exception:  # noqa: BLE001 - what paho raises here differs from version to version
        return ""  # The reason code alone must do.


def _remark(properties: object) -> str:
    """The Reason String and the Server Reference, as text to put after the name of a reason code."""
    reason, server = (
        getattr(properties, name, "")[:MAX_REMARK_LENGTH] for name in ("ReasonString", "ServerReference")
    )
    return (f', saying "{reason}"' if reason else "") + (f"; it refers us to {server}" if server else "")


def _refusal(code: ReasonCode, remark: str) -> NetError:
    if code.value == UNSUPPORTED_VERSION:
        return VersionRefusedError("protocol", "the broker does not speak this version of MQTT")
    if code.value in LOGIN_REFUSED:
        return NetError("login", f"the broker refused the login: {code}{remark}")
    return NetError("refused", f"the broker refused the connection: {code}{remark}")
