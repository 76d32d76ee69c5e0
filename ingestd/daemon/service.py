"""The life of the daemon: start, reload and stop."""

import asyncio
import gc
import signal
import sqlite3
import sys
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, closing
from functools import partial

from codec import TableError
from ingestd import __version__
from ingestd.config import Config, ConfigError, config_warnings
from ingestd.daemon.destinations import Destinations
from ingestd.daemon.sources import Sources
from ingestd.daemon.startup import open_spool_or_wait
from ingestd.daemon.status_view import StatusView
from ingestd.model import StartError
from ingestd.pipeline.acks import AckWriter
from ingestd.pipeline.context import Context
from ingestd.pipeline.indexer import Indexer
from ingestd.pipeline.intake import CommitQueue
from ingestd.pipeline.replay import serve_requests
from ingestd.pipeline.retention import Retention
from ingestd.spool.database import SpoolError, damage_in
from ingestd.spool.schema import FORMAT
from ingestd.spool.spool import Spool
from ingestd.spool.state_dir import locked
from ingestd.status.report import Status
from ingestd.status.server import WebServer
from ingestd.status.systemd import Systemd
from ingestd.telemetry import Telemetry, log
from ingestd.util.process import release_free_memory
from ingestd.workers.pool import Pool
from ingestd.workers.protocol import Setup

NEED_A_RESTART = ("state_dir", "http", "workers", "log_level")
RELEASE_SECONDS = 10.0


def serve(config: Config, reread: Callable[[], Config]) -> None:
    """Run until told to stop. Raises `StartError` or `SpoolError` if it cannot start."""
    # A commit needs the interpreter lock a few dozen times, and each time waits this long for a busy loop.
    sys.setswitchinterval(0.0005)
    try:
        with locked(config.state_dir):
            if spool := open_spool_or_wait(config):
                if spool.found_format < FORMAT:
                    log.info("spool converted", old_format=spool.found_format, new_format=FORMAT)
                with closing(spool):
                    asyncio.run(Service(config, reread, spool).run())
    except sqlite3.DatabaseError as error:
        raise damage_in(error) or SpoolError(f"cannot use the spool in {config.state_dir}: {error}") from None


class Service:
    """The running daemon: it makes the parts, starts them, and acts on signals."""

    def __init__(self, config: Config, reread: Callable[[], Config], spool: Spool) -> None:
        self._reread = partial(_read_or_refuse, reread)
        self._systemd = Systemd()
        telemetry = Telemetry()
        pool = Pool(config.workers, _read_setup(config), config.worker_timeout, telemetry)
        self._context = context = Context(config, config.router(), spool, pool, telemetry)
        self._retention = Retention(context)
        self._commit_queue = CommitQueue(context, self._retention)
        self._indexer = Indexer(context)
        self._acks = AckWriter(context)
        self._sources = Sources(context, self._commit_queue)
        self._destinations = Destinations(context, self._acks)
        self._view = StatusView(context, self._commit_queue)
        self._signals: asyncio.Queue[signal.Signals] = asyncio.Queue()
        self._failure: BaseException | None = None

    async def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, self._signals.put_nowait, number)
        async with AsyncExitStack() as parts:
            await self._start(parts)
            while await self._signals.get() == signal.SIGHUP:
                await self._reload()
            self._view.phase = "stopping"
            self._systemd.stopping()
            log.info("stopping")
        if self._failure:
            raise self._failure
        log.info("stopped")

    async def _start(self, parts: AsyncExitStack) -> None:
        """The parts stop in the reverse order: sources first, and what records their work last."""
        config = self._context.config
        status = Status(self._view, self._context.telemetry)
        web = WebServer(config.http, status, lambda: self._context.config.http_hosts)
        _log_warnings(config, self._context.pool.setup)
        await web.start()
        parts.push_async_callback(web.stop)
        for work in (
            self._acks.run(),
            self._commit_queue.run(),
            self._context.pool.run(),
            self._retention.run(),
            self._indexer.run(),
            _release_memory_now_and_then(),
        ):
            self._spawn(parts, work)
        parts.push_async_callback(self._indexer.finish)
        parts.push_async_callback(self._destinations.stop)
        parts.push_async_callback(self._sources.stop)
        await self._sources.reconcile(config.sources, config.limits)
        await self._destinations.reconcile(config.destinations)
        await self._sources.wait_for_first_attempts()
        self._spawn(
            parts, serve_requests(self._context, self._retention, self._reread, self._destinations.restart)
        )
        self._spawn(parts, self._systemd.run(status))
        # Bulletins make many short-lived objects and no cycles, so frequent collections are wasted.
        gc.freeze()
        gc.set_threshold(20_000)
        self._view.phase = "running"
        self._systemd.ready()
        if not config.sources:
            log.warning("there is no source; name one with --watch, --listen or --config")
        log.info(
            "ready", version=__version__, status_page=f"http://{web.address}/", state=str(config.state_dir)
        )

    def _spawn(self, parts: AsyncExitStack, work: Coroutine[None, None, None]) -> None:
        """The daemon cannot do without any of these, so one that fails stops it."""

        def on_end(task: asyncio.Task[None]) -> None:
            if not task.cancelled():
                self._failure = task.exception()
                self._signals.put_nowait(signal.SIGTERM)

        async def stop() -> None:
            task.cancel()
            await asyncio.wait([task])

        task = asyncio.create_task(work)
        task.add_done_callback(on_end)
        parts.push_async_callback(stop)

    async def _reload(self) -> None:
        context = self._context
        self._systemd.reloading()
        try:
            config = _with_fixed_keys(await asyncio.to_thread(self._reread), context.config)
            router = await asyncio.to_thread(config.router)
            setup = await asyncio.to_thread(_read_setup, config)
            await self._sources.reconcile(config.sources, config.limits)
            context.config, context.router = config, router
            context.pool.setup, context.pool.timeout = setup, config.worker_timeout
            self._retention.notice_reload()
            await self._destinations.reconcile(config.destinations)
            await self._sources.wait_for_first_attempts()
        except (ConfigError, StartError, TableError) as error:
            context.telemetry.reload_failed(str(error))
        else:
            _log_warnings(config, setup)
            context.telemetry.reloaded()
        self._systemd.ready()


async def _release_memory_now_and_then() -> None:
    while True:
        await asyncio.sleep(RELEASE_SECONDS)
        release_free_memory()


def _read_or_refuse(reread: Callable[[], Config]) -> Config:
    """No file may end a running daemon, not even by a fault that the checks do not foresee."""
    try:
        return reread()
    except ConfigError:
        raise
    except Exception as error:  # noqa: BLE001
        raise ConfigError(None, [f"the configuration cannot be read: {error}"]) from None


def _log_warnings(config: Config, setup: Setup) -> None:
    for warning in config_warnings(config, setup.tables):
        log.warning("doubtful setting", detail=warning)


def _with_fixed_keys(new: Config, old: Config) -> Config:
    changed = {key: getattr(old, key) for key in NEED_A_RESTART if getattr(new, key) != getattr(old, key)}
    if changed:
        log.warning("these keys take effect at the next start", keys=", ".join(changed))
    return new.model_copy(update=changed)


def _read_setup(config: Config) -> Setup:
    setup = config.worker_setup()
    for warning in setup.tables.warnings:
        log.warning("something in a folder of tables is not used", detail=warning)
    return setup
