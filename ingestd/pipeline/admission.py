"""What happens to bulletins within the commit that takes them in. It runs on the spool's thread."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from codec._tac import holds_reports
from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.designators import designators
from ingestd.gts.forms import DECODABLE, Form, usual_form
from ingestd.gts.heading import Heading, heading_text, segment_of
from ingestd.model import NO_PROVENANCE, SHARED_CHECKPOINT, Provenance, Target, wis2_identity
from ingestd.pipeline.peek import (
    PORTION_BYTES,
    is_one_bufr,
    portions,
    table_messages_in,
    targets_of,
    wis2_topic_of,
)
from ingestd.routing import Router, once_each
from ingestd.spool import bulletins, checkpoints, quarantine, segments
from ingestd.spool.bulletins import BulletinRow
from ingestd.spool.duplicates import Sighting, Want, fingerprint
from ingestd.spool.spool import Store

_JOIN = Target(0, "", "", True, "")
"""Stands among the targets of a segment that is to be joined with the rest of its set."""


class Submission(NamedTuple):
    """What a source hands in with one call of `Intake.submit`."""

    source: str
    stream: str
    received: float
    items: Sequence[Bulletin | Damage]
    checkpoints: Mapping[str, bytes | None] | None = None
    last: bool = False
    provenance: Provenance = NO_PROVENANCE
    first_received: float | None = None
    when_settled: Callable[[], None] | None = None


@dataclass
class Tally:
    """What became of one source's bulletins."""

    stored: list[Bulletin] = field(default_factory=list)
    duplicates: int = 0
    unrouted: int = 0
    filler_bytes: int = 0


class Admission:
    """Collects the rows of one commit. After `finish`, its attributes tell what was done."""

    def __init__(self, store: Store, router: Router) -> None:
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.quarantined: list[quarantine.Item] = []
        self.destinations: set[str] = set()
        self._store = store
        self._router = router
        self._first_id = bulletins.next_id(store.db)
        self._rows: list[BulletinRow] = []
        self._repeats: list[tuple[int, str, str, float]] = []
        self._copies: list[tuple[int, int, int]] = []
        self._targets: list[Sequence[Target]] = []
        self._checkpoints: defaultdict[str, dict[str, bytes | None]] = defaultdict(dict)

    def take(self, submissions: Sequence[Submission], duplicate_window: float) -> None:
        arrivals = [arrival for each in submissions for arrival in self._arrivals(each)]
        history, now = self._store.duplicates, submissions[-1].received
        prints = (
            [fingerprint(name_of(row.heading, row.wis2), row.form, row.body) for _, row, _ in arrivals]
            if duplicate_window
            else []
        )
        earlier = history.look_up(prints, now, duplicate_window)
        sightings: dict[bytes, Sighting] = {}
        for (bulletin, row, arrived), key in zip_longest(arrivals, prints):
            tally, targets = self.tallies[row.source], self.routed(bulletin.heading, row)
            wants = _wants_of(targets)
            if (seen := earlier.get(key)) is None:
                number = self._store_for(bulletin.heading, row, arrived, targets)
                sighting: Sighting = arrived, number, history.wants_id(wants)
                tally.unrouted += not targets
            elif (served := history.served(seen)) is None or wants <= served:
                tally.duplicates += 1
                self._repeats.append((seen[1] or 0, row.source, row.place, row.received))
                continue
            else:  # The first copy came by a source, or at a time, for which the routes gave less.
                self._store_for(bulletin.heading, row, arrived, _unserved(targets, served), served)
                sighting = history.amended(seen, wants | served)
            tally.stored.append(bulletin)
            if key:
                earlier[key] = sightings[key] = sighting
        history.remember(sightings)

    def add(self, row: BulletinRow, targets: Sequence[Target], original: int | None = None) -> int:
        """Store a bulletin, owed to these targets. Returns its id.

        `original` is the bulletin that the daemon made it from, under which it is traced.
        """
        first = len(self._rows)
        if len(row.body) > PORTION_BYTES and (decoded := [each for each in targets if each.decoded]):
            parts = portions(row.body)
            if len(parts) > 1:
                self._rows += [
                    row._replace(rebuilt=row.rebuilt + n, body=part) for n, part in enumerate(parts, 1)
                ]
                self._targets += [decoded] * len(parts)
                targets = [each for each in targets if not each.decoded]
        self._rows.append(row)
        self._targets.append(targets)
        number = self._first_id + len(self._rows) - 1
        if original:
            original = bulletins.original_of(self._store.db, original)
            self._copies += [(copy, original, number) for copy in range(self._first_id + first, number + 1)]
        elif len(self._rows) > first + 1:
            self._copies += [(copy, number, 0) for copy in range(self._first_id + first, number)]
        return number

    def finish(self) -> None:
        db = self._store.db
        ids = bulletins.add(db, self._rows)
        self.destinations = self._store.deliveries.add(zip(ids, self._targets, strict=True))
        bulletins.add_copies(db, self._copies)
        bulletins.add_repeats(db, self._repeats)
        self.quarantined = quarantine.add(db, self.quarantined)
        checkpoints.write(db, self._checkpoints)

    def _arrivals(self, submission: Submission) -> list[tuple[Bulletin, BulletinRow, float]]:
        """Each bulletin with its row, and with the time at which it reached this daemon.

        Tables are learnt here, before duplicates go: many files start with the same table messages.
        """
        source, stream, arrived, items, new_checkpoints, last, (place, wis2), first_received, _ = submission
        received = min(first_received, arrived) if first_received else arrived
        streams, arrivals = self._store.streams, []
        tables = streams.tables(source, stream)
        for item in items:
            heading = heading_text(item.heading)
            if isinstance(item, Damage):
                if item.is_filler:
                    self.tallies[source].filler_bytes += len(item.data)
                    continue
                damaged = quarantine.Item(
                    item.cause, item.reason, received, source, heading, "binary", "framing", item.data, tables
                )
                self.quarantined.append(damaged._replace(place=place, wis2=wis2))
                continue
            row = BulletinRow(
                received, source, heading, item.form, item.sequence or "", tables, 0, item.body, place, wis2
            )
            arrivals.append((item, row, arrived))
            if item.form in DECODABLE and (messages := table_messages_in(item.body)):
                tables = streams.learn(source, stream, messages, arrived)
        if last:
            streams.end(source, stream)
        if new_checkpoints:
            for key, value in new_checkpoints.items():
                self._checkpoints[checkpoint_owner(source, key)][key] = value
        return arrivals

    def routed(self, heading: Heading | None, row: BulletinRow) -> tuple[Target, ...]:
        """What the routes give for a bulletin. If any for a segment is decoded, its set is joined."""
        if _is_blok(row):  # It goes to the decoder, whose refusal tells the operator.
            raw, decoded = self._targets_of_piece(heading, row)
            return *raw, *decoded
        if not (heading and is_segment(heading, row)):
            return targets_of(self._router, row.source, heading, row.form, row.body, row.wis2)
        raw, decoded = self._targets_of_piece(heading, row)
        if row.form == "text" and self._router.uses_text and holds_reports(heading, row.body):
            # A later segment does not show whether it is of SYNOP or of SHIP, so the joined text is routed.
            return *raw, _JOIN
        # Other text and images come in segments too, and there is nothing to join those for.
        coded = (
            row.form in DECODABLE
            or usual_form(heading.ttaaii) in DECODABLE
            or segments.is_awaited(self._store.db, heading)
        )
        return (*raw, *decoded, _JOIN) if coded and (decoded or self._router.uses_category) else tuple(raw)

    def _store_for(
        self,
        heading: Heading | None,
        row: BulletinRow,
        arrived: float,
        targets: Sequence[Target],
        served: Set[Want] = frozenset(),
    ) -> int:
        """Store a bulletin, or hold it as a segment until its set is whole. Returns its id."""
        if not (heading and is_segment(heading, row)):
            return self.add(row, targets)
        db, number = self._store.db, self.add(row, [each for each in targets if not each.decoded])
        if any(each.decoded for each in targets):
            self.quarantined += segments.displaced(db, heading, row)
            # A set's time to become whole counts from now, however long ago another daemon received it.
            if joined := segments.hold(db, heading, row._replace(received=arrived)):
                joined = joined._replace(received=row.received)
                routed = targets_of(self._router, row.source, heading, joined.form, joined.body, row.wis2)
                self.add(joined, [each for each in _unserved(routed, served) if each.decoded], number)
        return number

    def _targets_of_piece(
        self, heading: Heading | None, row: BulletinRow
    ) -> tuple[Sequence[Target], list[Target]]:
        """The raw and the decoded targets of a segment. Only the first shows its form, so all go alike."""
        whole = usual_form(heading.ttaaii if heading else "") or row.form
        ttaaii, cccc = designators(heading, whole)

        def as_form(form: Form) -> Sequence[Target]:
            return self._router.targets(
                ttaaii, cccc, row.source, form, None, wis2_topic_of(self._router, row.wis2)
            )

        raw = [each for each in (*as_form(whole), *as_form("binary")) if not each.decoded]
        return once_each(raw), [
            each for each in as_form("CREX" if whole == "CREX" else "BUFR") if each.decoded
        ]


def checkpoint_owner(source: str, key: str) -> str:
    return "sources" if key.startswith(SHARED_CHECKPOINT) else f"source {source}"


def name_of(heading: str, wis2_json: str) -> str:
    """What a repeat has in common with a bulletin, besides its content.

    A WIS2 update may restore earlier content, so only a copy of the same update repeats it.
    """
    wis2 = wis2_json and wis2_identity(wis2_json)
    return f"{heading} {wis2.data_id!a} {wis2.pubtime}" if wis2 and wis2.update else heading


def _is_blok(row: BulletinRow) -> bool:
    return row.body[:4] == b"BLOK" and row.form == "BUFR"


def is_segment(heading: Heading, row: BulletinRow) -> bool:
    return bool(heading.bbb and segment_of(heading)) and not _is_blok(row) and not is_one_bufr(row.body)


def _want_of(target: Target) -> Want:
    return target.destination, target.recipe, target.decoded


@lru_cache(4096)
def _wants_of(targets: tuple[Target, ...]) -> frozenset[Want]:
    return frozenset(map(_want_of, targets))


def _unserved(targets: Sequence[Target], served: Set[Want]) -> list[Target]:
    return [each for each in targets if _want_of(each) not in served]
