"""What the daemon tells about itself, and the summary that the page, the CLI and systemd share."""

import asyncio
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, Protocol, TypedDict

from ingestd import __version__
from ingestd.telemetry import DestinationEvents, SourceEvents, Telemetry
from ingestd.telemetry.words import plural, rate, span

OLD_BACKLOG = 600
NEARLY_FULL = 0.8
RECENTLY = 600
SPOOL_PATIENCE = 2.0


class Backlog(NamedTuple):
    pending: int = 0
    oldest: float | None = None
    """When the oldest bulletin that is still owed was received."""


class SpoolState(NamedTuple):
    size: int
    limit: int
    backlog: Mapping[str, Backlog]
    """By destination, removed ones included. One that is owed nothing may be left out."""
    quarantine: Mapping[str, int]
    """Items that lie there now, by reason."""


class BulletinRow(NamedTuple):
    id: int
    received: float
    source: str
    heading: str | None
    form: str
    size: int


class OpenedBulletin(NamedTuple):
    records: Sequence[bytes]
    """One JSON record of the `named` layout for each subset shown."""
    subsets: int
    """How many the bulletin has in all."""
    errors: Sequence[str] = ()
    """One for each message that did not decode."""
    text: str | None = None
    """The start of a body that is text."""


class QuarantineRow(NamedTuple):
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

    async def recent(self, search: str, limit: int) -> Sequence[BulletinRow]:
        """The newest bulletins whose heading contains `search`: upper case, plain text, maybe empty."""

    async def open_bulletin(self, bulletin: int, skip: int, most: int, size: int) -> OpenedBulletin | None:
        """Decode a bulletin in a worker; None if it is gone.

        Leave out the first `skip` subsets, and give up to `most` records, of up to `size` bytes in all.
        """

    async def quarantine(self, limit: int) -> Sequence[QuarantineRow]:
        """The newest items."""


Health = Literal["ok", "warning", "critical"]


class Problem(TypedDict):
    health: Health
    text: str


class ComponentSummary(TypedDict):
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
    connections: int


class DestinationSummary(ComponentSummary):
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


class Status:
    def __init__(self, daemon: Daemon, telemetry: Telemetry) -> None:
        self.daemon = daemon
        self.telemetry = telemetry
        self._spool = SpoolState(0, 0, {}, {})
        self._spool_answers = True

    async def metrics(self) -> bytes:
        await self._ask_spool()
        metrics, spool, now = self.telemetry.metrics, self._spool, time.time()
        metrics.spool_size[()], metrics.spool_limit[()] = spool.size, spool.limit
        for gauge in (metrics.silent, metrics.pending, metrics.oldest_age):
            gauge.clear()
        for source in self._sources():
            metrics.silent[source.name,] = source.silent_for() > 0
        for name, backlog in self._backlogs().items():
            metrics.pending[name,] = backlog.pending
            metrics.oldest_age[name,] = _age(backlog, now) or 0
        for labels in metrics.in_quarantine:
            metrics.in_quarantine[labels] = spool.quarantine.get(labels[0], 0)
        return metrics.exposition()

    async def summary(self) -> Summary:
        await self._ask_spool()
        telemetry, now = self.telemetry, time.time()
        sources = [_source(each, now) for each in self._sources()]
        destinations = [
            _destination(name, telemetry.destinations.get(name), backlog, now)
            for name, backlog in self._backlogs().items()
        ]
        problems = [
            *self._daemon_problems(),
            *_component_problems("Source", sources),
            *_component_problems("Destination", destinations),
        ]
        problems.sort(key=lambda problem: problem["health"] != "critical")
        flows = {
            "received": telemetry.received,
            "delivered": telemetry.delivered,
            "subsets": telemetry.published,
            "quarantined": telemetry.set_aside,
        }
        return Summary(
            health=problems[0]["health"] if problems else "ok",
            headline=self._headline(problems),
            problems=problems,
            version=__version__,
            time=now,
            started=telemetry.started,
            rates={name: flow.rate() for name, flow in flows.items()},
            totals={name: flow.total for name, flow in flows.items()},
            sources=sources,
            destinations=destinations,
            spool={"size": self._spool.size, "limit": self._spool.limit},
            quarantine={reason: count for reason, count in self._spool.quarantine.items() if count},
        )

    async def _ask_spool(self) -> None:
        """Keep the last figures if the spool is stuck: that is when the rest is needed most."""
        try:
            async with asyncio.timeout(SPOOL_PATIENCE):
                self._spool = await self.daemon.spool_state()
            self._spool_answers = True
        except TimeoutError:
            self._spool_answers = False

    def _sources(self) -> list[SourceEvents]:
        return [each for each in self.telemetry.sources.values() if each.state != "removed"]

    def _backlogs(self) -> dict[str, Backlog]:
        known = self.telemetry.destinations
        configured = {name: Backlog() for name, each in known.items() if each.state != "removed"}
        return configured | {name: owed for name, owed in self._spool.backlog.items() if owed.pending}

    def _daemon_problems(self) -> Iterator[Problem]:
        spool, telemetry = self._spool, self.telemetry
        if stalled := self.daemon.stalled():
            yield Problem(health="critical", text=f"The pipeline is stuck: {stalled}")
        if not_ready := self.daemon.not_ready():
            yield Problem(health="critical", text=f"Not accepting data: {not_ready}")
        elif spool.limit and spool.size >= NEARLY_FULL * spool.limit:
            yield Problem(health="warning", text=f"The spool is {spool.size / spool.limit:.0%} full")
        if not self._spool_answers:
            yield Problem(health="warning", text="The spool is slow to answer: its figures here are old")
        if telemetry.reload_error:
            yield Problem(health="warning", text=f"The last reload failed: {telemetry.reload_error}")
        # Real traffic always holds a few bad bulletins.
        set_aside = telemetry.set_aside.within(RECENTLY)
        if set_aside >= max(10, 0.05 * telemetry.received.within(RECENTLY)):
            text = f"{plural(set_aside, 'item')} went to quarantine in the last {span(RECENTLY)}"
            yield Problem(health="warning", text=text)

    def _headline(self, problems: Sequence[Problem]) -> str:
        if problems:
            more = f", and {plural(len(problems) - 1, 'more problem')}" if len(problems) > 1 else ""
            return problems[0]["text"].partition(": ")[0] + more
        if self.telemetry.received.within(60) or self.telemetry.delivered.within(60):
            return "All is well: data is flowing"
        return "All is well: waiting for data"


def status_line(summary: Summary) -> str:
    """The summary in one line, for `systemctl status`."""
    owed = sum(destination["pending"] for destination in summary["destinations"])
    rates = summary["rates"]
    return (
        f"{summary['headline']}. In {rate(rates['received'])}, out {rate(rates['delivered'])}, "
        f"{owed:,} owed, {sum(summary['quarantine'].values()):,} in quarantine"
    )


def _age(backlog: Backlog, now: float) -> float | None:
    return max(now - backlog.oldest, 0) if backlog.pending and backlog.oldest is not None else None


HEALTH_OF: dict[str, Health] = {"up": "ok", "starting": "ok", "down": "critical"}


def _component(
    name: str, events: SourceEvents | DestinationEvents | None, state: str, detail: str | None
) -> ComponentSummary:
    return ComponentSummary(
        name=name,
        type=events.kind if events else None,
        state=state,
        health=HEALTH_OF.get(state, "warning"),
        detail=detail,
        since=events.since if events else None,
        rate=events.flow.rate() if events else 0,
        last_bulletin=(events.last_bulletin or None) if events else None,
    )


def _source(events: SourceEvents, now: float) -> SourceSummary:
    state: str = events.state
    detail = events.detail if state == "down" or now - events.last_fault < RECENTLY else None
    if state != "down" and (silence := events.silent_for()):
        state, detail = "silent", f"no bulletin for {span(silence)}"
    return SourceSummary(**_component(events.name, events, state, detail), connections=events.connections)


def _destination(
    name: str, events: DestinationEvents | None, backlog: Backlog, now: float
) -> DestinationSummary:
    age = _age(backlog, now)
    state: str
    if events is None or events.state == "removed":
        state, detail = "removed", f"it is still owed {plural(backlog.pending, 'bulletin')}"
    elif events.state == "down":
        state, detail = "down", events.detail
    elif backlog.oldest is not None and events.last_refusal >= backlog.oldest:
        state, detail = "refusing", events.detail
    elif age is not None and age > OLD_BACKLOG:
        state, detail = "behind", f"its oldest bulletin has waited {span(age)}"
    else:
        state, detail = events.state, None
    component = _component(name, events, state, detail)
    return DestinationSummary(**component, pending=backlog.pending, oldest_age=age)


def _component_problems(role: str, components: Sequence[ComponentSummary]) -> Iterator[Problem]:
    for each in components:
        if each["health"] != "ok":
            text = f"{role} {each['name']} is {each['state']}: {each['detail']}"
            yield Problem(health=each["health"], text=text)
