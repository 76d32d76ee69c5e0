"""Logs, metrics, and the recent past that the status page shows."""

from ingestd.model import Decoded, QuarantineReason, RestartReason
from ingestd.telemetry.components import DestinationEvents, SourceEvents
from ingestd.telemetry.events import Telemetry
from ingestd.telemetry.logs import configure_logging, log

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
