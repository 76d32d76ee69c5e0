"""Carries out the retries and resends that the command line asked for. Runs on the spool's thread."""

from collections.abc import Iterator

from ingestd.destinations.base import Send
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.designators import default_priority, designators
from ingestd.gts.framer import read_payload
from ingestd.pipeline.admission import Admission, Submission
from ingestd.pipeline.contents import targets_of
from ingestd.pipeline.context import Context
from ingestd.routing import DECODABLE, Recipe, Router, Target
from ingestd.sources.wis2.backlog import note_for_retry
from ingestd.spool import quarantine, requests
from ingestd.spool.bulletins import Stored, heading_from
from ingestd.spool.spool import Store
from ingestd.telemetry import log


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
    """Each goes through the spool as a copy, which is then owed like any other."""
    admission, kinds = Admission(store, context.router), context.config.destination_types()
    for bulletin, destination, send in requests.take_resends(store.db):
        targets = _resend_targets(context.router, bulletin, destination, send, kinds.get(destination))
        admission.add(bulletin._replace(rebuilt=1), _with_linked_files(context, bulletin, list(targets)))
    admission.finish()
    return admission


def _retry(item: quarantine.Item, admission: Admission, context: Context) -> bool:
    if item.reason == "download":
        return _retry_download(item, admission, context)
    heading = heading_from(item.heading)
    if item.stage == "framing":
        found = read_payload(item.data, context.config.limits.bulletin_size, heading=heading)
        if readable := any(isinstance(each, Bulletin) for each in found):
            submission = Submission(item.source, "quarantine", item.received, found, last=True)
            admission.take([submission], context.config.spool.duplicate_window)
        return readable
    row = Stored(item.received, item.source, item.heading, item.form, "", item.tables, 1, item.data)
    targets = [
        target
        for target in targets_of(context.router, item.source, heading, item.form, item.data)
        if (
            target.decoded
            if item.stage == "decoding"
            else (target.destination, target.send) == (item.destination, item.send)
        )
    ]
    if targets:
        admission.add(row, targets)
    return bool(targets)


def _retry_download(item: quarantine.Item, admission: Admission, context: Context) -> bool:
    """The item is a WIS2 notification, which goes back to its source."""
    source = context.config.sources.get(item.source)
    note = note_for_retry(item.data, item.heading) if source and source.type == "wis2" else None
    if note:
        admission.take([Submission(item.source, "quarantine", item.received, [], note)], duplicate_window=0)
    return note is not None


def _with_linked_files(context: Context, bulletin: Stored, targets: list[Target]) -> list[Target]:
    """The file that a WIS2 notice links to may have been cleared away, or never written."""
    if not any(each.send == "wis2" for each in targets):
        return targets
    heading, destinations = heading_from(bulletin.heading), context.config.destinations
    folders = {
        n for n, each in destinations.items() if each.type == "directory" and each.format == "bulletin"
    }
    routed = targets_of(context.router, bulletin.source, heading, bulletin.form, bulletin.body)
    return targets + [each for each in routed if each.send == "raw" and each.destination in folders]


def _resend_targets(
    router: Router, bulletin: Stored, destination: str, send: Send | None, kind: str | None
) -> Iterator[Target]:
    """As the routes would send it there; failing that, or if `send` says so, in one plain shape."""
    heading = heading_from(bulletin.heading)
    routed = targets_of(router, bulletin.source, heading, bulletin.form, bulletin.body)
    if fitting := [each for each in routed if each.destination == destination and send in (None, each.send)]:
        yield from fitting
        return
    shape: Send = (send or "flat") if bulletin.form in DECODABLE and kind != "socket" else "raw"
    priority = default_priority(designators(heading, bulletin.form)[0])
    recipe = Recipe(send=shape).model_dump_json(exclude_defaults=True)
    yield Target(priority, destination, shape, shape != "raw", recipe)
