"""The types that the layers share. It imports no third-party library, so workers load it quickly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ingestd.gts.forms import Form
from ingestd.gts.heading import Heading

Fault = Literal["connection", "timeout", "login", "certificate", "refused", "protocol", "limit", "filesystem"]
"""A bounded set, because it is a metric label."""


class StartError(Exception):
    """The daemon cannot start as it was told to. The text is the one line that the operator sees."""


class Provenance(NamedTuple):
    """Where a bulletin came from. It stays with the bulletin through restarts, quarantine and resends."""

    place: str = ""
    """The file, peer or link."""
    wis2: str = ""
    """The `wis2` member of its records, as JSON. It is empty unless the bulletin came by WIS2."""


NO_PROVENANCE = Provenance()

Send = str
"""The shape in which a bulletin leaves: the name of a layout, "raw", or "wis2" for a notification."""


@dataclass(slots=True, eq=False)
class Delivery:
    """One bulletin as one route sends it to one destination. It is settled as a whole."""

    key: int
    """The daemon's handle on this delivery."""
    send: Send
    heading: Heading | None
    form: Form
    received: float
    designators: str
    """T1/T2/A1/A2/ii/CCCC, safe as part of a topic. Deliveries that share it must leave in order."""
    payloads: Sequence[bytes]
    """Records, one a line with no final line end; for raw, the one `Bulletin.raw()`; for wis2, its JSON."""
    subsets: int
    content_type: str
    topic: str | None = None
    """Set where the route names a topic, in place of the destination's own."""
    wis2: str = ""
    """As in `Provenance`."""
    priority: int = 0
    """Of the queue that it was taken from: 1 is the most urgent."""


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


Decoded = tuple[
    str,  # source
    Heading | None,
    float,  # when the bulletin was received
    str,  # form
    int | None,  # data category
    int | None,  # originating centre of section 1, used where there is no heading
    int,  # subsets
    float | None,  # time of the observation, in seconds since 1970
    Sequence[tuple[float, float]],  # latitude and longitude of a few subsets
]
"""One decoded message. It is a plain tuple, which pickles several times faster than a named one."""
