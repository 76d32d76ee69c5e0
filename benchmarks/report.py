"""Rows and notes, and the Markdown that they are printed as."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import floor, log10
from typing import NamedTuple

ABSENT = "–"  # noqa: RUF001


class Row(NamedTuple):
    """One line of the table of results: our figure, the peer's, and the target."""

    measure: str
    ours: str = ABSENT
    peer: str = ABSENT
    ratio: str = ABSENT
    target: str = ABSENT
    met: bool | None = None
    """None if there is nothing to judge by."""


@dataclass(frozen=True)
class Note:
    """A remark that is printed below the table of results."""

    text: str


Finding = Row | Note


def figure(number: float) -> str:
    """Three significant digits, and never an exponent."""
    places = 2 - floor(log10(number)) if number > 0 else 0
    return f"{round(number, places):,.{max(places, 0)}f}"


def race(measure: str, unit: str, ours: float, peers: dict[str, float], target: float) -> Row:
    """Our rate must be `target` times that of the fastest peer."""
    row = Row(measure, f"{figure(ours)} {unit}", target=f"≥ {target:g}")
    if not peers:
        return row
    name = max(peers, key=peers.__getitem__)
    ratio = ours / peers[name]
    return row._replace(peer=f"{name}: {figure(peers[name])}", ratio=figure(ratio), met=ratio >= target)


def ceiling(measure: str, unit: str, ours: float, limit: float) -> Row:
    return Row(measure, f"{figure(ours)} {unit}", target=f"< {limit:g} {unit}", met=ours < limit)


def growth(measure: str, unit: str, before: float, after: float, limit: float) -> Row:
    ours, ratio = f"{figure(before)} → {figure(after)} {unit}", after / before
    return Row(measure, ours, ratio=figure(ratio), target=f"≤ {limit:g}", met=ratio <= limit)


def markdown(findings: Iterable[Finding]) -> str:
    lines = ["| Measure | Ours | Peer | Ratio | Target | Met |", "|---|---|---|--:|---|---|"]
    notes = []
    for finding in findings:
        if isinstance(finding, Note):
            notes.append(f"- {finding.text}")
        else:
            verdict = {True: "yes", False: "**no**", None: ABSENT}[finding.met]
            lines.append(f"| {' | '.join(finding[:-1])} | {verdict} |")
    return "\n".join([*lines, "", *dict.fromkeys(notes)]).rstrip()
