"""The summary that the page, the command line and systemd share."""

from typing import Literal, TypedDict

from ingestd.telemetry.words import rate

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


def status_line(summary: Summary) -> str:
    """The summary in one line, for `systemctl status`."""
    owed = sum(destination["pending"] for destination in summary["destinations"])
    rates = summary["rates"]
    return (
        f"{summary['headline']}. In {rate(rates['received'])}, out {rate(rates['delivered'])}, "
        f"{owed:,} owed, {sum(summary['quarantine'].values()):,} in quarantine"
    )
