"""One report from all its versions: repeats and what was replaced go, and the rest is merged."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from codec._kernel import Rows
from codec._reports.report import Rank, Report

TEXT_POSITION_DEGREES = 0.101


class Fate(IntEnum):
    """What became of a report."""

    TAKEN = 0
    MERGED = 1
    """It added its values to another version, or it had none to add."""
    REPLACED = 2
    REPEAT = 3
    NIL = 4
    LATE = 5
    NOT_CHOSEN = 6
    """It is outside the window or the selection."""
    NO_VARIABLES = 7
    """Its kind has no rows in the table."""


class Version(NamedTuple):
    """One version of a report. Versions sort by their first three members, the winner last."""

    rank: Rank
    arrival: int
    subset: int
    report: Report
    template: Hashable
    fingerprint: int
    rows: Rows


class Outcome(NamedTuple):
    """The fate of a version, and whether a file of BUFR still needs it."""

    version: Version
    fate: Fate
    is_needed: bool


def rough_key(report: Report) -> Hashable:
    """Equal for all that may be versions of one report. A ship's position is left to `same_reports`."""
    return report[:3] if report.kind == "ship" and report.platform and report.time is not None else report.key


def same_reports(versions: list[Version]) -> Iterable[list[Version]]:
    """Tell apart the reports that have one rough key. SHIP gives the position of its BUFR twin in tenths."""
    if versions[0].report.kind != "ship":
        return [versions]
    coded = list({each.report.key: each.report for each in versions if each.rank.is_coded}.values())
    by_key: defaultdict[Hashable, list[Version]] = defaultdict(list)
    for version in versions:
        twins = () if version.rank.is_coded else (each for each in coded if _is_near(each, version.report))
        by_key[next(iter(twins), version.report).key].append(version)
    return by_key.values()


def _is_near(one: Report, other: Report) -> bool:
    if one.latitude is None or one.longitude is None or other.latitude is None or other.longitude is None:
        return False
    east = abs(one.longitude - other.longitude) % 360
    return max(abs(one.latitude - other.latitude), min(east, 360 - east)) < TEXT_POSITION_DEGREES


def settle(versions: Sequence[Version], merged: Rows) -> Iterator[Outcome]:
    """Give the outcome of each version, the winner first, and put the report's rows in the empty `merged`."""
    seen: set[int] = set()
    ranks: defaultdict[Hashable, set[Rank]] = defaultdict(set)
    filled, has_winner = {each.template for each in versions if not each.report.is_nil}, False
    for version in sorted(versions, key=lambda each: each[:3], reverse=True):
        is_repeat = version.fingerprint in seen
        seen.add(version.fingerprint)
        if version.report.is_nil:
            # An empty part in a template of its own is superseded by nothing, so its message stays whole.
            is_superseded = version.template in filled or bool(filled and not version.rank.is_coded)
            yield Outcome(version, Fate.NIL, is_needed=not (is_superseded or is_repeat))
            continue
        higher = ranks[version.template]
        if is_repeat:
            yield Outcome(version, Fate.REPEAT, is_needed=False)
        elif any(rank.replaces(version.rank) for rank in higher):
            yield Outcome(version, Fate.REPLACED, is_needed=False)
        else:
            is_covered = not merged.fill_from(version.rows) and len(version.rows) > 0
            # Another template may hold elements that are no variables, so a reader of BUFR gets it too.
            is_needed = not (is_covered and (higher or not version.rank.is_coded))
            yield Outcome(version, Fate.MERGED if has_winner else Fate.TAKEN, is_needed)
            has_winner = True
        higher.add(version.rank)
