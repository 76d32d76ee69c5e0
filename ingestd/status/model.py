"""What the daemon tells about itself, and the summary that the page, the commands and systemd share."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, NotRequired, Protocol, TypedDict

from ingestd.availability.headings import Survey
from ingestd.availability.stations import Roll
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
    reports: Sequence[Mapping[str, object]] = ()
    """Those of the station that was searched for."""


class Found(NamedTuple):
    """The answer to a search on the page."""

    bulletins: Sequence[BulletinSummary]
    note: str | None = None
    """Why the answer may not be complete."""


class Missing(NamedTuple):
    """What is usual and has not come."""

    bulletins: Survey = Survey()
    stations: Roll | None = None
    """None if the station index is off."""
    is_judged: bool = True
    """False at the start, until the history has been read."""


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
    size: int = 0
    place: str = ""


class CauseSummary(NamedTuple):
    """The quarantine items that failed in the same way."""

    key: str
    reason: str
    text: str
    cure: str
    items: int
    last: float


class OpenedItem(NamedTuple):
    """A quarantine item, as the page shows it when its row is opened."""

    start: str
    """Its first bytes, in hexadecimal and as text."""
    destination: str | None
    bulletin: BulletinSummary | None
    """The bulletin that it came from, while that is in the spool."""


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

    async def recent(self, search: str, limit: int) -> Found:
        """The newest bulletins for `search`: a glob, a piece of a heading, a station, or nothing."""

    async def trace(self, bulletin: int) -> Mapping[str, Any] | None:
        """What `ingestd trace --json` gives, with times in seconds; None if the bulletin is gone."""

    async def missing(self) -> Missing:
        """Asked for as often as `spool_state`, so the answer may be a little old."""

    async def open_bulletin(self, bulletin: int, skip: int, most: int, size: int) -> OpenedBulletin | None:
        """Decode a bulletin in a worker; None if it is gone.

        Leave out the first `skip` subsets, and give up to `most` records, of up to `size` bytes in all.
        """

    async def causes(self) -> Sequence[CauseSummary]:
        """Why items are in quarantine, the most frequent cause first."""

    async def quarantine(self, cause: str | None) -> Sequence[QuarantineSummary]:
        """The newest items with this cause, or with any."""

    async def open_item(self, item: int) -> OpenedItem | None:
        """None if the item has left the quarantine."""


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


class MissingSummary(TypedDict):
    """How much is missing. The stations are those of the last cycle that has ended."""

    history_days: int
    note: str | None
    """Set while the history is too short to judge, or has not been read yet."""
    bulletins: int
    centres: dict[str, int]
    """How many bulletins are overdue from each."""
    silent_centres: list[str]
    quiet_centres: list[str]
    """Those that may have stopped. They raise no alarm yet."""
    cycle: float | None
    stations_expected: int
    stations_short: int
    stations_silent: int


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
    missing: NotRequired[MissingSummary]
    """A daemon of the first release gives none."""


def below_headline(summary: Summary) -> list[str]:
    """The problems, without the words of the first that the headline has said."""
    texts = [problem["text"] for problem in summary["problems"]]
    return [text for text in (*(first.partition(": ")[2] for first in texts[:1]), *texts[1:]) if text]


def status_line(summary: Summary) -> str:
    """The summary in one line, for `systemctl status`."""
    owed = sum(destination["pending"] for destination in summary["destinations"])
    rates = summary["rates"]
    return (
        f"{summary['headline']}. In {rate(rates['received'])}, out {rate(rates['delivered'])}, "
        f"{owed:,} owed, {sum(summary['quarantine'].values()):,} in quarantine"
    )
