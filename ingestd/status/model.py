"""What the daemon tells about itself, and the summary that the page, the commands and systemd share."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, Protocol, TypedDict

from ingestd.util.text import rate


class Backlog(NamedTuple):
    """What one destination is still owed."""

    pending: int = 0
    oldest: float | None = None
    """When the oldest bulletin that is still owed was received."""

    def age(self, now: float) -> float | None:
        return max(now - self.oldest, 0) if self.pending and self.oldest is not None else None


class SpoolState(NamedTuple):
    """How full the spool is, and with what."""

    size: int
    limit: int
    backlog: Mapping[str, Backlog]
    """By destination, removed ones included. One that is owed nothing may be left out."""
    quarantine: Mapping[str, int]
    """Items that lie there now, by reason."""


class BulletinSummary(NamedTuple):
    """A bulletin in the page's list."""

    id: int
    received: float
    source: str
    heading: str | None
    form: str
    size: int


class OpenedBulletin(NamedTuple):
    """A bulletin's content, as the page shows it."""

    records: Sequence[bytes]
    """One JSON record of the `named` layout for each subset shown."""
    subsets: int
    """How many the bulletin has in all."""
    errors: Sequence[str] = ()
    """One for each message that did not decode."""
    text: str | None = None
    """The start of a body that is text."""


class QuarantineSummary(NamedTuple):
    """A quarantine item in the page's list."""

    id: int
    time: float
    source: str | None
    heading: str | None
    reason: str
    detail: str


class Daemon(Protocol):
    """The running daemon, as the web server and systemd see it. Nothing here may block the event loop."""

    def not_ready(self) -> str | None:
        """Why the sources do not accept data (starting, spool full, stopping); None when they do."""

    def stalled(self) -> str | None:
        """What is stuck, if the pipeline neither makes progress nor is properly waiting.

        Idle, a dead destination and a full spool are proper waiting: a restart would not help.
        """

    async def spool_state(self) -> SpoolState:
        """Asked for on each scrape and every few seconds, so it must be cheap with a large backlog."""

    async def recent(self, search: str, limit: int) -> Sequence[BulletinSummary]:
        """The newest bulletins whose heading contains `search`: upper case, plain text, maybe empty."""

    async def open_bulletin(self, bulletin: int, skip: int, most: int, size: int) -> OpenedBulletin | None:
        """Decode a bulletin in a worker; None if it is gone.

        Leave out the first `skip` subsets, and give up to `most` records, of up to `size` bytes in all.
        """

    async def quarantine(self, limit: int) -> Sequence[QuarantineSummary]:
        """The newest items."""


Health = Literal["ok", "warning", "critical"]


class Problem(TypedDict):
    """One thing that is wrong with the daemon."""

    health: Health
    text: str


class ComponentSummary(TypedDict):
    """The state of a source or a destination."""

    name: str
    type: str | None
    state: str
    health: Health
    detail: str | None
    since: float | None
    """When it last came up, went down or was removed."""
    rate: float
    last_bulletin: float | None


class SourceSummary(ComponentSummary):
    """The state of a source."""

    connections: int


class DestinationSummary(ComponentSummary):
    """The state of a destination, with what it is owed."""

    pending: int
    oldest_age: float | None


class Summary(TypedDict):
    """The JSON of `ingestd status --json`. Times are seconds since 1970, and rates are for a second."""

    health: Health
    headline: str
    problems: list[Problem]
    version: str
    time: float
    started: float
    rates: dict[str, float]
    totals: dict[str, int]
    sources: list[SourceSummary]
    destinations: list[DestinationSummary]
    spool: dict[str, int]
    quarantine: dict[str, int]


def status_line(summary: Summary) -> str:
    """The summary in one line, for `systemctl status`."""
    owed = sum(destination["pending"] for destination in summary["destinations"])
    rates = summary["rates"]
    return (
        f"{summary['headline']}. In {rate(rates['received'])}, out {rate(rates['delivered'])}, "
        f"{owed:,} owed, {sum(summary['quarantine'].values()):,} in quarantine"
    )
