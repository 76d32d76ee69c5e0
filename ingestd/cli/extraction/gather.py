"""Adds the messages of files, or of a spool, to a collection of reports."""

import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from codec import DecodeError, Limits, Message, Tables
from codec._reports.collection import Arrival, Collection
from codec._stream import BodyDecoder
from codec._tac import holds_reports
from ingestd.cli.console import Problems, Progress
from ingestd.cli.inputs import Inputs, outcomes
from ingestd.cli.text import TextReading
from ingestd.gts.forms import DECODABLE
from ingestd.gts.heading import Heading, heading_from, time_in_file_name
from ingestd.model import wis2_identity

if TYPE_CHECKING:
    import sqlite3

    from codec._tac import Stations
    from ingestd.spool.bulletins import BulletinRow

SPOOL = "spool"


class Reading(NamedTuple):
    """What it takes to decode the messages."""

    tables: Tables
    limits: Limits
    stations: "Stations | None"
    day: float | None
    """The time that gives text reports their month and year, unless a WMO file name does."""


def from_files(inputs: Inputs, reading: Reading, collection: Collection) -> None:
    text, add = TextReading(reading.stations, reading.day), collection.add
    for file in inputs:
        decoder = BodyDecoder(reading.tables, reading.limits)
        place, last_heading, arrival = None, None, Arrival()
        for heading, offset, _, outcome in outcomes(file, decoder, reading.limits, text):
            if not isinstance(outcome, Message):
                reason = file.explain(outcome)
                file.fail(f"{heading}: {reason}" if heading else reason, offset)
                continue
            if file.place is not place or heading is not last_heading:
                received = arrival.received if file.place is place else time_in_file_name(file.place)
                place, last_heading, arrival = file.place, heading, Arrival(heading and heading.bbb, received)
            add(outcome, arrival, decoder.tables)


class Retained(NamedTuple):
    """How far back a spool reaches."""

    oldest: float | None
    deleted_until: float | None

    def complete_since(self, start: float, retention: float) -> float | None:
        """The time from which the spool is whole, if bulletins of a window from `start` may be gone."""
        if self.deleted_until is not None and start < self.deleted_until:
            return self.deleted_until
        now = time.time()
        oldest = now if self.oldest is None else self.oldest
        return oldest if start < min(oldest, now - retention) else None


def from_spool(
    state_dir: Path, reading: Reading, collection: Collection, problems: Problems, progress: Progress
) -> Retained:
    """A bulletin that cannot be decoded is only a warning: every feed has some, and quarantine shows them."""
    from ingestd.cli.daemon_options import open_spool_to_read
    from ingestd.spool.reading import SpoolReader

    with open_spool_to_read(state_dir) as db:
        reader = SpoolReader(db, lambda error: problems.fail(SPOOL, str(error)))
        decoder = _SpoolDecoder(db, reading, problems)
        for row in reader:
            for message, arrival, tables in decoder.messages(row):
                collection.add(message, arrival, tables)
            progress.show_share(reader.share_read, "of the spool")
        decoder.finish()
    problems.summarise()
    return Retained(reader.oldest, reader.deleted_until)


class _SpoolDecoder:
    """Decodes the rows of a spool as a worker would, and also those that no route asks for."""

    def __init__(self, db: "sqlite3.Connection", reading: Reading, problems: Problems) -> None:
        from codec._tac import TextDecoder
        from ingestd.pipeline.admission import is_segment
        from ingestd.spool.reading import SegmentJoiner
        from ingestd.spool.streams import table_messages

        self._reading, self._problems, self._is_segment = reading, problems, is_segment
        self._text, self._joiner = TextDecoder(reading.stations, reading.limits), SegmentJoiner()
        self._tables_of = lru_cache(64)(lambda listed: self._learn(table_messages(db, listed)))

    def messages(self, row: "BulletinRow") -> Iterator[tuple[Message, Arrival, Tables]]:
        heading = heading_from(row.heading)
        if heading and self._is_segment(heading, row):
            if (joined := self._joiner.add(heading, row)) is None:
                return
            row, heading = joined, heading_from(joined.heading)
        tables = self._tables_of(row.tables)
        if row.form in DECODABLE:
            decoder = BodyDecoder(tables, self._reading.limits)
            found = ((outcome, decoder.tables) for _, _, outcome in decoder.decode(row.body))
        elif row.form == "text" and holds_reports(heading, row.body):
            found = ((outcome, tables) for outcome in self._text_reports(heading, row))
        else:
            return
        arrival = _arrival_of(heading, row)
        for outcome, used in found:
            if isinstance(outcome, Message):
                yield outcome, arrival, used
            else:
                self._problems.warn(f"{SPOOL}: {row.heading or row.place or row.source}", str(outcome))

    def finish(self) -> None:
        for heading in self._joiner.close():
            self._problems.warn(f"{SPOOL}: {heading}", "its set of segments is not complete")

    def _text_reports(self, heading: Heading | None, row: "BulletinRow") -> Iterator[Message | DecodeError]:
        when = time_in_file_name(row.place) or self._reading.day or row.received
        yield from (outcome for _, _, outcome in self._text.decode(row.body, heading, when))
        if self._text.first_unread:
            yield DecodeError(f"a report is passed over: {self._text.first_unread[1]}")

    def _learn(self, messages: Sequence[bytes]) -> Tables:
        """A table message that fails here is reported when its own bulletin is read."""
        decoder = BodyDecoder(self._reading.tables, self._reading.limits)
        for message in messages:
            decoder.decode_one(message)
        return decoder.tables


def _arrival_of(heading: Heading | None, row: "BulletinRow") -> Arrival:
    bbb, wis2 = heading and heading.bbb, wis2_identity(row.wis2) if row.wis2 else None
    if wis2 is None:
        return Arrival(bbb, row.received)
    published = datetime.fromisoformat(wis2.pubtime).timestamp() if wis2.pubtime else None
    return Arrival(bbb, row.received, published, wis2.update)
