"""The MQTT destination: it keeps a connection up, and finds out whether a message caused a disconnection."""

import asyncio
from contextlib import suppress

from ingestd.destinations.base import MAX_TAKE, STOP_SECONDS, Outbox
from ingestd.destinations.mqtt.inflight import InFlight
from ingestd.destinations.mqtt.publisher import Publisher
from ingestd.destinations.settings import MqttDestinationSettings
from ingestd.net.mqtt.connect import Broker, MqttConnection, NetError, Session, new_client_id
from ingestd.net.mqtt.connection import HungUpError
from ingestd.net.mqtt.packets import REFUSALS
from ingestd.telemetry import log
from ingestd.util.backoff import Backoff

SUSPECT_HANG_UPS = 2
"""After this many unexplained disconnections in a row on one message, its size is tested."""


class MqttDestination:
    """The destination that publishes deliveries on an MQTT broker, at QoS 1."""

    def __init__(self, settings: MqttDestinationSettings, outbox: Outbox) -> None:
        self._settings = settings
        self._outbox = outbox
        self._in_flight = InFlight(outbox, settings.prefix)
        self._backoff = Backoff(first=0.02)
        self._hang_ups = 0

    async def run(self) -> None:
        broker, session = Broker(self._settings), Session(self._settings.client_id or new_client_id())
        url = str(self._settings.url)
        log.info(
            "connecting to the broker", destination=self._outbox.name, broker=url, client_id=session.client_id
        )
        while True:
            try:
                async with broker.connect(session) as connection:
                    await self._publish_on(connection)
            except NetError as error:
                self._outbox.events.down(error.fault, f"{url}: {error} (client id {session.client_id})")
                await self._backoff.wait()

    async def _publish_on(self, connection: MqttConnection) -> None:
        """Publish until the connection ends.

        Returns if one message caused that. Raises `NetError` if the broker or the network did.
        """
        if connection.terms.qos < 1:
            raise NetError("protocol", "the broker does not offer QoS 1, so it cannot confirm a delivery")
        self._outbox.events.up()
        if self._settings.require_subscriber and not connection.version_5:
            log.warning(
                "require_subscriber has no effect, since MQTT 3.1.1 cannot say that nobody subscribes",
                destination=self._outbox.name,
            )
        publisher = Publisher(connection, self._in_flight, self._settings, self._outbox.events)
        if self._hang_ups == SUSPECT_HANG_UPS and not await self._broker_accepts_size(connection, publisher):
            return
        try:
            await connection.unless_ended(self._publish_from_outbox(connection, publisher))
        except NetError as error:
            if not self._blame_a_message(error, publisher):
                raise
        except asyncio.CancelledError:
            with suppress(NetError, TimeoutError):
                async with asyncio.timeout(STOP_SECONDS):
                    await connection.until(lambda: not self._in_flight.sent)
            raise
        finally:
            self._in_flight.rewind()
            if publisher.answers:
                self._backoff.reset()

    async def _publish_from_outbox(self, connection: MqttConnection, publisher: Publisher) -> None:
        while True:
            publisher.publish()
            await connection.until(lambda: not self._in_flight.waiting)
            self._in_flight.add(await self._outbox.take(MAX_TAKE))

    def _blame_a_message(self, error: NetError, publisher: Publisher) -> bool:
        """Whether one message caused the disconnection. If it is known which, it is settled."""
        sent = self._in_flight.sent
        hang_ups, self._hang_ups = self._hang_ups, 0
        if error.fault != "connection":
            return False
        if publisher.last_was_refusal:  # Mosquitto disconnects after a refusal.
            return True
        if isinstance(error, HungUpError):
            if error.code in REFUSALS and len(sent) == 1:
                publisher.settle([(next(iter(sent)), error.code, error.remark)])
            return error.code in REFUSALS and publisher.answers > 0
        if publisher.answers or not sent:
            return False
        if hang_ups < SUSPECT_HANG_UPS:
            self._hang_ups = hang_ups + 1
            return False
        self._in_flight.refused(sent.popitem()[1], "it closes the connection on this message")
        self._backoff.reset()
        return True

    async def _broker_accepts_size(self, connection: MqttConnection, publisher: Publisher) -> bool:
        """Test the size of the next message with a packet that publishes nothing.

        An MQTT 3.1.1 broker can refuse a size or a topic only by disconnecting. This test tells which it was.
        """
        await connection.try_size(1)  # A broker that hangs up on anything at all is just down.
        try:
            await connection.try_size(publisher.packet_size(self._in_flight.waiting[0]))
        except NetError as error:
            if error.fault != "connection":
                raise
            why = "above the broker's maximum packet size (it closes the connection on any packet this large)"
            self._in_flight.too_large(self._in_flight.waiting.popleft(), why)
            self._hang_ups = 0
            self._backoff.reset()
            return False
        return True
