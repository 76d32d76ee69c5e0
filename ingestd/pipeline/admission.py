"""What happens to bulletins within the commit that takes them in. It runs on the spool's thread."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.designators import designators
from ingestd.gts.forms import DECODABLE, Form, usual_form
from ingestd.gts.heading import Heading, heading_text, segment_of
from ingestd.model import Target
from ingestd.pipeline.peek import PORTION_BYTES, is_one_bufr, portions, table_messages_in, targets_of
from ingestd.routing import Router, once_each
from ingestd.spool import bulletins, checkpoints, quarantine, segments
from ingestd.spool.bulletins import BulletinRow
from ingestd.spool.duplicates import fingerprint
from ingestd.spool.spool import Store


class Submission(NamedTuple):
    """What a source hands in with one call of `Intake.submit`."""

    source: str
    stream: str
    received: float
    items: Sequence[Bulletin | Damage]
    checkpoints: Mapping[str, bytes | None] | None = None
    last: bool = False


@dataclass
class Tally:
    """What became of one source's bulletins."""

    stored: list[Bulletin] = field(default_factory=list)
    duplicates: int = 0
    unrouted: int = 0


class Admission:
    """Collects the rows of one commit. After `finish`, its attributes tell what was done."""

    def __init__(self, store: Store, router: Router) -> None:
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.quarantined: list[quarantine.Item] = []
        self.destinations: set[str] = set()
        self._store = store
        self._router = router
        self._rows: list[BulletinRow] = []
        self._targets: list[Sequence[Target]] = []
        self._checkpoints: defaultdict[str, dict[str, bytes | None]] = defaultdict(dict)

    def take(self, submissions: Sequence[Submission], duplicate_window: float) -> None:
        arrivals = [arrival for each in submissions for arrival in self._arrivals(each)]
        firsts = [True] * len(arrivals)
        if duplicate_window and arrivals:
            prints = [fingerprint(row.heading, row.form, row.body) for _, row in arrivals]
            firsts = self._store.history.admit(prints, submissions[-1].received, duplicate_window)
        for (bulletin, row), first in zip(arrivals, firsts, strict=True):
            tally = self.tallies[row.source]
            if not first:
                tally.duplicates += 1
                continue
            tally.stored.append(bulletin)
            if not self._route(bulletin.heading, row):
                tally.unrouted += 1

    def add(self, row: BulletinRow, targets: Sequence[Target]) -> None:
        if len(row.body) > PORTION_BYTES and (decoded := [each for each in targets if each.decoded]):
            parts = portions(row.body)
            if len(parts) > 1:
                self._rows += [row._replace(rebuilt=1, body=part) for part in parts]
                self._targets += [decoded] * len(parts)
                targets = [each for each in targets if not each.decoded]
        self._rows.append(row)
        self._targets.append(targets)

    def finish(self) -> None:
        db = self._store.db
        ids = bulletins.add(db, self._rows)
        self.destinations = self._store.deliveries.add(zip(ids, self._targets, strict=True))
        self.quarantined = quarantine.add(db, self.quarantined)
        checkpoints.write(db, self._checkpoints)

    def _arrivals(self, submission: Submission) -> list[tuple[Bulletin, BulletinRow]]:
        """Tables are learnt here, before duplicates go: many files start with the same table messages."""
        source, stream, received, items, new_checkpoints, last = submission
        streams, arrivals = self._store.streams, []
        tables = streams.tables(source, stream)
        for item in items:
            heading = heading_text(item.heading)
            if isinstance(item, Damage):
                damaged = quarantine.Item(
                    item.cause, item.reason, received, source, heading, "binary", "framing", item.data, tables
                )
                self.quarantined.append(damaged)
                continue
            arrivals.append(
                (
                    item,
                    BulletinRow(
                        received, source, heading, item.form, item.sequence or "", tables, 0, item.body
                    ),
                )
            )
            if item.form in DECODABLE and (messages := table_messages_in(item.body)):
                tables = streams.learn(source, stream, messages, received)
        if last:
            streams.end(source, stream)
        if new_checkpoints:
            self._checkpoints[f"source {source}"].update(new_checkpoints)
        return arrivals

    def _route(self, heading: Heading | None, row: BulletinRow) -> bool:
        """Returns whether any route wants it."""
        if row.body[:4] == b"BLOK":
            raw, decoded = self._targets_of_piece(heading, row)
            self.add(row, (*raw, *decoded))  # The decoder's refusal is what tells the operator.
            return bool(raw or decoded)
        if heading and heading.bbb and segment_of(heading) and not is_one_bufr(row.body):
            return self._route_segment(heading, row)
        targets = targets_of(self._router, row.source, heading, row.form, row.body)
        self.add(row, targets)
        return bool(targets)

    def _route_segment(self, heading: Heading, row: BulletinRow) -> bool:
        db = self._store.db
        raw, decoded = self._targets_of_piece(heading, row)
        self.add(row, raw)
        # Text and images come in segments too, and there is nothing to join those for.
        coded = (
            row.form in DECODABLE
            or usual_form(heading.ttaaii) in DECODABLE
            or segments.is_awaited(db, heading)
        )
        if not (coded and (decoded or self._router.uses_category)):
            return bool(raw)
        self.quarantined += segments.displaced(db, heading, row)
        if joined := segments.hold(db, heading, row):
            targets = targets_of(self._router, row.source, heading, joined.form, joined.body)
            self.add(joined, [target for target in targets if target.decoded])
        return True

    def _targets_of_piece(
        self, heading: Heading | None, row: BulletinRow
    ) -> tuple[Sequence[Target], list[Target]]:
        """The raw and the decoded targets of a segment. Only the first shows its form, so all go alike."""
        whole = usual_form(heading.ttaaii if heading else "") or row.form
        ttaaii, cccc = designators(heading, whole)

        def as_form(form: Form) -> Sequence[Target]:
            return self._router.targets(ttaaii, cccc, row.source, form, None)

        raw = [each for each in (*as_form(whole), *as_form("binary")) if not each.decoded]
        return once_each(raw), [
            each for each in as_form("CREX" if whole == "CREX" else "BUFR") if each.decoded
        ]
