"""A worker's work: bodies in, finished payloads out."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING

from codec import DecodeError, Message, Tables
from codec._records import Origin, View, positions, records, render_payloads
from codec._stream import BodyDecoder
from codec._tac import holds_reports
from ingestd.gts.forms import FORMS, Form
from ingestd.gts.heading import Heading, heading_from, time_in_file_name
from ingestd.model import Decoded, wis2_identity
from ingestd.workers.protocol import (
    DecodeFailure,
    DecodeJob,
    DecodeRequest,
    DecodeResult,
    OpenRequest,
    ReportsRequest,
    ReportsResult,
    Setup,
)
from ingestd.workers.stations import StationList

if TYPE_CHECKING:
    from codec._tac import TextDecoder

ENOUGH_BYTES = 2 << 20
ENOUGH_SECONDS = 0.1
"""Past either, the rest of a batch is handed back, so that urgent work gets its turn."""
ENOUGH_REPORTS = 1024
"""For one commit of the station index."""
MAX_FAILURES = 20
"""The failures of one bulletin that are named singly. Any more are set aside together."""
MAX_POSITIONS = 8
"""Of one message, for the map on the status page."""

_timestamp = lru_cache(256)(datetime.timestamp)


class Decoder:
    """Carries out the daemon's requests inside a worker process."""

    def __init__(self, setup: Setup, largest_output: int) -> None:
        self._limits = setup.limits
        self._stations = setup.stations
        self._largest_output = largest_output
        self._tables_after = lru_cache(8)(self._learn)
        self._tables = setup.tables
        self._latest: tuple[tuple[bytes, ...], Tables] = (), setup.tables

    def decode(self, batch: DecodeRequest) -> DecodeResult:
        started = time.perf_counter()
        outputs, failures, size = [], [], 0
        decoded = Decoded()
        text_counts = []
        for number, job in enumerate(batch.jobs):
            recipe, counted, received, source, heading, form, tables, wis2, _, body = job
            parts = heading_from(heading)
            origin, view = Origin(parts, received, source, wis2 and _wis2_member(wis2)), batch.views[recipe]
            payloads: list[bytes] = []
            failed: list[DecodeFailure] = []
            subsets = output = 0
            text = self._text_decoder(job) if form == "text" else None
            found = _reports(text, job) if text else self._messages(form, body, batch.table_messages[tables])
            for start, data, outcome in found:
                try:
                    message = _or_raise(outcome)
                    rendered, count = render_payloads(message, origin, view)
                    if (with_these := output + sum(map(len, rendered))) > self._largest_output:
                        raise self._too_much_output()
                except DecodeError as error:
                    if isinstance(error.__context__, MemoryError):  # A fresh worker may have enough.
                        raise MemoryError(str(error)) from None
                    _add_failure(
                        failed, DecodeFailure(number, start, start + len(data), error.cause, _explain(error))
                    )
                    continue
                payloads += rendered
                subsets += count
                output = with_these
                if counted:
                    _count(decoded, message, source, parts, received)
            if text:
                # A report cannot be read apart from its bulletin, so all of that goes to quarantine.
                failed = [first._replace(start=0, end=len(body)) for first in failed[:1]]
                text_counts += [(source, text.nil, text.unread, text.unplaced)] if counted else []
            outputs.append((payloads, subsets, output))
            failures += failed
            size += output
            if size > ENOUGH_BYTES or time.perf_counter() - started > ENOUGH_SECONDS:
                break
        return DecodeResult(outputs, size, failures, decoded, time.perf_counter() - started, text_counts)

    def list_reports(self, request: ReportsRequest) -> ReportsResult:
        """What cannot be decoded is passed over. It goes to quarantine only if a route wants it decoded."""
        started, stations, done = time.perf_counter(), StationList(), 0
        for job in request.jobs:
            bulletin, _, received, _, _, form, tables, _, _, body = job
            if form != "text":
                found = self._messages(form, body, request.table_messages[tables])
            else:
                found = _reports(text, job) if (text := self._text_decoder(job)) else iter(())
            for _, _, outcome in found:
                with suppress(DecodeError):
                    stations.add(bulletin, received, _or_raise(outcome))
            done += 1
            if len(stations) > ENOUGH_REPORTS or time.perf_counter() - started > ENOUGH_SECONDS:
                break
        return stations.result(done)

    def open(self, request: OpenRequest) -> tuple[list[bytes], int, list[str]]:
        _, _, received, source, heading, form, _, wis2, _, body = request.job
        shown: list[bytes] = []
        errors: list[str] = []
        subsets, room = 0, request.size
        origin = Origin(heading_from(heading), received, source, _wis2_member(wis2))
        for _, _, outcome in self._messages(form, body, request.table_messages):
            try:
                message = _or_raise(outcome)
                first = max(request.skip - subsets, 0)
                subsets += message.subset_count
                if first >= message.subset_count or len(shown) >= request.most or room < 0:
                    continue
                wanted = islice(records(message, origin, View("named")), first, None)
                for record in islice(wanted, request.most - len(shown)):
                    if (room := room - len(record)) < 0 and shown:
                        break
                    shown.append(record)
            except DecodeError as error:
                errors.append(str(error))
        return shown, subsets, errors[:MAX_FAILURES]

    def _too_much_output(self) -> DecodeError:
        most = f"{self._largest_output >> 20} MiB, their share of the daemon's address space (ulimit -v)"
        return DecodeError(f"the records of one bulletin would pass {most}", "limit")

    def _text_decoder(self, job: DecodeJob) -> "TextDecoder | None":
        """None for text that holds no reports."""
        if not holds_reports(heading_from(job[4]), job[-1]):
            return None
        from codec._tac import TextDecoder

        return TextDecoder(self._stations, self._limits)

    def _messages(
        self, form: Form, body: bytes, table_messages: Sequence[bytes]
    ) -> Iterator[tuple[int, bytes, Message | DecodeError]]:
        tables = self._tables_after(tuple(table_messages)) if table_messages else self._tables
        found = None
        decoder = FORMS[form].decoder or BodyDecoder  # A piece of a message may look like anything.
        for found in decoder(tables, self._limits).decode(body):
            yield found
        if found is None:
            yield 0, body, DecodeError("there is no BUFR or CREX message in these bytes")

    def _learn(self, table_messages: tuple[bytes, ...]) -> Tables:
        """A table message that fails here is reported when its own bulletin is decoded."""
        known, tables = self._latest  # A stream's list mostly grows at its end.
        if table_messages[: len(known)] != known:
            known, tables = (), self._tables
        decoder = BodyDecoder(tables, self._limits)
        for message in table_messages[len(known) :]:
            list(decoder.decode(message))
        self._latest = table_messages, decoder.tables
        return decoder.tables


def _reports(decoder: "TextDecoder", job: DecodeJob) -> Iterator[tuple[int, bytes, Message | DecodeError]]:
    _, _, received, _, heading, _, _, _, place, body = job
    return decoder.decode(body, heading_from(heading), time_in_file_name(place) or received)


def _wis2_member(wis2: str) -> str:
    identity = wis2_identity(wis2)
    return identity.record_member() if identity else ""


def _or_raise(outcome: Message | DecodeError) -> Message:
    if isinstance(outcome, DecodeError):
        raise outcome
    return outcome


def _explain(error: DecodeError) -> str:
    if not error.advice:
        return str(error)
    return f"{error} that the key `tables` names. Then run: ingestd quarantine retry --reason tables"


def _add_failure(failures: list[DecodeFailure], failure: DecodeFailure) -> None:
    if len(failures) < MAX_FAILURES:
        failures.append(failure)
    else:
        failures[-1] = failures[-1]._replace(end=failure.end)


def _count(decoded: Decoded, message: Message, source: str, heading: Heading | None, received: float) -> None:
    subsets, when = message.subset_count, message.time
    data_type, centre = (heading.ttaaii[:2], heading.cccc) if heading else (None, message.centre)
    decoded.messages += 1
    decoded.subsets_of_kind[source, message.form, data_type, message.category] += subsets
    decoded.subsets_of_centre[centre] += subsets
    decoded.positions += positions(message, MAX_POSITIONS)
    if when is None and subsets:  # CREX edition 1 has no time in section 1.
        when = message.subsets[0].time
    if when:
        decoded.ages[source].append(received - _timestamp(when))
