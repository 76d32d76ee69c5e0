"""What happens at one source or destination. Each call counts it, logs it and keeps it for the page."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, get_args

from ingestd.gts.bulletin import Bulletin
from ingestd.gts.forms import DECODABLE, FORMS
from ingestd.model import BrokerWarning, Delivery, Fault
from ingestd.telemetry.logs import log
from ingestd.telemetry.metrics import Metrics
from ingestd.telemetry.recent import Flow
from ingestd.telemetry.series import Count, Gauge, Labels
from ingestd.util.text import printable

MAX_DETAIL_LENGTH = 300


def brief(detail: str) -> str:
    return printable(detail[:MAX_DETAIL_LENGTH]) + ("..." if len(detail) > MAX_DETAIL_LENGTH else "")


class ComponentEvents:
    """The state and the events that sources and destinations have in common."""

    def __init__(self, role: str, name: str, kind: str, up: Gauge, errors: Count, backlog: Gauge) -> None:
        self.name = name
        self.kind = kind
        self.state: Literal["starting", "up", "down", "removed"] = "starting"
        self.since = self.added = time.time()
        self.detail = ""
        """The last fault, in words."""
        self.last_fault = 0.0
        self.last_bulletin = 0.0
        self.flow = Flow()
        self._role, self._key, self._up, self._errors = role, (name,), up, errors
        self._backlog = backlog
        self._partitions: list[Labels] = []
        self._fault: Fault | None = None
        self._log = log.bind(**{role: name})
        up[self._key] = 0
        errors.start([name], get_args(Fault))

    def carry_on_from(self, earlier: ComponentEvents | None) -> None:
        """A reload made it again. That must not wipe its last hour, nor pass for the end of a silence."""
        if earlier and earlier.state != "removed":
            self.added, self.last_bulletin, self.flow = earlier.added, earlier.last_bulletin, earlier.flow

    def up(self) -> None:
        if self.state in ("starting", "down"):
            down_for = round(time.time() - self.since, 1) if self.state == "down" else None
            self._log.info(f"{self._role} up", type=self.kind, down_seconds=down_for)
            self.state, self.since = "up", time.time()
            self._up[self._key] = 1

    def down(self, fault: Fault, detail: str) -> None:
        """Every failed attempt is counted; the first of an outage is logged, and a change of cause."""
        if self.state == "removed":
            return
        if self.state != "down" or fault != self._fault:
            self._log.error(f"{self._role} down", fault=fault, detail=detail)
        if self.state != "down":
            self.state, self.since = "down", time.time()
        self._up[self._key] = 0
        self._count_fault(fault, detail)

    def partitions(self, stream: str, backlogs: Mapping[tuple[str, int], int]) -> None:
        """What waits in a stream, by group of decoders and partition. This replaces the last report."""
        for labels in self._partitions:
            self._backlog.pop(labels, None)
        reported: dict[Labels, float] = {
            (stream, group, str(number)): count for (group, number), count in backlogs.items()
        }
        self._backlog.update(reported)
        self._partitions = list(reported)

    def removed_unread(self, stream: str, group: str, partition: int, count: int) -> None:
        """At least so many messages have left a stream before this group of decoders read them."""
        self._log.error(
            "a stream removed messages that were not read",
            stream=stream,
            group=group,
            partition=partition,
            at_least=count,
            detail="they reached its max_age or another limit, or were purged; resend them from a front",
        )

    def removed(self) -> None:
        """A reload took it away. Its counters stay; the gauges that would raise an alert go."""
        self._log.info(f"{self._role} removed")
        self.state, self.since = "removed", time.time()
        self._up.pop(self._key, None)

    def _count_fault(self, fault: Fault, detail: str) -> None:
        self._errors[self.name, fault] += 1
        self._fault, self.last_fault = fault, time.time()
        self.detail = brief(detail)


class SourceEvents(ComponentEvents):
    """The events of one source. A source reports through `Intake.events`."""

    def __init__(self, name: str, kind: str, silent_after: float, metrics: Metrics, received: Flow) -> None:
        super().__init__("source", name, kind, metrics.source_up, metrics.source_errors, metrics.backlog)
        self.silent_after, self._metrics, self._received = silent_after, metrics, received
        metrics.bulletins.start([name], list(FORMS), ["none"])
        metrics.bytes.start([name], list(FORMS), ["none"])
        metrics.subsets.start([name], DECODABLE, ["none"], ["none"])
        metrics.age.start(name)
        metrics.broker_warnings.start([name], get_args(BrokerWarning))
        for count in (metrics.nil_reports, metrics.unreadable_reports, metrics.unplaced_reports):
            count.start([name])
        metrics.filler.start([name])
        for count in (metrics.duplicates, metrics.unrouted, metrics.gaps, metrics.missing, metrics.connects):
            count.start([name])
        for gauge in (metrics.connections, metrics.last_bulletin):
            gauge.start([name])

    @property
    def connections(self) -> int:
        return int(self._metrics.connections[self._key])

    def silent_for(self) -> float:
        """Seconds without a bulletin, once they are more than this source's settings allow; else 0."""
        quiet = time.time() - max(self.last_bulletin, self.added)
        return quiet if 0 < self.silent_after < quiet else 0

    def stored(self, bulletins: Sequence[Bulletin]) -> None:
        """These are safe on disk."""
        if not bulletins:
            return
        of_kind: defaultdict[tuple[str, str | None], list[int]] = defaultdict(list)
        of_centre: defaultdict[str | None, list[int]] = defaultdict(list)
        for heading, body, form, _, _ in bulletins:
            data_type, cccc = (heading.ttaaii[:2], heading.cccc) if heading else (None, None)
            of_kind[form, data_type].append(size := len(body))
            of_centre[cccc].append(size)
        metrics = self._metrics
        for (form_name, data_type), sizes in of_kind.items():
            labels = (self.name, form_name, metrics.data_type_label(data_type))
            metrics.bulletins[labels] += len(sizes)
            metrics.bytes[labels] += sum(sizes)
        for cccc, sizes in of_centre.items():
            centre = (metrics.centre_label(cccc),)
            metrics.centre_bulletins[centre] += len(sizes)
            metrics.centre_bytes[centre] += sum(sizes)
        self.flow.add(len(bulletins))
        self._received.add(len(bulletins))
        self._heard()
        self._log.debug("bulletins stored", count=len(bulletins))

    def duplicate(self, count: int = 1) -> None:
        """Repeats were suppressed, by the source or by the spool."""
        if count:
            self._metrics.duplicates[self._key] += count
            self._heard()  # A standby circuit that only ever comes second is not silent.
            self._log.debug("duplicates suppressed", count=count)

    def unrouted(self, count: int = 1) -> None:
        if count:
            self._metrics.unrouted[self._key] += count
            self._log.debug("bulletins matched no route", count=count)

    def filler(self, size: int) -> None:
        """So many bytes lay between bulletins, and said nothing."""
        if size:
            self._metrics.filler[self._key] += size
            self._log.debug("filler passed over", size=size)

    def problem(self, fault: Fault, detail: str) -> None:
        self._count_fault(fault, detail)
        self._log.warning("source problem", fault=fault, detail=detail)

    def broker_warning(self, kind: BrokerWarning, detail: str) -> None:
        self._metrics.broker_warnings[self.name, kind] += 1
        self.detail, self.last_fault = brief(detail), time.time()
        self._log.warning("broker warning", reason=kind, detail=detail)

    def connected(self, peer: str) -> None:
        self._metrics.connections[self._key] += 1
        self._metrics.connects[self._key] += 1
        self._log.info("peer connected", peer=peer)

    def disconnected(self, peer: str, why: str) -> None:
        self._metrics.connections[self._key] = max(self.connections - 1, 0)
        self._log.info("peer disconnected", peer=peer, why=why)

    def reading(self, stream: str, group: str, partitions: Iterable[int]) -> None:
        """The source reads these partitions of a stream, and no others."""
        readers = self._metrics.readers
        for labels in [each for each in readers if each[0] == self.name]:
            del readers[labels]
        readers.update({(self.name, stream, group, str(number)): 1 for number in partitions})

    def sequence_gap(self, peer: str, expected: str, got: str, missing: int) -> None:
        self._metrics.gaps[self._key] += 1
        self._metrics.missing[self._key] += max(missing, 0)
        self._log.warning("sequence gap", peer=peer, expected=expected, got=got, missing=missing)

    def removed(self) -> None:
        super().removed()
        self._metrics.last_bulletin.pop(self._key, None)

    def _heard(self) -> None:
        self.last_bulletin = time.time()
        if self.state != "removed":
            self._metrics.last_bulletin[self._key] = self.last_bulletin


class DestinationEvents(ComponentEvents):
    """The events of one destination. It reports `up` and `down` itself; its `Outbox` reports the rest."""

    def __init__(self, name: str, kind: str, metrics: Metrics, delivered: Flow, published: Flow) -> None:
        super().__init__(
            "destination", name, kind, metrics.destination_up, metrics.destination_errors, metrics.backlog
        )
        self.last_refusal = 0.0
        self._metrics, self._delivered, self._published = metrics, delivered, published
        for series in (metrics.deliveries, metrics.repeated, metrics.published, metrics.published_bytes):
            series.start([name])
        metrics.latency.start(name)
        metrics.no_subscriber.start([name])
        self._has_warned_of_headings = False

    def stream_fill(self, ratio: float | None) -> None:
        """How near its stream is to the limit at which it refuses messages. None if that is not known."""
        if ratio is None:
            self._metrics.stream_fill.pop(self._key, None)
        else:
            self._metrics.stream_fill[self._key] = ratio

    def delivered(self, deliveries: Sequence[Delivery]) -> None:
        """The far side acknowledged these."""
        if not deliveries:
            return
        metrics, key = self._metrics, self._key
        now = self.last_bulletin = time.time()
        subsets = sum([delivery.subsets for delivery in deliveries])
        metrics.latency[key].observe_all([now - delivery.received for delivery in deliveries])
        metrics.deliveries[key] += len(deliveries)
        metrics.published[key] += subsets
        metrics.published_bytes[key] += sum([delivery.size for delivery in deliveries])
        self.flow.add(len(deliveries))
        self._delivered.add(len(deliveries))
        self._published.add(subsets)

    def repeated(self, count: int) -> None:
        """So many bulletins are sent again, because a connection broke that may not have been read."""
        if count:
            self._metrics.repeated[self._key] += count
            self._log.info("repeating what the peer may not have read", bulletins=count)

    def no_subscriber(self) -> None:
        """The broker answered that a message matched no subscription."""
        self._metrics.no_subscriber[self._key] += 1

    def sending_to_a_switch(self, deliveries: Sequence[Delivery]) -> None:
        """These go out in WMO envelopes. The first that has no heading is logged."""
        if not self._has_warned_of_headings and not all(each.heading_text for each in deliveries):
            self._has_warned_of_headings = True
            self._log.warning(
                "other switches cannot read a bulletin that has no heading",
                detail="give its route the key heading; this is logged only once",
            )

    def refused(self, delivery: Delivery, detail: str) -> None:
        """The far side refused it, and it stays owed."""
        self._count_fault("refused", detail)
        self.last_refusal = self.last_fault
        self._log.warning("delivery refused", heading=delivery.heading_text or None, detail=detail)
