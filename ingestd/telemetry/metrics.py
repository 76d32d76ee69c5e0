"""Every metric, with its labels and their values."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from ingestd import __version__
from ingestd.model import QuarantineReason, RestartReason
from ingestd.telemetry.series import OTHER, Cap, Count, Gauge, Histogram

DECODE_BOUNDS = (1e-5, 3e-5, 1e-4, 3e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)
LATENCY_BOUNDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300, 1800, 7200, 86400)
AGE_BOUNDS = (60, 300, 600, 1200, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


class Metrics(Collector):
    """All the metrics of the daemon, as one Prometheus collector."""

    def __init__(self) -> None:
        self.centre_label = Cap(300)
        self.overdue_label = Cap(1000)
        self.data_type_label = Cap(150)
        self.category_label = Cap(32)
        self._of_sources()
        self._of_decoding()
        self._of_destinations()
        self._of_daemon()
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def _of_sources(self) -> None:
        kind = ("source", "form", "data_type")
        self.bulletins = Count("bulletins_received_total", "Bulletins that are safe on disk.", *kind)
        self.bytes = Count("received_bytes_total", "Bytes in the bodies of those bulletins.", *kind)
        self.centre_bulletins = Count("centre_bulletins_total", "Bulletins received, by origin.", "centre")
        self.centre_bytes = Count("centre_bytes_total", "Bytes received, by origin.", "centre")
        self.centre_subsets = Count("centre_subsets_total", "Subsets decoded, by origin.", "centre")
        for count in (self.centre_bulletins, self.centre_bytes, self.centre_subsets):
            count.start(["none", OTHER])
        self.duplicates = Count("duplicates_total", "Bulletins suppressed as repeats.", "source")
        self.unrouted = Count("unrouted_total", "Bulletins that matched no route.", "source")
        self.filler = Count("filler_bytes_total", "Odd bytes between bulletins, passed over.", "source")
        self.source_up = Gauge("source_up", "1 while the source can take data.", "source")
        self.last_bulletin = Gauge(
            "source_last_bulletin_timestamp_seconds", "When the last bulletin came; 0 if none has.", "source"
        )
        self.silent = Gauge("source_silent", "1 while no bulletin has come for too long.", "source")
        self.source_errors = Count("source_errors_total", "Faults of a source.", "source", "fault")
        self.broker_warnings = Count(
            "broker_warnings_total", "Signs from a broker that messages can be lost.", "source", "kind"
        )
        self.connections = Gauge("source_connections", "Open connections.", "source")
        self.connects = Count("source_connects_total", "Connections opened.", "source")
        self.gaps = Count("sequence_gaps_total", "Jumps in a sender's sequence numbers.", "source")
        self.missing = Count("sequence_missing_total", "Sequence numbers that were skipped.", "source")
        self.overdue = Gauge("bulletins_overdue", "Bulletins that are expected and have not come.", "centre")
        self.centre_silent = Gauge(
            "centre_silent", "1 while a centre has stopped, but not its source.", "centre"
        )
        self.stations_short = Gauge("stations_short", "Stations short of their usual reports.", "kind")
        self.stations_silent = Gauge("stations_silent", "Those of them that sent no report at all.", "kind")
        self.history_days = Gauge("history_dates", "On how many of the last seven days bulletins came.")
        partition = ("stream", "group", "partition")
        self.backlog = Gauge("partition_backlog", "Messages that no decoder has acknowledged.", *partition)
        self.stream_fill = Gauge("stream_fill_ratio", "How full its NATS stream is, up to 1.", "destination")
        self.readers = Gauge("partition_readers", "1 while a source reads it.", "source", *partition)

    def _of_decoding(self) -> None:
        self.subsets = Count(
            "subsets_decoded_total", "Subsets decoded.", "source", "form", "data_type", "category"
        )
        self.nil_reports = Count("nil_reports_total", "Text reports that say NIL.", "source")
        self.unreadable_reports = Count(
            "unreadable_reports_total", "Text reports passed over in a bulletin.", "source"
        )
        self.unplaced_reports = Count(
            "reports_without_position_total", "Text reports from a station in no list.", "source"
        )
        self.decode_time = Histogram(
            "decode_seconds", "A worker's time for a message, averaged over its batch.", bounds=DECODE_BOUNDS
        )
        self.age = Histogram(
            "observation_age_seconds", "From a message's observation to arrival.", "source", bounds=AGE_BOUNDS
        )
        self.restarts = Count("worker_restarts_total", "Workers that were replaced.", "reason")
        self.restarts.start(get_args(RestartReason))
        self.quarantined = Count("quarantined_total", "Items set aside.", "reason")
        self.quarantined.start(get_args(QuarantineReason))
        self.in_quarantine = Gauge("quarantine_items", "Items that lie in quarantine now.", "reason")
        self.in_quarantine.start(get_args(QuarantineReason))

    def _of_destinations(self) -> None:
        to = "destination"
        self.deliveries = Count("deliveries_total", "Deliveries that the destination acknowledged.", to)
        self.repeated = Count("deliveries_repeated_total", "Bulletins sent again after a broken link.", to)
        self.published = Count("subsets_published_total", "Subsets that the destination acknowledged.", to)
        self.published_bytes = Count("published_bytes_total", "Payload bytes that it acknowledged.", to)
        self.latency = Histogram(
            "latency_seconds", "From arrival to acknowledgement.", to, bounds=LATENCY_BOUNDS
        )
        self.destination_up = Gauge("destination_up", "1 while the destination can deliver.", to)
        self.destination_errors = Count("destination_errors_total", "Faults of a destination.", to, "fault")
        self.no_subscriber = Count("no_subscriber_total", "Messages that matched no subscription.", to)
        self.pending = Gauge("spool_pending", "Deliveries still owed.", to)
        self.oldest_age = Gauge("spool_oldest_age_seconds", "Age of the oldest delivery still owed.", to)

    def _of_daemon(self) -> None:
        self.spool_size = Gauge("spool_size_bytes", "Space that the spool uses.")
        self.spool_limit = Gauge("spool_limit_bytes", "Size at which sources stop reading.")
        self.spool_full = Gauge("spool_full", "1 while sources wait for space.")
        self.spool_unusable = Gauge("spool_unusable", "1 while the spool is damaged, or locked by another.")
        self.reloads = Count("reloads_total", "Attempts to reload the configuration.", "result")
        self.reloads.start(["ok", "failed"])
        self.reload_ok = Gauge("last_reload_successful", "0 if the last reload was refused.")
        self.reload_ok[()] = 1
        self.build = Gauge("build_info", "Always 1; the label holds the version.", "version")
        self.build[__version__,] = 1

    def collect(self) -> Iterator[Metric]:
        return (each.collect() for each in vars(self).values() if isinstance(each, Gauge | Histogram))

    def exposition(self) -> bytes:
        return generate_latest(self._registry)
