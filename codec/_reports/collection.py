"""The reports of a window, gathered from many messages and then settled.

A global window has tens of millions of rows, so they are never all held. The first pass keeps each message's
bytes and notes which reports come more than once. The second decodes the messages again, those that share a
report next to each other, and hands on the rows in batches.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Hashable, Iterator, Sequence
from math import inf
from operator import attrgetter
from tempfile import SpooledTemporaryFile
from typing import NamedTuple, Self

from codec._decode import DEFAULT_LIMITS, decode
from codec._kernel import Rows, VariableRules, fingerprint, platform_named
from codec._limits import Limits
from codec._message import Message
from codec._records.spelling import MAX_STATIONS_COMPARED, station_warnings
from codec._records.view import Box, is_inside, is_of_station
from codec._reports.kinds import KINDS, kind_of
from codec._reports.report import Rank, Report, rank_of, reports
from codec._reports.rules import MAP, Rulebook
from codec._reports.settle import Fate, Version, rough_key, same_reports, settle
from codec._tables import Tables
from codec._tables.tables import TABLES_CATEGORY

ROWS_AT_ONCE = 1 << 16
SMALL_MESSAGE_BYTES, MAX_EARLY_ROWS = 2048, 1 << 20
"""A second decoding of a small message costs more than its rows do, so the first pass makes these rows."""
BYTES_IN_MEMORY = 64 << 20
"""Of messages. Any more go to a temporary file."""


class Choice(NamedTuple):
    """The reports and variables to take. A part that is empty or None takes everything."""

    window: tuple[float, float] | None = None
    """The first report time that is taken and the first that is not, in seconds since 1970."""
    cut_off: float = inf
    kinds: frozenset[str] = frozenset()
    variables: frozenset[str] = frozenset()
    stations: frozenset[str] = frozenset()
    bbox: Box | None = None


class Arrival(NamedTuple):
    """How a message came."""

    bbb: str | None = None
    received: float | None = None
    """None if it is not known. The message then counts as received after all those that came before it."""
    published: float | None = None
    is_wis2_update: bool = False


class Entry:
    """A message that has chosen reports."""

    __slots__ = (
        "anchor",
        "arrival",
        "chosen",
        "counts",
        "early",
        "is_contested",
        "rank",
        "received",
        "source",
    )

    def __init__(
        self,
        source: Message | tuple[int, int, Tables | None],
        chosen: Sequence[int] | None,
        counts: list[int],
        rank: Rank,
        received: float | None,
        arrival: int,
    ) -> None:
        self.source = source
        """The message itself, or the place and length of its bytes, and its tables."""
        self.chosen = chosen
        """Its subsets that are still wanted. None stands for all."""
        self.counts = counts
        self.is_contested = False
        """One of its reports has another version, or must be looked at again."""
        self.early: tuple[int, int] | None = None
        """Where its rows lie among those that the first pass made."""
        self.rank, self.received, self.arrival = rank, received, arrival
        self.anchor = arrival
        """The arrival of the first message that it is linked to by a report."""


class Collection:
    """The chosen reports of the messages that are added. Close it when it has given its output."""

    def __init__(
        self,
        choice: Choice,
        limits: Limits | None = None,
        writable: Container[str] = KINDS,
        *,
        needs_rows: bool = True,
    ) -> None:
        """`writable` are the kinds that the output has a place for."""
        self.counts = {kind: [0] * len(Fate) for kind in KINDS}
        """For each kind, the number of reports that met each `Fate`. It is final once the output is made."""
        self.entries: list[Entry] = []
        self.table_messages: list[tuple[int, bytes]] = []
        """The messages that define tables, each after its arrival."""
        self.unplaced: set[str | None] = set()
        """The stations of chosen text reports that have no position."""
        self.settled = 0
        """How many of the entries the second pass has reached."""
        self._choice, self._limits, self._needs_rows = choice, limits or DEFAULT_LIMITS, needs_rows
        self._writable = writable
        self._platforms = frozenset(filter(None, map(platform_named, choice.stations)))
        self._stations_seen: set[str] = set()
        self._rulebook = Rulebook(choice.variables)
        self._store = SpooledTemporaryFile(BYTES_IN_MEMORY)  # noqa: SIM115
        self._early = Rows(MAP)
        self._stored = self._arrivals = 0
        self._latest = 0.0
        self._by_digest: dict[str, Entry] = {}
        self._holders: dict[int, Entry] = {}
        """The first message with each report, by the hash of the report's key."""
        self._versions: dict[int, int] = {}
        """For a report that comes more than once, how many versions it has."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._store.close()

    # The first pass

    def add(self, message: Message, arrival: Arrival, tables: Tables | None = None) -> None:
        """With the `tables` that decoded it, only the message's bytes are kept."""
        bbb, received, published, is_wis2_update = arrival
        self._arrivals += 1
        if message.category == TABLES_CATEGORY:
            self.table_messages.append((self._arrivals, message._data[: message._end]))
            return
        if received is not None and received > self._latest:
            self._latest = received
        found = reports(message)
        rules = self._rulebook.rules_for(message) if self._needs_rows else None
        chosen = self._choose(message, found, received, rules) if found else None
        if not chosen:
            return
        counts = self.counts[found[0].kind]
        rank = rank_of(
            message, bbb, self._latest if received is None else received, published, is_wis2_update
        )
        if not rank.is_coded:  # Text is slow to decode, so its message is kept.
            tables = None
            if found[0].is_fixed and found[0].latitude is None:
                self.unplaced.add(found[0].platform)
        digest = message.digest + "+" if is_wis2_update else message.digest
        if (entry := self._by_digest.get(digest)) is not None:
            counts[Fate.REPEAT] += len(chosen)
            if rank >= entry.rank:
                if received != entry.received:
                    entry.early = None
                entry.rank, entry.received, entry.arrival = rank, received, self._arrivals
            return
        subsets = None if len(chosen) == len(found) else chosen
        entry = Entry(self._keep(message, tables), subsets, counts, rank, received, self._arrivals)
        self._by_digest[digest] = entry
        self.entries.append(entry)
        self._note_reports(entry, message, found, chosen)
        is_early = message._end <= SMALL_MESSAGE_BYTES and not entry.is_contested
        if rules and is_early and (start := len(self._early)) < MAX_EARLY_ROWS:
            self._early.add(rules, message, chosen, found, _stamp(message, received))
            entry.early = start, len(self._early)

    def _choose(
        self, message: Message, found: list[Report], received: float | None, rules: VariableRules | None
    ) -> Sequence[int]:
        window, cut_off, kinds, _, stations, bbox = self._choice
        kind = found[0].kind
        chosen: Sequence[int] = range(len(found))
        if kinds and kind_of(message).by_type:  # One message of PREPBUFR may hold ships and buoys.
            chosen = [each for each in chosen if found[each].kind in kinds]
        elif kinds and kind not in kinds:
            chosen = ()
        if window:
            start, end = window
            chosen = [
                each for each in chosen if (time := found[each].time) is not None and start <= time < end
            ]
        if stations:
            self._note_stations(message, found)
            chosen = [
                each
                for each in chosen
                if found[each].platform in self._platforms or is_of_station(message, each, stations)
            ]
        if bbox:  # A correction may move a station, so its position counts only once it is settled.
            chosen = [each for each in chosen if found[each].is_fixed or is_inside(bbox, *found[each][3:5])]
        counts = self.counts[kind]
        counts[Fate.NOT_CHOSEN] += len(found) - len(chosen)
        if received is not None and received > cut_off:
            counts[Fate.LATE] += len(chosen)
        elif kind not in self._writable or (self._needs_rows and rules is None):
            counts[Fate.NO_VARIABLES] += len(chosen)
        else:
            return chosen
        return ()

    def _note_stations(self, message: Message, found: list[Report]) -> None:
        seen, wanted = self._stations_seen, self._choice.stations
        for subset, report in enumerate(found):
            for name in filter(None, (report.platform, *message._identity(subset)[:2])):
                if len(seen) < MAX_STATIONS_COMPARED or name in wanted or name in self._platforms:
                    seen.add(name)

    def station_warnings(self) -> Iterator[str]:
        """A line for each chosen station that no report had."""
        seen, wanted = self._stations_seen, self._choice.stations
        return station_warnings(
            wanted, seen | {name for name in wanted if platform_named(name) in seen}, "report"
        )

    def _keep(self, message: Message, tables: Tables | None) -> Message | tuple[int, int, Tables | None]:
        if tables is None:
            return message
        start = self._stored
        self._stored += self._store.write(message._data[: message._end])
        return start, message._end, tables

    def _note_reports(
        self, entry: Entry, message: Message, found: list[Report], chosen: Sequence[int]
    ) -> None:
        holders, versions, bbox, nil = self._holders, self._versions, self._choice.bbox, 0
        for subset in chosen:
            report = found[subset]
            if report.is_nil:
                nil += 1
                if self._needs_rows:  # It has no rows and replaces nothing, so a table need not settle it.
                    continue
            key = hash(rough_key(report) or fingerprint(message, subset))
            if key not in holders:
                holders[key] = entry
                if not bbox or is_inside(bbox, report.latitude, report.longitude):
                    continue
                versions[key] = 0
            first = holders[key]
            versions[key] = versions.get(key, 1) + 1
            first.is_contested = entry.is_contested = True
            entry.anchor = min(entry.anchor, first.anchor)
        entry.counts[Fate.NIL] += nil
        entry.counts[Fate.TAKEN] += len(chosen) - nil

    # The second pass

    def data_of(self, entry: Entry) -> bytes:
        if isinstance(entry.source, Message):
            return entry.source._data[: entry.source._end]
        self._store.seek(entry.source[0])
        return self._store.read(entry.source[1])

    def message_of(self, entry: Entry) -> Message:
        if isinstance(entry.source, Message):
            return entry.source
        return decode(self.data_of(entry), entry.source[2], self._limits)

    def batches(self) -> Iterator[Rows]:
        """The settled table. No report is split between batches."""
        return self._settle(self.entries)

    def drop_superseded(self) -> None:
        """Leave in each entry's `chosen` only the subsets that a file of BUFR needs."""
        for _ in self._settle([entry for entry in self.entries if entry.is_contested]):
            pass

    def _settle(self, entries: list[Entry]) -> Iterator[Rows]:
        self._holders, self._by_digest = {}, {}
        contest = Contest(self._versions, self._choice.bbox)
        batch = Rows(MAP)
        for entry in sorted(entries, key=attrgetter("anchor")):
            self.settled += 1
            if entry.early and not entry.is_contested:
                batch.take(self._early, *entry.early)
            else:
                self._add_rows(entry, contest, batch)
            if len(batch) >= ROWS_AT_ONCE:
                yield batch
                batch = Rows(MAP)
        contest.finish()
        if len(batch):
            yield batch

    def _add_rows(self, entry: Entry, contest: Contest, batch: Rows) -> None:
        message = self.message_of(entry)
        found, rules = reports(message), self._rulebook.rules_for(message)
        stamp = _stamp(message, entry.received)
        subsets = range(len(found)) if entry.chosen is None else entry.chosen
        if entry.is_contested:
            for subset in subsets:
                if self._needs_rows and found[subset].is_nil:
                    continue
                key = rough_key(found[subset]) or fingerprint(message, subset)
                rows = Rows(MAP) if hash(key) in self._versions else batch
                if rules:
                    rows.add(rules, message, (subset,), found, stamp)
                if rows is not batch:
                    contest.enter(entry, message, subset, found[subset], key, rows, batch)
        elif rules:
            batch.add(rules, message, subsets, found, stamp)


def _stamp(message: Message, received: float | None) -> tuple[str, str, int | None]:
    return message.digest, message.form, None if received is None else int(received * 1000) * 1000


class Contest:
    """The versions of reports that wait for their other versions."""

    def __init__(self, expected: dict[int, int], bbox: Box | None) -> None:
        self._expected, self._bbox = expected, bbox
        self._waiting: defaultdict[int, list[tuple[Hashable, Version]]] = defaultdict(list)
        self._entries: dict[int, tuple[Entry, int]] = {}
        """Each entry by its arrival, with its number of subsets."""
        self._dropped: defaultdict[int, set[int]] = defaultdict(set)

    def enter(
        self,
        entry: Entry,
        message: Message,
        subset: int,
        report: Report,
        key: Hashable,
        rows: Rows,
        out: Rows,
    ) -> None:
        """Add a version. If it is the last, the report's rows are added to `out`."""
        assert message._program is not None
        template = message._program.plan.descriptors if entry.rank.is_coded else message.form
        version = Version(
            entry.rank, entry.arrival, subset, report, template, fingerprint(message, subset), rows
        )
        self._entries[entry.arrival] = entry, message.subset_count
        waiting = self._waiting[hashed := hash(key)]
        waiting.append((key, version))
        if len(waiting) == self._expected[hashed]:
            by_key: defaultdict[Hashable, list[Version]] = defaultdict(list)  # Two keys may have one hash.
            for own_key, each in self._waiting.pop(hashed):
                by_key[own_key].append(each)
            for versions in by_key.values():
                for same in same_reports(versions):
                    self._decide(same, out)

    def _decide(self, versions: list[Version], out: Rows) -> None:
        merged = Rows(MAP)
        outcomes = list(settle(versions, merged))
        placed = (
            each.report for each, fate, _ in outcomes if fate != Fate.NIL and each.report.latitude is not None
        )
        leader = next(placed, outcomes[0].version.report)
        is_chosen = not self._bbox or is_inside(self._bbox, leader.latitude, leader.longitude)
        for version, fate, is_needed in outcomes:
            counts = self._entries[version.arrival][0].counts
            counts[Fate.NIL if fate == Fate.NIL else Fate.TAKEN] -= 1  # as the first pass counted it
            counts[fate if is_chosen else Fate.NOT_CHOSEN] += 1
            if not (is_needed and is_chosen):
                self._dropped[version.arrival].add(version.subset)
        if is_chosen:
            out.extend(merged)

    def finish(self) -> None:
        for arrival, dropped in self._dropped.items():
            entry, count = self._entries[arrival]
            before = range(count) if entry.chosen is None else entry.chosen
            entry.chosen = [subset for subset in before if subset not in dropped]
