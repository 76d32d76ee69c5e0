"""Watches the spool for what `ingestd quarantine retry` and `ingestd resend` have asked for."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from codec import TableError
from ingestd.config import Config, ConfigError
from ingestd.pipeline import errands
from ingestd.pipeline.admission import Admission
from ingestd.pipeline.context import Context
from ingestd.pipeline.retention import Retention
from ingestd.spool import requests
from ingestd.spool.spool import Store, WriteError
from ingestd.telemetry import log

LOOK_EVERY = 0.25


async def serve_requests(context: Context, retention: Retention, reread: Callable[[], Config]) -> None:
    async def carry_out(errand: Callable[[Context, Store], Admission]) -> None:
        admission = await context.spool.write(partial(errand, context))
        context.announce(admission.destinations)
        context.report(admission.quarantined)
        retention.notice_growth()

    reader = context.spool.reader
    while True:
        with suppress(WriteError):  # The requests stay until they can be carried out.
            if requests.retries_wait(reader):
                await _refresh_tables(context, reread)
                while requests.retries_wait(reader):
                    await carry_out(errands.retry_some)
            while requests.resends_wait(reader):
                await carry_out(errands.resend_some)
        await asyncio.sleep(LOOK_EVERY)


async def _refresh_tables(context: Context, reread: Callable[[], Config]) -> None:
    """A retry mostly follows a new table or a raised limit, which it must not need a reload to see."""
    try:
        context.pool.setup = await asyncio.to_thread(lambda: reread().worker_setup())
    except (ConfigError, TableError) as error:
        log.error("retrying with the old tables, since the configuration has faults", detail=str(error))
