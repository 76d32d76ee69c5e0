"""Turns rows of the spool into deliveries with payloads, through a worker if they are to be decoded."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache, cached_property, lru_cache, partial
from typing import Any, NamedTuple

from codec._records import View, content_type
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.designators import topic_parts
from ingestd.gts.forms import DECODABLE, FORMS
from ingestd.gts.heading import Heading, heading_from, heading_text
from ingestd.gts.made_heading import made_heading, message_yygggg, yygggg_of
from ingestd.model import Delivery, QuarantineReason, Send, Wis2Identity, wis2_identity
from ingestd.pipeline.acks import AckWriter
from ingestd.pipeline.admission import name_of
from ingestd.pipeline.context import Context
from ingestd.pipeline.peek import category_of
from ingestd.routing import Recipe
from ingestd.routing.topics import fill_template
from ingestd.routing.wis2 import CONTENT_TYPE, Wis2Settings, make_notification
from ingestd.spool import quarantine, streams
from ingestd.spool.deliveries import DeliveryRow, Outcome, recipe_text
from ingestd.spool.duplicates import fingerprint
from ingestd.workers.process import WorkerLostError
from ingestd.workers.protocol import DecodeRequest, DecodeResult

MAX_WORKER_ATTEMPTS = 3
"""A bulletin is quarantined after so many workers were lost on it, the last with no other in its batch."""


class PayloadMaker(NamedTuple):
    """Makes deliveries as one route's recipe asks."""

    send: Send
    view: View | None
    content_type: str
    wis2: Wis2Settings | None
    topic: str | None
    heading: str | None

    @classmethod
    def from_json(cls, text: str) -> "PayloadMaker":
        recipe = Recipe.model_validate_json(text)
        view = recipe.view()
        kind = content_type(view) if view else CONTENT_TYPE
        return cls(recipe.send or "raw", view, kind, recipe.wis2, recipe.topic, recipe.heading)

    def heading_for(self, row: DeliveryRow) -> str:
        """The bulletin's own heading, or else the one that the route gives it. A resend gets the same."""
        if row.heading or not self.heading:
            return row.heading
        wis2 = wis2_identity(row.wis2) or Wis2Identity()
        when = (
            message_yygggg(row.form, row.body)
            or wis2.yygggg
            or yygggg_of(datetime.fromtimestamp(row.received, UTC))
        )
        ttaaii, cccc = self.heading.split()
        return heading_text(made_heading(ttaaii, cccc, when, wis2.revision))

    def _topic_for(self, row: DeliveryRow, heading: str, template: str) -> str:
        category, wis2 = category_of(row.form, row.body), wis2_identity(row.wis2)
        return fill_template(template, heading_from(heading), row.form, category, row.source, wis2)

    def records(
        self, row: DeliveryRow, payloads: Sequence[bytes] = (), subsets: int = 0, size: int = 0
    ) -> Delivery:
        heading = row.heading or self.heading_for(row)
        parts = heading.split(" ")
        return Delivery(
            row.id,
            self.send,
            heading,
            row.form,
            row.received,
            _designators_of(parts[0], parts[1]) if heading else _designators_by_content(row),
            payloads,
            subsets,
            size,
            self.content_type,
            self.topic and self._topic_for(row, heading, self.topic),
            row.wis2,
            row.source,
        )

    def undecoded(self, row: DeliveryRow) -> Delivery:
        delivery = self.records(row)
        bulletin = Bulletin(delivery.heading, row.body, row.form)
        if self.wis2:
            delivery.topic, payload = make_notification(
                self.wis2, bulletin, row.received, delivery.designators
            )
        else:
            payload = bulletin.raw()
            delivery.content_type = "text/plain" if FORMS[row.form].is_text else "application/octet-stream"
        delivery.payloads, delivery.size = (payload,), len(payload)
        return delivery


@lru_cache(8192)
def _designators_of(ttaaii: str, cccc: str) -> str:
    return "/".join(topic_parts(Heading(ttaaii, cccc, ""), "text"))


def _designators_by_content(row: DeliveryRow) -> str:
    return "/".join(topic_parts(None, row.form, category_of(row.form, row.body)))


@dataclass(eq=False)
class DeliveryBatch:
    """A run of deliveries on its way from the spool, perhaps through a worker, to the destination."""

    rows: Sequence[DeliveryRow]
    """Empty once its deliveries are made."""
    attempts: int = 0
    answer: asyncio.Future[Any] | None = None
    """Set while a worker has it."""
    deliveries: deque[Delivery] = field(default_factory=deque)
    size: int = 0
    """The bytes of its payloads."""
    failed: set[int] = field(default_factory=set)
    """The deliveries of which something went to quarantine."""

    @cached_property
    def input_size(self) -> int:
        return sum([len(each.body) for each in self.rows])

    def keys(self) -> set[int]:
        return {each.id for each in self.rows} | {delivery.key for delivery in self.deliveries}

    def why_empty(self, delivery: Delivery) -> Outcome:
        return Outcome.QUARANTINED if delivery.key in self.failed else Outcome.NOTHING_SELECTED

    def cancel_decoding(self) -> None:
        """Take the batch back from the workers."""
        if self.answer:
            self.answer.cancel()
            self.answer = None


class BatchPreparer:
    """Turns a batch's `rows` into its `deliveries`."""

    def __init__(self, context: Context, acks: AckWriter, with_ids: bool) -> None:
        self._context = context
        self._with_ids = with_ids
        self._recipe_text = cache(partial(recipe_text, context.spool.reader))
        self._acks = acks
        self._payload_maker: Callable[[int], PayloadMaker] = cache(self._read_payload_maker)

    def order_key(self, row: DeliveryRow) -> str:
        """The `order_key` of the delivery that will be made of this row."""
        return self._payload_maker(row.recipe).records(row).order_key

    def pack(self, batch: DeliveryBatch) -> None:
        batch.deliveries.extend([self._payload_maker(row.recipe).undecoded(row) for row in batch.rows])
        self._identify(batch, batch.rows)
        batch.size = batch.input_size
        batch.rows = ()

    def decode(self, batch: DeliveryBatch, priority: int) -> asyncio.Future[Any]:
        reader = self._context.spool.reader
        jobs = [
            (
                row.recipe,
                row.counted,
                row.received,
                row.source,
                row.heading or self._payload_maker(row.recipe).heading_for(row),
                row.form,
                row.tables,
                row.wis2,
                row.place if row.form == "text" else "",
                row.body,
            )
            for row in batch.rows
        ]
        views = {
            recipe: view for recipe in {job[0] for job in jobs} if (view := self._payload_maker(recipe).view)
        }
        learnt = {
            tables: streams.table_messages(reader, tables) for tables in {row.tables for row in batch.rows}
        }
        return self._context.pool.submit(DecodeRequest(jobs, views, learnt), priority)

    def finish(self, batch: DeliveryBatch, answer: asyncio.Future[DecodeResult]) -> list[DeliveryBatch]:
        """Take the worker's answer. Returns new batches for what is still to be decoded."""
        rows, batch.rows, batch.answer = batch.rows, (), None
        try:
            result = answer.result()
        except WorkerLostError as lost:
            return list(self._after_loss(batch, rows, lost))
        for job, start, end, cause, detail in result.failures:
            self._quarantine(rows[job], start, end, cause, detail)
            batch.failed.add(rows[job].id)
        self._context.telemetry.decoded(result.decoded, result.seconds)
        self._context.telemetry.text_reports_counted(result.text_counts)
        maker, done = self._payload_maker, len(result.outputs)
        outputs = zip(rows, result.outputs, strict=False)
        batch.deliveries.extend(
            [maker(row.recipe).records(row, data, subsets, size) for row, (data, subsets, size) in outputs]
        )
        self._identify(batch, rows)
        batch.size = result.size
        # The number of bulletins that the worker finished is a fair batch size for the rest.
        return [DeliveryBatch(rows[start : start + done]) for start in range(done, len(rows), done)]

    def _identify(self, batch: DeliveryBatch, rows: Sequence[DeliveryRow]) -> None:
        """Set `Delivery.id` from what tells a repeat, so that it is the same by any circuit or daemon."""
        if self._with_ids:
            for delivery, row in zip(batch.deliveries, rows, strict=False):
                name = f"{self._recipe_text(row.recipe)} {row.rebuilt} {name_of(row.heading, row.wis2)}"
                delivery.id = fingerprint(name, row.form, row.body).hex()

    def _after_loss(
        self, batch: DeliveryBatch, rows: Sequence[DeliveryRow], lost: WorkerLostError
    ) -> Iterator[DeliveryBatch]:
        """After a worker is lost, each bulletin is tried alone, to find the one that caused it."""
        attempts = batch.attempts + 1
        if attempts < MAX_WORKER_ATTEMPTS:
            yield from (DeliveryBatch([each], attempts) for each in rows)
            return
        (guilty,) = rows
        reason: QuarantineReason = "worker_timeout" if lost.reason == "timeout" else "worker_crash"
        self._quarantine(guilty, 0, len(guilty.body), reason, f"it cost {attempts} workers; at last {lost}")
        batch.failed.add(guilty.id)
        batch.deliveries.append(self._payload_maker(guilty.recipe).records(guilty))

    def _quarantine(
        self, row: DeliveryRow, start: int, end: int, reason: QuarantineReason, detail: str
    ) -> None:
        item = quarantine.Item(
            reason,
            detail,
            row.received,
            row.source,
            row.heading,
            row.form if row.form in (*DECODABLE, "text") else "BUFR",
            stage="decoding",
            data=row.body[start:end],
            tables=row.tables,
            origin=f"{row.bulletin} from {start} to {end}",
            place=row.place,
            bulletin=row.bulletin,
            wis2=row.wis2,
        )
        self._acks.quarantine(item)

    def _read_payload_maker(self, recipe: int) -> PayloadMaker:
        return PayloadMaker.from_json(self._recipe_text(recipe))
