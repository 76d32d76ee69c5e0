"""The NATS destination: it keeps a connection up, and the stream in view."""

import asyncio
from contextlib import suppress

from ingestd.destinations.base import STOP_SECONDS, Outbox
from ingestd.destinations.nats.publisher import Publisher
from ingestd.destinations.nats.stream import Stream
from ingestd.destinations.nats.window import Window
from ingestd.destinations.settings import NatsDestinationSettings
from ingestd.net.nats.backlogs import watch_backlogs
from ingestd.net.nats.connection import NatsConnection, stay_connected
from ingestd.net.tcp import NetError

REFRESH_SECONDS = 2.0


class NatsDestination:
    """The destination that publishes into a JetStream stream. A delivery is done once it is stored there."""

    def __init__(self, settings: NatsDestinationSettings, outbox: Outbox) -> None:
        self._settings = settings
        self._outbox = outbox
        self._stream = Stream(settings, outbox)
        self._window = Window(outbox, self._stream.layout)

    async def run(self) -> None:
        await stay_connected(self._settings, self._publish_on, self._outbox.events.down)

    async def _publish_on(self, connection: NatsConnection) -> None:
        settings, events = self._settings, self._outbox.events
        await connection.run(self._stream.prepare(connection))
        events.up()
        publisher = Publisher(settings, self._outbox, connection, self._stream, self._window)
        try:
            await connection.run(
                publisher.publish(),
                publisher.take(),
                publisher.watch_for_silence(),
                self._watch_stream(connection),
                # A decoder that is gone cannot report its own backlog, so those who fill the stream do.
                watch_backlogs(connection, settings.stream, self._stream.layout, events),
            )
        except asyncio.CancelledError:
            with suppress(NetError, TimeoutError):
                async with asyncio.timeout(STOP_SECONDS):
                    await connection.run(publisher.finish())
            raise
        finally:
            self._window.rewind()
            events.stream_fill(None)

    async def _watch_stream(self, connection: NatsConnection) -> None:
        while True:
            await asyncio.sleep(REFRESH_SECONDS)
            try:
                await self._stream.refresh(connection)
            except NetError:
                if not self._window.sent:  # Otherwise the request may just be waiting behind a large message.
                    raise
