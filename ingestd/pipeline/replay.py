"""Carries out the retries and resends that `ingestd quarantine retry` and `ingestd resend` asked for."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from functools import partial

from codec import TableError
from ingestd.config import Config, ConfigError
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.designators import default_priority, designators
from ingestd.gts.forms import DECODABLE
from ingestd.gts.framer import read_payload
from ingestd.gts.heading import heading_from
from ingestd.model import Provenance, Send, Target
from ingestd.pipeline.admission import Admission, Submission
from ingestd.pipeline.context import Context
from ingestd.pipeline.peek import targets_of
from ingestd.pipeline.retention import Retention
from ingestd.routing import Recipe, Router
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


def resend_some(context: Context, store: Store) -> Admission:
    """Each resent bulletin goes through the spool as a copy, which is then owed like any other."""
    admission = Admission(store, context.router)
    raw_only = {name for name, each in context.config.destinations.items() if each.raw_only}
    for number, bulletin, destination, send in requests.take_resends(store.db):
        targets = _resend_targets(context.router, bulletin, destination, send, destination in raw_only)
        owed = _with_linked_files(context, bulletin, list(targets))
        admission.add(bulletin._replace(rebuilt=time.time_ns()), owed, number)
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
    targets = [
        target
        for target in targets_of(context.router, item.source, heading, item.form, item.data, item.wis2)
        if (
            target.decoded
            if item.stage == "decoding"
            else (target.destination, target.send) == (item.destination, item.send)
        )
    ]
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


def _with_linked_files(context: Context, bulletin: BulletinRow, targets: list[Target]) -> list[Target]:
    """The file that a WIS2 notification links to may have been cleared away, or never written."""
    if not any(each.send == "wis2" for each in targets):
        return targets
    heading, destinations = heading_from(bulletin.heading), context.config.destinations
    folders = {n for n, each in destinations.items() if each.writes_bulletin_files}
    routed = targets_of(context.router, bulletin.source, heading, bulletin.form, bulletin.body, bulletin.wis2)
    return targets + [each for each in routed if each.send == "raw" and each.destination in folders]


def _resend_targets(
    router: Router, bulletin: BulletinRow, destination: str, send: Send | None, raw_only: bool
) -> Iterator[Target]:
    """The targets that the routes give for this destination. Without any, one in the shape `send`."""
    heading = heading_from(bulletin.heading)
    routed = targets_of(router, bulletin.source, heading, bulletin.form, bulletin.body, bulletin.wis2)
    if send in (requests.ROUTED_DECODED, requests.ROUTED_UNDECODED):
        of_kind = (each for each in routed if each.decoded == (send == requests.ROUTED_DECODED))
        yield from (each for each in of_kind if destination in (requests.AS_ROUTED, each.destination))
        return
    if fitting := [each for each in routed if each.destination == destination and send in (None, each.send)]:
        yield from fitting
        return
    shape: Send = (send or "flat") if bulletin.form in DECODABLE and not raw_only else "raw"
    priority = default_priority(designators(heading, bulletin.form)[0])
    recipe = Recipe(send=shape).model_dump_json(exclude_defaults=True)
    yield Target(priority, destination, shape, shape != "raw", recipe)
