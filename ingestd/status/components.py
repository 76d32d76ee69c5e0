"""Judges the health of one source or destination."""

from collections.abc import Iterator, Sequence

from ingestd.status.daemon import Backlog
from ingestd.status.summary import ComponentSummary, DestinationSummary, Health, Problem, SourceSummary
from ingestd.telemetry import DestinationEvents, SourceEvents
from ingestd.telemetry.words import plural, span

OLD_BACKLOG = 600
RECENTLY = 600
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


def judge_source(events: SourceEvents, now: float) -> SourceSummary:
    state: str = events.state
    detail = events.detail if state == "down" or now - events.last_fault < RECENTLY else None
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
    elif age is not None and age > OLD_BACKLOG:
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
