"""What the parts of the pipeline share."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ingestd.config import Config
from ingestd.routing import Router
from ingestd.spool import checkpoints, quarantine
from ingestd.spool.spool import Spool
from ingestd.telemetry import Telemetry
from ingestd.util.clock import CautiousClock
from ingestd.workers.pool import Pool

OWNER, TIME_KEY = "daemon", "time"
"""The checkpoint that holds the last time that the daemon believed."""


@dataclass
class Context:
    """The parts that the whole pipeline uses. A reload replaces `config` and `router`: keep no copy."""

    config: Config
    router: Router
    spool: Spool
    pool: Pool
    telemetry: Telemetry
    listeners: dict[str, Callable[[], None]] = field(default_factory=dict)
    """By destination: what to call when it is owed more."""
    ack_fault: str | None = None
    """Why deliveries cannot be recorded just now."""
    last_indexed: float = math.inf
    """The id up to which the indexer has read. Later bulletins are deleted only if room is short."""

    clock: CautiousClock = field(init=False)
    """Whatever deletes by age asks this clock."""

    def __post_init__(self) -> None:
        last_known = checkpoints.read(self.spool.reader, OWNER, TIME_KEY)
        self.clock = CautiousClock(float(last_known) if last_known else None)

    def announce(self, destinations: Iterable[str]) -> None:
        for destination in destinations:
            if listener := self.listeners.get(destination):
                listener()

    def report(self, quarantined: Iterable[quarantine.Item]) -> None:
        for item in quarantined:
            self.telemetry.quarantined(
                item.reason,
                item.detail,
                source=item.source,
                heading=item.heading or None,
                destination=item.destination,
            )
