"""Logs, metrics, and the recent past that the status page shows."""

from ingestd.telemetry.components import DestinationEvents, SourceEvents
from ingestd.telemetry.events import Decoded, Telemetry
from ingestd.telemetry.logs import configure_logging, log
from ingestd.telemetry.metrics import QuarantineReason, RestartReason

__all__ = [
    "Decoded",
    "DestinationEvents",
    "QuarantineReason",
    "RestartReason",
    "SourceEvents",
    "Telemetry",
    "configure_logging",
    "log",
]
