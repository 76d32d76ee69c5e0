"""Connecting to a broker, in the newest version of MQTT that it speaks.

To subscribe, with no acknowledgement until the caller gives it:

    broker = Broker(settings)
    async with broker.connect(Session(client_id, expiry=86400, receive_maximum=500)) as connection:
        await connection.subscribe(["$share/decoders/gts/raw/#"])
        while True:
            messages = await connection.receive()
            await store(messages)
            connection.acknowledge(messages)

Every failure is a `NetError`, with its `fault`. Connecting again is up to the caller.
"""

import asyncio
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from ingestd.net.mqtt.connection import MqttConnection, UnansweredError
from ingestd.net.mqtt.session import Credentials, Received, Session, VersionRefusedError
from ingestd.net.mqtt.settings import BrokerSettings
from ingestd.net.tcp import NetError
from ingestd.net.tls import ClientTlsSettings, TlsError
from ingestd.util.settings import SecretError

__all__ = ["Broker", "MqttConnection", "NetError", "Received", "Session", "new_client_id"]

MQTT_5_TIMEOUT_SECONDS = 1.0
"""Seconds without an answer to MQTT 5 before the broker is asked more simply."""
CONFIRMATIONS = 3
"""How often a broker must disconnect on MQTT 5, and accept 3.1.1, before 3.1.1 is used."""


def new_client_id() -> str:
    """A random client identifier of 23 letters and digits, which every broker must accept."""
    return f"ingestd{uuid.uuid4().hex[:16]}"


class Broker:
    """Opens connections to one broker, and chooses the version of MQTT.

    MQTT 3.1.1 cannot report a refusal, so a temporary failure must never cause a fall-back to it.
    Each connection tries version 5 again.
    """

    def __init__(self, settings: BrokerSettings) -> None:
        self._settings = settings
        self._has_spoken_5 = False

    @asynccontextmanager
    async def connect(self, session: Session) -> AsyncIterator[MqttConnection]:
        credentials = await asyncio.to_thread(self._read_credentials)
        if self._settings.protocol == "auto":
            connection = await self._open_newest(credentials, session)
        else:
            connection = await self._open(credentials, session, version_5=self._settings.protocol == "5")
        self._has_spoken_5 = connection.version_5
        try:
            yield connection
        finally:
            connection.close()

    def _read_credentials(self) -> Credentials:
        settings = self._settings
        try:
            tls = (settings.tls or ClientTlsSettings()).context() if settings.url.secure else None
            return Credentials(*settings.login(), tls)
        except TlsError as error:
            raise NetError("certificate", str(error)) from None
        except SecretError as error:
            raise NetError("login", str(error)) from None

    async def _open(self, credentials: Credentials, session: Session, *, version_5: bool) -> MqttConnection:
        connection = MqttConnection(self._settings, credentials, session, version_5=version_5)
        try:
            await connection.open()
        except BaseException:
            connection.close()
            raise
        return connection

    async def _open_newest(self, credentials: Credentials, session: Session) -> MqttConnection:
        try:
            async with asyncio.timeout(None if self._has_spoken_5 else MQTT_5_TIMEOUT_SECONDS):
                return await self._open(credentials, session, version_5=True)
        except VersionRefusedError:
            version_5 = False
        except TimeoutError:
            version_5 = not await self._refuses_5(credentials)
        except UnansweredError as error:
            if self._has_spoken_5 or error.fault == "timeout":
                raise
            version_5 = not await self._hangs_up_on_5(credentials)
        return await self._open(credentials, session, version_5=version_5)

    async def _refuses_5(self, credentials: Credentials) -> bool:
        """Whether the broker refuses MQTT 5 when asked with no login or properties.

        amqtt misreads those in version 5, and then waits for more bytes.
        """
        try:
            await self._try(Credentials(None, None, credentials.tls), version_5=True)
        except NetError as error:
            if error.fault == "timeout":
                raise
            return isinstance(error, VersionRefusedError)
        return False

    async def _hangs_up_on_5(self, credentials: Credentials) -> bool:
        """Whether the broker disconnects on MQTT 5, as some old brokers do.

        A failing broker disconnects too, but does not answer 3.1.1 in between.
        """
        for _ in range(CONFIRMATIONS):
            await self._try(credentials, version_5=False)
            try:
                await self._try(credentials, version_5=True)
            except VersionRefusedError:  # ActiveMQ says so only to a CONNECT without properties.
                return True
            except UnansweredError:
                continue
            return False
        return True

    async def _try(self, credentials: Credentials, *, version_5: bool) -> None:
        (await self._open(credentials, Session(new_client_id()), version_5=version_5)).close()
