"""The destinations that are running, kept in step with the configuration."""

import asyncio
from collections.abc import Mapping
from contextlib import AsyncExitStack, suppress

from ingestd.backoff import Backoff
from ingestd.config.model import EMBEDDED_BROKER
from ingestd.destinations.kinds import DestinationSettings, MqttDestinationSettings, make_destination
from ingestd.mqtt.embedded import EmbeddedBroker
from ingestd.pipeline.context import Context
from ingestd.pipeline.ledger import Ledger
from ingestd.pipeline.outbox import SpoolOutbox
from ingestd.telemetry import log

LAST_COMMIT_SECONDS = 10.0


class Destinations:
    def __init__(self, context: Context, ledger: Ledger) -> None:
        self._context = context
        self._ledger = ledger
        self._running: dict[str, tuple[DestinationSettings, asyncio.Task[None]]] = {}
        self._embedded: DestinationSettings | None = None
        self._broker = AsyncExitStack()

    async def become(self, wanted: Mapping[str, DestinationSettings]) -> None:
        """Those that are unchanged are left alone. What a removed one is owed stays in the spool."""
        wanted = wanted or {EMBEDDED_BROKER: await self._embedded_broker()}
        stale = [name for name, (settings, _) in self._running.items() if wanted.get(name) != settings]
        await self._stop(stale)
        for name in set(stale) - set(wanted):
            if events := self._context.telemetry.destinations.get(name):
                events.removed()
        for name, settings in wanted.items():
            if name not in self._running:
                self._running[name] = settings, asyncio.create_task(self._keep_running(name, settings))
        if self._embedded not in wanted.values():
            await self._stop_broker()

    async def stop(self) -> None:
        await self._stop(list(self._running))
        await self._stop_broker()

    async def _embedded_broker(self) -> DestinationSettings:
        if self._embedded is None:
            broker = await self._broker.enter_async_context(EmbeddedBroker())
            log.info("embedded broker ready", url=broker.url)
            keys = {"type": "mqtt", "url": broker.url, "protocol": "3.1.1"}
            self._embedded = MqttDestinationSettings.model_validate(keys)
        return self._embedded

    async def _stop_broker(self) -> None:
        self._embedded = None
        await self._broker.aclose()

    async def _stop(self, names: list[str]) -> None:
        tasks = [self._running.pop(name)[1] for name in names]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        with suppress(TimeoutError):  # What cannot be recorded is sent again.
            await asyncio.wait_for(self._ledger.flush(), LAST_COMMIT_SECONDS)

    async def _keep_running(self, name: str, settings: DestinationSettings) -> None:
        """A bug in one destination must not stop the others, so it is logged and that one starts afresh."""
        backoff = Backoff(first=1, longest=60)
        while True:
            outbox = SpoolOutbox(name, settings.type, self._context, self._ledger)
            try:
                await make_destination(settings, outbox).run()
            except Exception as error:  # noqa: BLE001
                log.exception("destination failed", destination=name)
                outbox.down("protocol", f"it failed, and starts again: {error!r}")
            finally:
                outbox.close()
            if (task := asyncio.current_task()) and task.cancelling():
                return
            await backoff.wait()
            await self._ledger.flush()
