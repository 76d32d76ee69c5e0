"""Owes retained bulletins again, as `ingestd resend` or a repair of the spool asked."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ingestd.gts.designators import default_priority, designators
from ingestd.gts.forms import DECODABLE
from ingestd.gts.heading import heading_from
from ingestd.model import Send, Target
from ingestd.pipeline.admission import Admission, is_segment
from ingestd.pipeline.context import Context
from ingestd.routing import Recipe
from ingestd.spool import bulletins, requests
from ingestd.spool.bulletins import BulletinRow
from ingestd.spool.spool import Store


class _Request(NamedTuple):
    number: int
    destination: str
    send: Send | None
    raw_only: bool

    @property
    def is_repair(self) -> bool:
        """A repair asks only for what the routes give, and it names a joined bulletin by itself."""
        return self.send in (requests.ROUTED_DECODED, requests.ROUTED_UNDECODED)

    def among(self, routed: Sequence[Target]) -> list[Target]:
        if self.is_repair:
            of_kind = (each for each in routed if each.decoded == (self.send == requests.ROUTED_DECODED))
            return [each for each in of_kind if self.destination in (requests.AS_ROUTED, each.destination)]
        return [
            each for each in routed if each.destination == self.destination and self.send in (None, each.send)
        ]

    def unrouted(self, bulletin: BulletinRow, can_decode: bool) -> list[Target]:
        """The target for a bulletin to which no route applies."""
        if self.is_repair:
            return []
        shape: Send = (self.send or "flat") if can_decode and not self.raw_only else "raw"
        priority = default_priority(designators(heading_from(bulletin.heading), bulletin.form)[0])
        recipe = Recipe(send=shape).model_dump_json(exclude_defaults=True)
        return [Target(priority, self.destination, shape, shape != "raw", recipe)]


def resend_some(context: Context, store: Store) -> Admission:
    """Each resent bulletin goes through the spool as a copy, which is then owed like any other."""
    admission, destinations = Admission(store, context.router), context.config.destinations
    raw_only = {name for name, each in destinations.items() if each.raw_only}
    folders = {name for name, each in destinations.items() if each.writes_bulletin_files}
    for number, bulletin, destination, send in requests.take_resends(store.db):
        request = _Request(number, destination, send, destination in raw_only)
        for row, targets in _copies(store.db, admission, request, bulletin):
            # The file that a WIS2 notification links to may have been cleared away, or never written.
            if any(each.send == "wis2" for each in targets):
                routed = admission.routed(heading_from(row.heading), row)
                targets += [each for each in routed if each.send == "raw" and each.destination in folders]
            if targets:
                admission.add(row._replace(rebuilt=time.time_ns()), targets, number)
    admission.finish()
    return admission


def _copies(
    db: sqlite3.Connection, admission: Admission, request: _Request, bulletin: BulletinRow
) -> Iterator[tuple[BulletinRow, list[Target]]]:
    """A segment goes only undecoded. The records of a set go with the segment that completed it."""
    heading = heading_from(bulletin.heading)
    routed = admission.routed(heading, bulletin)
    if not (heading and is_segment(heading, bulletin)):
        yield bulletin, request.among(routed) or request.unrouted(bulletin, bulletin.form in DECODABLE)
        return
    is_joined = any(each.decoded for each in routed)
    targets = request.among([each for each in routed if not each.decoded])
    undecoded = targets or [each for each in request.unrouted(bulletin, is_joined) if not each.decoded]
    yield bulletin, undecoded
    if not request.is_repair and (joined := bulletins.joined_at(db, request.number)):
        targets = request.among(admission.routed(heading_from(joined.heading), joined))
        decoded = [each for each in targets if each.decoded]
        yield joined, decoded or ([] if undecoded else request.unrouted(joined, joined.form in DECODABLE))
