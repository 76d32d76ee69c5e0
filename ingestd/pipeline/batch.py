"""A run of deliveries on its way from the spool, perhaps through a worker, to the destination."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

from ingestd.destinations.base import Parcel
from ingestd.pipeline.context import Context
from ingestd.pipeline.ledger import Ledger
from ingestd.pipeline.parcels import Packer
from ingestd.routing import DECODABLE
from ingestd.spool import deliveries, quarantine, streams
from ingestd.spool.deliveries import Owed
from ingestd.telemetry import QuarantineReason
from ingestd.workers.messages import Decode, Rendered
from ingestd.workers.process import WorkerLostError

ATTEMPTS = 3
"""Workers that a bulletin may cost, the last at least by itself, before it is quarantined."""


@dataclass(eq=False)
class Batch:
    owed: Sequence[Owed]
    """Empty once its parcels are made."""
    attempts: int = 0
    answer: asyncio.Future[Any] | None = None
    """Set while a worker has it."""
    parcels: deque[Parcel] = field(default_factory=deque)
    size: int = 0
    """Of its payloads."""

    @cached_property
    def input_size(self) -> int:
        return sum([len(each.body) for each in self.owed])

    def keys(self) -> set[int]:
        return {each.id for each in self.owed} | {parcel.key for parcel in self.parcels}

    def recall(self) -> None:
        """Take it back from the workers."""
        if self.answer:
            self.answer.cancel()
            self.answer = None


class Preparer:
    """Turns a batch's `owed` into its `parcels`."""

    def __init__(self, context: Context, ledger: Ledger) -> None:
        self._context = context
        self._ledger = ledger
        self._packer: Callable[[int], Packer] = cache(self._read_packer)

    def pack(self, batch: Batch) -> None:
        batch.parcels.extend([self._packer(owed.recipe).undecoded(owed) for owed in batch.owed])
        batch.size = batch.input_size
        batch.owed = ()

    def decode(self, batch: Batch, priority: int) -> asyncio.Future[Any]:
        reader = self._context.spool.reader
        jobs = [(o.recipe, o.counted, o.received, o.source, o.heading, o.tables, o.body) for o in batch.owed]
        views = {recipe: view for recipe in {job[0] for job in jobs} if (view := self._packer(recipe).view)}
        learnt = {tables: streams.table_messages(reader, tables) for tables in {job[5] for job in jobs}}
        return self._context.pool.submit(Decode(jobs, views, learnt), priority)

    def finish(self, batch: Batch, answer: asyncio.Future[Rendered]) -> list[Batch]:
        """Take the worker's answer. Returns new batches for what is still to be decoded."""
        owed, batch.owed, batch.answer = batch.owed, (), None
        try:
            rendered = answer.result()
        except WorkerLostError as lost:
            return list(self._after_loss(batch, owed, lost))
        for job, start, end, cause, detail in rendered.failures:
            self._set_aside(owed[job], start, end, cause, detail)
        self._context.telemetry.decoded(rendered.decoded, rendered.seconds)
        packer, done = self._packer, len(rendered.outputs)
        outputs = zip(owed, rendered.outputs, strict=False)
        batch.parcels.extend([packer(each.recipe).records(each, *output) for each, output in outputs])
        batch.size = rendered.size
        # As many as it got through are a fair size for the rest.
        return [Batch(owed[start : start + done]) for start in range(done, len(owed), done)]

    def _after_loss(self, batch: Batch, owed: Sequence[Owed], lost: WorkerLostError) -> Iterator[Batch]:
        """Each is tried by itself, to find the guilty one."""
        attempts = batch.attempts + 1
        if attempts < ATTEMPTS:
            yield from (Batch([each], attempts) for each in owed)
            return
        (guilty,) = owed
        reason: QuarantineReason = "worker_timeout" if lost.reason == "timeout" else "worker_crash"
        self._set_aside(guilty, 0, len(guilty.body), reason, f"it cost {attempts} workers; at last {lost}")
        batch.parcels.append(self._packer(guilty.recipe).records(guilty, (), 0))

    def _set_aside(self, owed: Owed, start: int, end: int, reason: QuarantineReason, detail: str) -> None:
        item = quarantine.Item(
            reason,
            detail,
            owed.received,
            owed.source,
            owed.heading,
            owed.form if owed.form in DECODABLE else "BUFR",
            stage="decoding",
            data=owed.body[start:end],
            tables=owed.tables,
            origin=f"{owed.bulletin} from {start} to {end}",
        )
        self._ledger.set_aside(item)

    def _read_packer(self, recipe: int) -> Packer:
        return Packer.from_json(deliveries.recipe_text(self._context.spool.reader, recipe))
