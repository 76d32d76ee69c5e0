"""A worker's work: bodies in, finished payloads out."""

import time
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from codec import DecodeError, Message, TableError, Tables
from ingestd.decoding import BodyDecoder
from ingestd.gts.heading import Heading
from ingestd.layouts import Origin, View, render
from ingestd.workers.messages import Decode, Failure, Open, Rendered, Setup

if TYPE_CHECKING:
    from ingestd.telemetry import Decoded

ENOUGH_BYTES = 2 << 20
ENOUGH_SECONDS = 0.1
"""Past either, the rest of a batch is handed back, so that urgent work gets its turn."""
MOST_FAILURES = 20
"""In one bulletin; any more are set aside together."""
PLACES = 8


class Decoder:
    def __init__(self, setup: Setup) -> None:
        self._limits = setup.limits
        self._tables_after = lru_cache(8)(self._learn)
        self._tables: Tables | None = None
        self._table_fault = ""
        try:
            self._tables = Tables(*setup.folders)
        except (
            TableError
        ) as error:  # Spoilt since the daemon checked it. Other tables could give wrong values.
            self._table_fault = str(error)

    def decode(self, batch: Decode) -> Rendered:
        started = time.perf_counter()
        outputs, failures, size = [], [], 0
        decoded: list[Decoded] = []
        for number, (recipe, counted, received, source, heading, tables, body) in enumerate(batch.jobs):
            origin, view = _origin(heading, received, source), batch.views[recipe]
            payloads: list[bytes] = []
            failed: list[Failure] = []
            subsets = 0
            for start, data, outcome in self._messages(body, batch.table_messages[tables]):
                if isinstance(outcome, DecodeError):
                    _note(failed, Failure(number, start, start + len(data), outcome.cause, str(outcome)))
                    continue
                rendered, count = render(outcome, origin, view)
                payloads += rendered
                subsets += count
                if counted:
                    decoded.append(_report(outcome, source, origin.heading, received))
            outputs.append((payloads, subsets))
            failures += failed
            size += sum(map(len, payloads))
            if size > ENOUGH_BYTES or time.perf_counter() - started > ENOUGH_SECONDS:
                break
        return Rendered(outputs, size, failures, decoded, time.perf_counter() - started)

    def open(self, request: Open) -> tuple[list[bytes], int, list[str]]:
        _, _, received, source, heading, _, body = request.job
        records: list[bytes] = []
        errors: list[str] = []
        subsets, room = 0, request.size
        for _, _, outcome in self._messages(body, request.table_messages):
            if isinstance(outcome, DecodeError):
                errors.append(str(outcome))
                continue
            first = max(request.skip - subsets, 0)
            subsets += outcome.subset_count
            if first < outcome.subset_count and len(records) < request.most and room > 0:
                rendered, _ = render(outcome, _origin(heading, received, source), View("named"))
                for record in rendered[first : first + request.most - len(records)]:
                    if (room := room - len(record)) >= 0 or not records:
                        records.append(record)
        return records, subsets, errors[:MOST_FAILURES]

    def _messages(
        self, body: bytes, table_messages: Sequence[bytes]
    ) -> Iterator[tuple[int, bytes, Message | DecodeError]]:
        if self._tables is None:
            yield 0, body, DecodeError(self._table_fault, "tables")
            return
        tables = self._tables_after(tuple(table_messages)) if table_messages else self._tables
        found = None
        for found in BodyDecoder(tables, self._limits).decode(body):
            yield found
        if found is None:
            yield 0, body, DecodeError("there is no BUFR or CREX message in these bytes")

    def _learn(self, table_messages: Sequence[bytes]) -> Tables:
        """A table message that fails here is reported when its own bulletin is decoded."""
        decoder = BodyDecoder(self._tables, self._limits)
        for message in table_messages:
            list(decoder.decode(message))
        return decoder.tables


def _origin(heading: str, received: float, source: str) -> Origin:
    return Origin(Heading(*heading.split(" ")) if heading else None, received, source)


def _note(failures: list[Failure], failure: Failure) -> None:
    if len(failures) < MOST_FAILURES:
        failures.append(failure)
    else:
        failures[-1] = failures[-1]._replace(end=failure.end)


def _report(message: Message, source: str, heading: Heading | None, received: float) -> "Decoded":
    count, when, subsets = message.subset_count, message.time, message.subsets
    sample = (subsets[index] for index in range(0, count, count // PLACES + 1))
    places = [(s.latitude, s.longitude) for s in sample if s.latitude is not None and s.longitude is not None]
    observed = when.timestamp() if when else None
    return source, heading, received, message.form, message.category, message.centre, count, observed, places
