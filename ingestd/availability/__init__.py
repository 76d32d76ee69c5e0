"""Learns from the last days which bulletins and reports are usual, and says which have not come.

It does no I/O. Times are whole minutes since 1970, except where a name or a docstring says seconds.
"""

HOUR = 60
DAY = 24 * HOUR
WEEK_DAYS = 7
MOST_DAYS = 4
"""What came on this many of the last seven days is expected."""
KEPT = 10 * DAY
"""How long an arrival is remembered: the week before each of the last few days."""


def too_short(days: int) -> str | None:
    """What to tell the operator, if a history of so many of the last seven days cannot show what is usual."""
    if days >= MOST_DAYS:
        return None
    return f"The history is too short to judge: it has {days} of the last 7 days, and needs {MOST_DAYS}"
