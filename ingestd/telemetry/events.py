"""One call for each thing that happens in the daemon, which both counts it and logs it."""

import time
from collections.abc import Sequence

from ingestd.gts.heading import Heading
from ingestd.model import Decoded, QuarantineReason, RestartReason
from ingestd.telemetry.components import DestinationEvents, SourceEvents, brief
from ingestd.telemetry.logs import log
from ingestd.telemetry.metrics import Metrics
from ingestd.telemetry.recent import Flow, Places
from ingestd.util.text import plural


class Telemetry:
    """The daemon's events. Use it on the event loop only, and call `configure_logging` first.

    The spool's size and backlog are not events: `ingestd.status` asks for them when it needs them.
    """

    def __init__(self) -> None:
        self.metrics = Metrics()
        self.started = time.time()
        self.sources: dict[str, SourceEvents] = {}
        self.destinations: dict[str, DestinationEvents] = {}
        self.received, self.delivered, self.published, self.quarantine_flow = Flow(), Flow(), Flow(), Flow()
        self.places = Places()
        self.reload_error: str | None = None

    def source(self, name: str, kind: str, silent_after: float = 1800) -> SourceEvents:
        """Call when a source is made, or made again by a reload. `kind` is its `type`."""
        events = SourceEvents(name, kind, silent_after, self.metrics, self.received)
        events.carry_on_from(self.sources.get(name))
        self.sources[name] = events
        return events

    def destination(self, name: str, kind: str) -> DestinationEvents:
        """Call when a destination is made, or made again by a reload. `kind` is its `type`."""
        events = DestinationEvents(name, kind, self.metrics, self.delivered, self.published)
        events.carry_on_from(self.destinations.get(name))
        self.destinations[name] = events
        return events

    def decoded(self, batch: Decoded, seconds: float) -> None:
        """A worker decoded this in `seconds`. Report a message once, however many routes want it."""
        if not batch.messages:
            return
        metrics = self.metrics
        for (source, form, data_type, category), subsets in batch.subsets_of_kind.items():
            labels = (source, form, metrics.data_type_label(data_type), metrics.category_label(category))
            metrics.subsets[labels] += subsets
        for centre, subsets in batch.subsets_of_centre.items():
            metrics.centre_subsets[metrics.centre_label(centre),] += subsets
        for source, ages in batch.ages.items():
            metrics.age[source,].observe_all(ages)
        metrics.decode_time[()].observe(seconds / batch.messages, batch.messages)
        self.places.add(batch.positions)

    def text_reports_counted(self, counts: Sequence[tuple[str, int, int, int]]) -> None:
        """For each bulletin: its source, and its reports that are NIL, unreadable and without a position."""
        for source, nil, unreadable, unplaced in counts:
            self.metrics.nil_reports[source,] += nil
            self.metrics.unreadable_reports[source,] += unreadable
            self.metrics.unplaced_reports[source,] += unplaced

    def quarantined(
        self,
        reason: QuarantineReason,
        detail: str,
        *,
        source: str | None = None,
        heading: Heading | str | None = None,
        destination: str | None = None,
    ) -> None:
        self.metrics.quarantined[reason,] += 1
        self.quarantine_flow.add(1)
        log.warning(
            "quarantined",
            reason=reason,
            detail=detail,
            heading=heading and str(heading),
            source=source,
            destination=destination,
        )

    def worker_restarted(self, reason: RestartReason, detail: str) -> None:
        self.metrics.restarts[reason,] += 1
        log.error("worker replaced", reason=reason, detail=detail)

    def spool_full(self, detail: str) -> None:
        """Sources must wait, for the configured size or for the disk. Safe to repeat."""
        if not self.metrics.spool_full[()]:
            self.metrics.spool_full[()] = 1
            log.error("spool full; sources wait", detail=detail)

    def spool_unusable(self, detail: str) -> None:
        """Sources must wait, because the spool is damaged or locked. Safe to repeat."""
        if not self.metrics.spool_unusable[()]:
            self.metrics.spool_unusable[()] = 1
            log.error("spool unusable; sources wait", detail=detail)

    def spool_has_room(self) -> None:
        """Safe to repeat."""
        self.metrics.spool_unusable[()] = 0
        if self.metrics.spool_full[()]:
            self.metrics.spool_full[()] = 0
            log.info("spool has room; sources resume")

    def reloaded(self) -> None:
        self.metrics.reloads["ok",] += 1
        self.metrics.reload_ok[()] = 1
        self.reload_error = None
        log.info("configuration reloaded")

    def reload_failed(self, detail: str) -> None:
        """`detail` has a line for each fault."""
        self.metrics.reloads["failed",] += 1
        self.metrics.reload_ok[()] = 0
        first, *others = detail.split("\n")
        more = f" (and {plural(len(others), 'more fault')}, in the log)" if others else ""
        self.reload_error = brief(first) + more
        log.error("reload failed; the old configuration stays", detail=detail)
