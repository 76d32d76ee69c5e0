"""Connects, and connects again; and works out what the end of a connection says about a message."""

import asyncio
from contextlib import suppress

from ingestd.backoff import Backoff
from ingestd.destinations.base import PORTION, STOP_TIME, Outbox
from ingestd.destinations.mqtt.ledger import Ledger
from ingestd.destinations.mqtt.publisher import Publisher
from ingestd.destinations.settings import MqttDestinationSettings
from ingestd.mqtt.broker import Broker, Link, LinkError, Session, new_client_id
from ingestd.mqtt.link import HungUpError
from ingestd.mqtt.packets import REFUSALS

SUSPECT = 2
"""Hang-ups in a row, with no reason given, on one message before its size is tried without it."""


class MqttDestination:
    def __init__(self, settings: MqttDestinationSettings, outbox: Outbox) -> None:
        self._settings = settings
        self._outbox = outbox
        self._ledger = Ledger(outbox, settings.prefix)
        self._backoff = Backoff(first=0.02)
        self._hang_ups = 0

    async def run(self) -> None:
        broker, session = Broker(self._settings), Session(self._settings.client_id or new_client_id())
        while True:
            try:
                async with broker.connect(session) as link:
                    await self._use(link)
            except LinkError as error:
                self._outbox.down(error.fault, f"{self._settings.url}: {error}")
                await self._backoff.wait()

    async def _use(self, link: Link) -> None:
        """Returns if the connection ended over one message, which is no fault of the broker's."""
        if link.terms.qos < 1:
            raise LinkError("protocol", "the broker does not offer QoS 1, so it cannot confirm a delivery")
        self._outbox.up()
        publisher = Publisher(link, self._ledger, self._settings.in_flight)
        if self._hang_ups == SUSPECT and not await self._size_passes(link, publisher):
            return
        try:
            await link.unless_ended(self._feed(link, publisher))
        except LinkError as error:
            if not self._blame_a_message(error, publisher):
                raise
        except asyncio.CancelledError:
            with suppress(LinkError, TimeoutError):
                async with asyncio.timeout(STOP_TIME):
                    await link.until(lambda: not self._ledger.in_flight)
            raise
        finally:
            self._ledger.rewind()
            if publisher.answers:
                self._backoff.reset()

    async def _feed(self, link: Link, publisher: Publisher) -> None:
        while True:
            publisher.publish()
            await link.until(lambda: not self._ledger.waiting)
            self._ledger.add(await self._outbox.take(PORTION))

    def _blame_a_message(self, error: LinkError, publisher: Publisher) -> bool:
        in_flight = self._ledger.in_flight
        hang_ups, self._hang_ups = self._hang_ups, 0
        if error.fault != "connection":
            return False
        if publisher.last_was_refusal:  # Mosquitto hangs up after one
            return True
        if isinstance(error, HungUpError):
            if error.code in REFUSALS and len(in_flight) == 1:
                publisher.settle([(next(iter(in_flight)), error.code)])
            return error.code in REFUSALS and publisher.answers > 0
        if publisher.answers or not in_flight:
            return False
        if hang_ups < SUSPECT:
            self._hang_ups = hang_ups + 1
            return False
        self._ledger.refused(in_flight.popitem()[1], "it closes the connection on this message")
        self._backoff.reset()
        return True

    async def _size_passes(self, link: Link, publisher: Publisher) -> bool:
        """In MQTT 3.1.1, hanging up is all that a broker can do about a size or a topic. This tells which."""
        await link.try_size(1)  # A broker that hangs up on anything at all is just down.
        try:
            await link.try_size(publisher.packet_size(self._ledger.waiting[0]))
        except LinkError as error:
            if error.fault != "connection":
                raise
            why = "above the broker's maximum packet size (it closes the connection on any packet this large)"
            self._ledger.too_large(self._ledger.waiting.popleft(), why)
            self._hang_ups = 0
            self._backoff.reset()
            return False
        return True
