"""What has not come, as a problem, as metrics, and for the page."""

import time
from collections.abc import Container, Iterator
from typing import Any

from ingestd.availability import too_short
from ingestd.availability.headings import Centre
from ingestd.availability.stations import Roll
from ingestd.status.model import Missing, MissingSummary, Problem
from ingestd.telemetry.metrics import Metrics
from ingestd.telemetry.series import OTHER
from ingestd.util.text import plural, some_of

MAX_CENTRES, MAX_STATIONS = 400, 3000
"""For the page."""


def _alarming(centre: Centre, dead_sources: Container[str]) -> bool:
    """A source that is down or silent has an alarm of its own, which stands for all the centres behind it."""
    return centre.is_silent and centre.source not in dead_sources


def problems(missing: Missing, dead_sources: Container[str]) -> Iterator[Problem]:
    """One problem at most, however many centres are silent."""
    silent = [each for each in missing.bulletins.centres if _alarming(each, dead_sources)]
    overdue = f"{plural(sum(each.count for each in silent), 'bulletin')} overdue"
    if len(silent) == 1:
        last = time.strftime("%d %b %H:%M UTC", time.gmtime(60 * silent[0].last_arrival))
        yield Problem(
            health="warning", text=f"Centre {silent[0].cccc} is silent: {overdue}; the last came {last}"
        )
    elif silent:
        names = some_of([each.cccc for each in silent])
        yield Problem(health="warning", text=f"{len(silent):,} centres are silent: {overdue} from {names}")


def summary(missing: Missing) -> MissingSummary:
    days, centres = missing.bulletins
    roll = missing.stations or Roll()
    return MissingSummary(
        history_days=days,
        note=too_short(days) if missing.is_judged else "The history has not been read yet",
        bulletins=sum(each.count for each in centres),
        centres={each.cccc: each.count for each in centres},
        silent_centres=[each.cccc for each in centres if each.is_silent],
        quiet_centres=[each.cccc for each in centres if each.is_quiet],
        cycle=60 * roll.cycle or None,
        stations_expected=roll.expected,
        stations_short=len(roll.short),
        stations_silent=sum(not each.received for each in roll.short),
    )


def set_gauges(metrics: Metrics, missing: Missing, dead_sources: Container[str]) -> None:
    """A series that has once existed goes back to zero, so that graphs and alerts see it recover."""
    for gauge in (metrics.overdue, metrics.centre_silent, metrics.stations_short, metrics.stations_silent):
        gauge.update(dict.fromkeys(gauge, 0))
        gauge.start(["land" if gauge.labels == ("kind",) else OTHER])
    metrics.history_days[()] = missing.bulletins.days
    for centre in missing.bulletins.centres:
        labels = (metrics.overdue_label(centre.cccc),)
        metrics.overdue[labels] += centre.count
        metrics.centre_silent[labels] = max(metrics.centre_silent[labels], _alarming(centre, dead_sources))
    for station in missing.stations.short if missing.stations else ():
        metrics.stations_short[station.kind,] += 1
        metrics.stations_silent[station.kind,] += not station.received


def for_page(missing: Missing) -> dict[str, Any]:
    roll = missing.stations
    return summary(missing) | {
        "centres": [_centre_for_page(each) for each in missing.bulletins.centres[:MAX_CENTRES]],
        "stations": [each._asdict() for each in roll.short[:MAX_STATIONS]] if roll else [],
        "stations_note": too_short(roll.days) if roll else "The station index is off",
    }


def _centre_for_page(centre: Centre) -> dict[str, Any]:
    return {
        "cccc": centre.cccc,
        "count": centre.count,
        "silent": centre.is_silent,
        "quiet": centre.is_quiet,
        "source": centre.source,
        "last": 60 * centre.last_arrival,
        "overdue": [(each.heading, 60 * each.time, 60 * each.usual) for each in reversed(centre.overdue)],
    }
