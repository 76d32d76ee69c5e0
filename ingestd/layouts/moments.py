"""Arithmetic on dates. The reports of a bulletin mostly share their times, so results are remembered."""

from calendar import monthrange
from datetime import datetime, timedelta
from functools import lru_cache

from ingestd.layouts.roles import DAY, HOUR, MINUTE, MONTH, SECOND, YEAR

Length = tuple[float, int]
"""An amount, and its unit: YEAR to SECOND. An amount of NaN is unknown."""
When = tuple[str | None, str | None]
"""A time, and the start of the period that ends at it."""

SECONDS_IN = {DAY: 86400, HOUR: 3600, MINUTE: 60, SECOND: 1}


@lru_cache(maxsize=256)
def to_moment(*parts: float | None) -> datetime | None:
    """From the year to the second. None if a part other than the second is missing, or is impossible."""
    known = [int(part) for part in parts[:SECOND] if part is not None]
    second = parts[SECOND] or 0
    if len(known) < SECOND or known[YEAR] < 1000 or not 0 <= second < 60:
        return None
    year, month, day, hour, minute = known
    try:
        return datetime(year, month, day, hour, minute) + timedelta(seconds=second)
    except (ValueError, OverflowError):
        return None


def moved(moment: datetime | None, length: Length | None) -> datetime | None:
    if moment is None or not (length and length[0]):
        return moment
    amount, unit = length
    try:
        if unit > MONTH:
            return moment + timedelta(0, amount * SECONDS_IN[unit])
        year, month = divmod(
            moment.year * 12 + moment.month - 1 + int(amount * (12 if unit == YEAR else 1)), 12
        )
        return moment.replace(year, month + 1, min(moment.day, monthrange(year, month + 1)[1]))
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=256)
def to_when(since: datetime | None, start: Length | None, until: datetime | None, end: Length | None) -> When:
    """From `since` moved by `start`, to `until` moved by `end`. Without `since`, it is an instant."""
    first, last = moved(since, start), moved(until, end)
    if last is None:
        return None, None
    if first is None or first == last:
        return spelt(last), None
    return spelt(max(first, last)), spelt(min(first, last))


@lru_cache(maxsize=256)
def spelt(moment: datetime) -> str:
    text = moment.isoformat()
    return (text.rstrip("0") if moment.microsecond else text) + "Z"
