"""Carries out the retries and resends that `ingestd quarantine retry` and `ingestd resend` asked for."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from codec import TableError
from ingestd.config import Config, ConfigError
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.framer import read_payload
from ingestd.gts.heading import heading_from
from ingestd.model import Provenance
from ingestd.pipeline.admission import Admission, Submission
from ingestd.pipeline.context import Context
from ingestd.pipeline.peek import targets_of
from ingestd.pipeline.resend import resend_some
from ingestd.pipeline.retention import Retention
from ingestd.spool import quarantine, requests
from ingestd.spool.bulletins import BulletinRow
from ingestd.spool.spool import Store, WriteError
from ingestd.telemetry import log

POLL_SECONDS = 0.25


async def serve_requests(
    context: Context,
    retention: Retention,
    reread: Callable[[], Config],
    restart: Callable[[list[str]], Awaitable[None]],
) -> None:
    """Look for requests until cancelled. `restart` starts the named destinations afresh."""

    async def carry_out(replay: Callable[[Context, Store], Admission]) -> None:
        admission = await context.spool.write(partial(replay, context))
        context.announce(admission.destinations)
        context.report(admission.quarantined)
        retention.notice_growth()

    reader = context.spool.reader
    while True:
        with suppress(WriteError), context.spool.noticing_damage():  # The requests stay until they are done.
            if requests.restarts_wait(reader):
                await restart(await context.spool.write(lambda store: requests.take_restarts(store.db)))
            if requests.retries_wait(reader):
                await _refresh_tables(context, reread)
                while requests.retries_wait(reader):
                    await carry_out(retry_some)
            while requests.resends_wait(reader):
                await carry_out(resend_some)
        await asyncio.sleep(POLL_SECONDS)


async def _refresh_tables(context: Context, reread: Callable[[], Config]) -> None:
    """A retry mostly follows a new table or a raised limit, which it must not need a reload to see."""
    try:
        context.pool.setup = await asyncio.to_thread(lambda: reread().worker_setup())
    except (ConfigError, TableError) as error:
        log.error("retrying with the old tables, since the configuration has faults", detail=str(error))


def retry_some(context: Context, store: Store) -> Admission:
    """An item starts again at the stage where it failed, by today's routes. With no route it stays."""
    admission = Admission(store, context.router)
    for number, item in requests.take_retries(store.db):
        if _retry(item, admission, context):
            quarantine.drop(store.db, [number])
        else:
            log.warning(
                "it stays in quarantine: no route wants it, or it holds no bulletin",
                item=number,
                heading=item.heading or None,
            )
    admission.finish()
    return admission


def _retry(item: quarantine.Item, admission: Admission, context: Context) -> bool:
    if item.reason == "download":
        return _retry_download(item, admission, context)
    heading = heading_from(item.heading)
    if item.stage == "framing":
        found = read_payload(item.data, context.config.limits.bulletin_size, heading=heading)
        if readable := any(isinstance(each, Bulletin) for each in found):
            submission = Submission(
                item.source,
                "quarantine",
                item.received,
                found,
                last=True,
                provenance=Provenance(item.place, item.wis2),
            )
            admission.take([submission], context.config.spool.duplicate_window)
        return readable
    row = BulletinRow(
        item.received,
        item.source,
        item.heading,
        item.form,
        "",
        item.tables,
        1,
        item.data,
        item.place,
        item.wis2,
    )
    if item.stage == "decoding":
        routed = targets_of(context.router, item.source, heading, item.form, item.data, item.wis2)
        targets = [each for each in routed if each.decoded]
    else:
        wanted = item.destination, item.send
        targets = [each for each in admission.routed(heading, row) if (each.destination, each.send) == wanted]
    if targets:
        admission.add(row, targets, item.bulletin)
    return bool(targets)


def _retry_download(item: quarantine.Item, admission: Admission, context: Context) -> bool:
    """The item is a WIS2 notification, which goes back to its source."""
    source = context.config.sources.get(item.source)
    checkpoint = source.retry_checkpoint(item.data, item.heading, item.wis2) if source else None
    if checkpoint:
        admission.take(
            [Submission(item.source, "quarantine", item.received, [], checkpoint)], duplicate_window=0
        )
    return checkpoint is not None
