"""The destinations that are running, kept in step with the configuration."""

import asyncio
from collections.abc import Mapping
from contextlib import AsyncExitStack, suppress

from ingestd.config.model import EMBEDDED_BROKER, embedded_broker_settings
from ingestd.daemon.embedded_broker import EmbeddedBroker
from ingestd.destinations.registry import make_destination
from ingestd.destinations.settings import DestinationSettings
from ingestd.pipeline.acks import AckWriter
from ingestd.pipeline.context import Context
from ingestd.pipeline.outbox import SpoolOutbox
from ingestd.telemetry import log
from ingestd.util.backoff import Backoff

LAST_COMMIT_SECONDS = 10.0


class Destinations:
    """Runs each configured destination as a task, and restarts one that fails."""

    def __init__(self, context: Context, acks: AckWriter) -> None:
        self._context = context
        self._acks = acks
        self._running: dict[str, tuple[DestinationSettings, asyncio.Task[None]]] = {}
        self._embedded: DestinationSettings | None = None
        self._broker = AsyncExitStack()
        self._changing = asyncio.Lock()

    async def reconcile(self, wanted: Mapping[str, DestinationSettings]) -> None:
        """Stop and start destinations to match `wanted`. What a removed one is owed stays in the spool."""
        async with self._changing:
            await self._reconcile(wanted)

    async def restart(self, names: list[str]) -> None:
        """Start these afresh, so that they let go of deliveries that are no longer in the spool."""
        async with self._changing:
            wanted = {name: settings for name, (settings, _) in self._running.items()}
            await self._stop([name for name in names if name in wanted])
            log.info("deliveries were dropped by a command", destinations=", ".join(names))
            await self._reconcile(wanted)

    async def _reconcile(self, wanted: Mapping[str, DestinationSettings]) -> None:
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
            self._embedded = embedded_broker_settings(broker.url)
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
            await asyncio.wait_for(self._acks.flush(), LAST_COMMIT_SECONDS)

    async def _keep_running(self, name: str, settings: DestinationSettings) -> None:
        """A bug in one destination must not stop the others, so it is logged and that one starts afresh."""
        backoff = Backoff(first=1, longest=60)
        while True:
            outbox = SpoolOutbox(name, settings.type, self._context, self._acks)
            try:
                await make_destination(settings, outbox).run()
            except Exception as error:  # noqa: BLE001
                if self._context.spool.notice_damage(error):
                    outbox.events.down("filesystem", self._context.spool.damage or "")
                else:
                    log.exception("destination failed", destination=name)
                    outbox.events.down("protocol", f"it failed, and starts again: {error!r}")
            finally:
                outbox.close()
            if (task := asyncio.current_task()) and task.cancelling():
                return
            await backoff.wait()
            await self._acks.flush()
