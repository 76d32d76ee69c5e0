"""Judges the health of the daemon from its telemetry and its spool, as metrics and as a summary."""

import asyncio
import time
from collections.abc import Iterator, Sequence

from ingestd import __version__
from ingestd.status import missing
from ingestd.status.model import (
    Backlog,
    ComponentSummary,
    Daemon,
    DestinationSummary,
    Health,
    Missing,
    Problem,
    SourceSummary,
    SpoolState,
    Summary,
)
from ingestd.telemetry import DestinationEvents, SourceEvents, Telemetry
from ingestd.util.text import plural, span

OLD_BACKLOG_SECONDS = 600
RECENT_SECONDS = 600
HEALTH_OF: dict[str, Health] = {"up": "ok", "starting": "ok", "down": "critical"}

NEARLY_FULL = 0.8
SPOOL_TIMEOUT_SECONDS = 2.0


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


def judge_source(events: SourceEvents, now: float) -> SourceSummary:
    state: str = events.state
    detail = events.detail if state == "down" or now - events.last_fault < RECENT_SECONDS else None
    if state != "down" and (silence := events.silent_for()):
        state, detail = "silent", f"no bulletin for {span(silence)}"
    return SourceSummary(**_component(events.name, events, state, detail), connections=events.connections)


def judge_destination(
    name: str, events: DestinationEvents | None, backlog: Backlog, now: float
) -> DestinationSummary:
    age = backlog.age(now)
    state: str
    if events is None or events.state == "removed":
        state, detail = "removed", f"it is still owed {plural(backlog.pending, 'bulletin')}"
    elif events.state == "down":
        state, detail = "down", events.detail
    elif backlog.oldest is not None and events.last_refusal >= backlog.oldest:
        state, detail = "refusing", events.detail
    elif age is not None and age > OLD_BACKLOG_SECONDS:
        state, detail = "behind", f"its oldest bulletin has waited {span(age)}"
    else:
        state, detail = events.state, None
    component = _component(name, events, state, detail)
    return DestinationSummary(**component, pending=backlog.pending, oldest_age=age)


def problems_of(role: str, components: Sequence[ComponentSummary]) -> Iterator[Problem]:
    for each in components:
        if each["health"] != "ok":
            text = f"{role} {each['name']} is {each['state']}: {each['detail']}"
            yield Problem(health=each["health"], text=text)


class Status:
    """Makes the metrics and the summary of the daemon's health."""

    def __init__(self, daemon: Daemon, telemetry: Telemetry) -> None:
        self.daemon = daemon
        self.telemetry = telemetry
        self._spool = SpoolState(0, 0, {}, {})
        self._spool_answers = True
        self._missing = Missing(is_judged=False)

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
            metrics.oldest_age[name,] = backlog.age(now) or 0
        for labels in metrics.in_quarantine:
            metrics.in_quarantine[labels] = spool.quarantine.get(labels[0], 0)
        missing.set_gauges(metrics, self._missing, self._dead_sources())
        return metrics.exposition()

    async def what_is_missing(self) -> Missing:
        await self._ask_spool()
        return self._missing

    async def summary(self) -> Summary:
        await self._ask_spool()
        telemetry, now = self.telemetry, time.time()
        sources = [judge_source(each, now) for each in self._sources()]
        destinations = [
            judge_destination(name, telemetry.destinations.get(name), backlog, now)
            for name, backlog in self._backlogs().items()
        ]
        problems = [
            *self._daemon_problems(),
            *problems_of("Source", sources),
            *problems_of("Destination", destinations),
            *missing.problems(self._missing, self._dead_sources()),
        ]
        problems.sort(key=lambda problem: problem["health"] != "critical")
        flows = {
            "received": telemetry.received,
            "delivered": telemetry.delivered,
            "subsets": telemetry.published,
            "quarantined": telemetry.quarantine_flow,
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
            missing=missing.summary(self._missing),
        )

    async def _ask_spool(self) -> None:
        """Keep the last figures if the spool is stuck: that is when the rest is needed most."""
        try:
            async with asyncio.timeout(SPOOL_TIMEOUT_SECONDS):
                self._spool = await self.daemon.spool_state()
                self._missing = await self.daemon.missing()
            self._spool_answers = True
        except TimeoutError:
            self._spool_answers = False

    def _sources(self) -> list[SourceEvents]:
        return [each for each in self.telemetry.sources.values() if each.state != "removed"]

    def _dead_sources(self) -> set[str]:
        return {each.name for each in self._sources() if each.state == "down" or each.silent_for()}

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
        quarantine_flow = telemetry.quarantine_flow.within(RECENT_SECONDS)
        if quarantine_flow >= max(10, 0.05 * telemetry.received.within(RECENT_SECONDS)):
            text = f"{plural(quarantine_flow, 'item')} went to quarantine in the last {span(RECENT_SECONDS)}"
            yield Problem(health="warning", text=text)

    def _headline(self, problems: Sequence[Problem]) -> str:
        if problems:
            more = f", and {plural(len(problems) - 1, 'more problem')}" if len(problems) > 1 else ""
            return problems[0]["text"].partition(": ")[0] + more
        if self.telemetry.received.within(60) or self.telemetry.delivered.within(60):
            return "All is well: data is flowing"
        return "All is well: waiting for data" if self._sources() else "Idle: no source is configured"
