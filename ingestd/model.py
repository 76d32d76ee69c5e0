"""The types that the layers share. It imports no third-party library, so workers load it quickly."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from ingestd.gts.forms import Form
from ingestd.gts.heading import Heading, heading_from

Fault = Literal["connection", "timeout", "login", "certificate", "refused", "protocol", "limit", "filesystem"]
"""A bounded set, because it is a metric label."""

BrokerWarning = Literal["session_lost", "qos_0", "expiry_cut"]
"""What a broker tells a source that means that messages were or can be lost."""


class StartError(Exception):
    """The daemon cannot start as it was told to. The text is the one line that the operator sees."""


class Provenance(NamedTuple):
    """Where a bulletin came from. It stays with the bulletin through restarts, quarantine and resends."""

    place: str = ""
    """The file, peer or link."""
    wis2: str = ""
    """A `Wis2Identity` as JSON. It is empty unless the bulletin came by WIS2."""


NO_PROVENANCE = Provenance()

SHARED_CHECKPOINT = "\0shared/"
"""A checkpoint whose key starts so belongs to all sources together. No file name starts so."""


class Wis2Identity(NamedTuple):
    """What a WIS2 notification said about its data."""

    topic: str = ""
    centre_id: str | None = None
    data_id: str = ""
    metadata_id: str | None = None
    pubtime: str = ""
    update: bool = False
    revision: int = 0
    """How many updates of this data have come, with this one. Records do not show it."""
    yygggg: str = ""
    """The notification's time of observation, or else of publication. Records do not show it."""

    def as_json(self) -> str:
        return _compact(self._asdict())

    def record_member(self) -> str:
        """The `wis2` member of a record, as JSON."""
        return _compact(
            {name: value for name, value in self._asdict().items() if name not in _NOT_IN_RECORDS}
        )


_NOT_IN_RECORDS = ("revision", "yygggg")
_compact = json.JSONEncoder(separators=(",", ":")).encode


@lru_cache(1024)
def wis2_identity(text: str) -> Wis2Identity | None:
    """Read `Provenance.wis2`."""
    if not text:
        return None
    return Wis2Identity(
        **{name: value for name, value in json.loads(text).items() if name in Wis2Identity._fields}
    )


Send = str
"""The shape in which a bulletin leaves: the name of a layout, "raw", or "wis2" for a notification."""


@dataclass(slots=True, eq=False)
class Delivery:
    """One bulletin as one route sends it to one destination. It is settled as a whole."""

    key: int
    """The daemon's handle on this delivery."""
    send: Send
    heading_text: str
    """Empty if there is no heading. Most destinations never need its parts."""
    form: Form
    received: float
    designators: str
    """T1/T2/A1/A2/ii/CCCC, safe as part of a topic."""
    payloads: Sequence[bytes]
    """Records, one a line with no final line end; for raw, the one `Bulletin.raw()`; for wis2, its JSON."""
    subsets: int
    size: int
    """The bytes of its payloads."""
    content_type: str
    topic: str | None = None
    """Set where the route names a topic, in place of the destination's own."""
    wis2: str = ""
    """As in `Provenance`."""
    source: str = ""
    """The name of the source that the bulletin came from."""
    priority: int = 0
    """Of the queue that it was taken from: 1 is the most urgent."""
    id: str = ""
    """The same on every daemon that sends this bulletin by this recipe; a resend has another.

    It is set only for a destination that `needs_ids`.
    """

    @property
    def heading(self) -> Heading | None:
        return heading_from(self.heading_text)

    @property
    def order_key(self) -> str:
        """Deliveries that share it must leave in order, so one that is refused holds up the others."""
        return (
            self.designators
            if self.topic is None or self.send == "wis2"
            else f"{self.designators} {self.topic}"
        )


class Target(NamedTuple):
    """One delivery that a bulletin is to get."""

    priority: int
    destination: str
    send: Send
    decoded: bool
    recipe: str


QuarantineReason = Literal[
    # The causes of Damage
    "stray",
    "framing",
    "limit",
    "archive",
    "download",
    # The causes of DecodeError, which has "limit" too
    "damaged",
    "tables",
    "unsupported",
    # The daemon's own
    "worker_crash",
    "worker_timeout",
    "incomplete",
    "too_large",
    "undeliverable",
]

RestartReason = Literal["crash", "timeout"]


@dataclass(slots=True)
class Decoded:
    """The messages of one batch, for the metrics. The worker sums them up, since the daemon is busier."""

    messages: int = 0
    subsets_of_kind: defaultdict[tuple[str, str, str | None, int | None], int] = field(
        default_factory=lambda: defaultdict(int)
    )
    """By source, form, T1T2 and data category."""
    subsets_of_centre: defaultdict[str | int | None, int] = field(default_factory=lambda: defaultdict(int))
    """By CCCC, or by the centre of section 1 where there is no heading."""
    ages: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    """By source: the seconds from each observation until its bulletin was received."""
    positions: list[tuple[float, float]] = field(default_factory=list)
    """Latitude and longitude of a few subsets of each message."""
