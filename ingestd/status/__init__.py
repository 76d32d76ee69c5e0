"""How the daemon is doing."""

from ingestd.status.daemon import Backlog, BulletinRow, Daemon, OpenedBulletin, QuarantineRow, SpoolState
from ingestd.status.report import Status
from ingestd.status.summary import ComponentSummary, Summary, status_line

__all__ = [
    "Backlog",
    "BulletinRow",
    "ComponentSummary",
    "Daemon",
    "OpenedBulletin",
    "QuarantineRow",
    "SpoolState",
    "Status",
    "Summary",
    "status_line",
]
