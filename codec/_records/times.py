"""The time in force: a date, moved by increments and displacements, and the period that ends at it."""

from calendar import monthrange
from datetime import datetime, timedelta
from functools import lru_cache

from codec._records.elements import ElementInfo
from codec._records.roles import (
    DATE_PARTS,
    DAY,
    HOUR,
    LONG_OFFSET,
    MINUTE,
    MONTH,
    OFFSET_UNITS,
    SECOND,
    SHORT_OFFSETS,
    YEAR,
)
from codec._tables.table import is_local

# Figures of 008021, time significance.
TIME_SERIES, AVERAGED = 1, 2
FORECAST_PERIOD = {6, 7, 14, 15}
OVER_A_PERIOD = {AVERAGED, 3, 8, 10, 11, 23, *FORECAST_PERIOD}
FORECAST = {4, 5, 12, 13}
LAST_POSITION, FIRST_GUESS = 26, 27
WIND = 11
# Pressure, temperature, humidity and the sea: read at an instant, unless a qualifier says otherwise.
STATE_CLASSES = {10, 12, 22}
HUMIDITIES = {13001, 13002, 13003, 13009}

Length = tuple[float, int]
"""An amount, and its unit: YEAR to SECOND. An amount of NaN is unknown."""
When = tuple[str | None, str | None]
"""A time, and the start of the period that ends at it."""

SECONDS_IN = {DAY: 86400, HOUR: 3600, MINUTE: 60, SECOND: 1}


class TimeState:
    """The time and the period in force at one point of a subset.

    It is given the values of class 4 in order. An offset is an element that Table B calls "time period or
    displacement"; the next measured value decides which of the two it is.
    """

    def __init__(self, at_surface: bool, is_observed: bool) -> None:
        self.is_lost = False
        """An increment was missing, so the time is unknown."""
        self.is_observed = is_observed
        self.has_statistic = False
        self.is_settled = True
        self.unresolved: tuple[ElementInfo, float] | None = None
        """An offset that may run either way from the time, and so is only passed on."""
        self._at_surface = at_surface
        self._significance: object = None
        self._date: list[float | None] = [None] * 6
        self._date_before = self._date
        self._has_hour = False
        self._first_stated: dict[int, float | None] = {}
        self._is_range = False
        self._increments: dict[int, float] = {}
        self._offsets: list[tuple[ElementInfo, float | None]] = []
        self._displacement: Length | None = None
        self._period: tuple[Length | None, Length | None] | None = None
        self._covers_all = self._covers_wind_only = False
        self._known: dict[int, When] = {}

    def state_date(self, part: int, value: float | None, previous: int) -> None:
        """A part stated twice in one date gives a range (94.5.3.4), such as a CLIMAT normal's years."""
        if previous not in DATE_PARTS:
            # Daily climate reports give a displacement in days, and then the time on that day.
            days = (
                self._offsets[-1][1]
                if part == HOUR and OFFSET_UNITS.get(previous) == DAY and self._offsets
                else None
            )
            self.drop_offsets()
            self._displacement = (days, DAY) if days else None
            self._date_before, self._date = self._date, list(self._date)
            self._first_stated, self._increments = {}, {}
            self._is_range = self.is_lost = False
        if part in self._first_stated:
            self._is_range = True
        else:
            self._first_stated[part] = value
        if part == HOUR:
            self._date[MINUTE] = self._date[SECOND] = 0
            self._has_hour = True
        self._date[part] = value

    def state_offset(self, info: ElementInfo, value: float | None, continues: bool) -> None:
        # A missing offset cancels the period, so it is never the first of a pair.
        first = self._offsets[-1:] if continues and self._offsets and self._offsets[-1][1] is not None else []
        self.drop_offsets()
        self._offsets = [*first, (info, value)]
        self.is_settled = False

    def displace(self, amount: float | None, unit: int) -> None:
        self.drop_offsets()
        self._displacement = (amount, unit) if amount else None

    def pass_on(self, info: ElementInfo, amount: float | None) -> None:
        self.drop_offsets()
        self.unresolved = None if amount is None else (info, amount)

    def increment(self, amount: float | None, unit: int) -> None:
        self._known.clear()
        if amount is None:
            self.is_lost = True
        else:
            self._increments[unit] = self._increments.get(unit, 0) + amount

    def state_significance(self, figure: object, follows_date: bool) -> None:
        """A date with its own significance, such as a buoy's last known position, dates no later value."""
        is_aside = (
            self._date[YEAR] is None
            or self._significance in (LAST_POSITION, FIRST_GUESS)
            or (figure is None and self._significance is not None)
        )
        if follows_date and is_aside and self._date_before[YEAR]:
            self._date, self._is_range, self._known = self._date_before, False, {}
        if self._significance in OVER_A_PERIOD and self.is_settled:
            self._covers_all = False
        self._significance = figure

    def state_statistic(self, figure: object) -> None:
        if self.has_statistic and self.is_settled:
            self._covers_all = False
        self.has_statistic = figure is not None

    def drop_offsets(self) -> None:
        self._offsets, self._known = [], {}
        self._displacement = self._period = self.unresolved = None
        self.is_settled = True

    def leave_group(self) -> None:
        """The replication in which the offsets were stated has ended."""
        self._covers_all = False

    def find_again(self) -> None:
        self.is_lost, self._known = False, {}

    def settle(self, first: ElementInfo) -> None:
        """Decide whether the offsets are a period or a displacement, from the first value after them."""
        self.is_settled = True
        info, amount = self._offsets[0]
        if info.code == LONG_OFFSET and len(self._offsets) == 1:
            self._displacement = (amount, SECOND) if amount else None
            return
        is_qualified = self.has_statistic or self._significance in OVER_A_PERIOD
        self._covers_all = not first.spans
        self._covers_wind_only = self._at_surface and first.code // 1000 == WIND
        lengths = [
            None if value is None else (value, OFFSET_UNITS[info.code]) for info, value in self._offsets
        ]
        codes = [info.code for info, _ in self._offsets]
        if len(codes) == 2 and codes[0] in SHORT_OFFSETS and codes[1] not in SHORT_OFFSETS:
            self._displacement = lengths.pop(0)  # As in CLIMAT, whose month starts at local midnight.
        if len(lengths) == 2:
            start, end = lengths
            if start and start[0] > 0 and not (end and end[0]) and self._looks_back(first):
                start = -start[0], start[1]
            self._period = start, end
        elif (length := lengths[0]) and length[0]:
            self._settle_single(length, first, is_qualified or first.spans)

    def _settle_single(self, length: Length, first: ElementInfo, needs_period: bool) -> None:
        amount, unit = length
        info = self._offsets[-1][0]
        is_state = first.code // 1000 in STATE_CLASSES or first.code in HUMIDITIES
        is_period = needs_period or (amount < 0 and self._at_surface and not is_state)
        if not is_period or (amount > 0 and self._significance in FORECAST):
            self._displacement = length
        elif amount < 0:
            self._period = length, None
        elif unit <= DAY or self._significance in FORECAST_PERIOD:
            self._period = (0, unit), length
        elif self._looks_back(first):
            self._period = (-amount, unit), None
        elif self.has_statistic or self._significance in OVER_A_PERIOD:
            self.unresolved = info, amount
        else:
            self._displacement = length

    def _looks_back(self, first: ElementInfo) -> bool:
        """Many senders leave out the minus sign, but a station cannot report the hours to come."""
        is_over_a_period = self._significance == AVERAGED or (
            first.spans and self._significance != TIME_SERIES
        )
        return self._at_surface and self.is_observed and is_over_a_period

    def when(self, info: ElementInfo) -> When:
        key = info.own_hours
        if self._period and (self.has_statistic or (not key and (info.spans or self._is_in_period(info)))):
            key = -1
        when = self._known.get(key)
        if when is None:
            period = self._period if key < 0 else ((-key, HOUR), None) if key else None
            when = self._known[key] = self._work_out(*period or (None, None))
        return when

    def _is_in_period(self, info: ElementInfo) -> bool:
        if is_local(info.code):
            return True
        if self._covers_wind_only and info.code // 1000 != WIND:
            return False
        return self._covers_all or self._significance in OVER_A_PERIOD

    def _work_out(self, start: Length | None, end: Length | None) -> When:
        if self.is_lost:
            return None, None
        now = self._moment(self._date)
        if self._is_range:
            first_date = [self._first_stated.get(part, value) for part, value in enumerate(self._date)]
            return to_when(self._moment(first_date), start, now, end)
        if start or end:
            return to_when(now if start else None, start, now, end)
        return spelt(now) if now else None, None

    def _moment(self, date: list[float | None]) -> datetime | None:
        if not self._has_hour and (self._offsets or self._increments):
            date = [*date[:HOUR], 0, 0, 0]  # Without an hour, offsets and increments count from midnight.
        moment = to_moment(*date)
        for unit, amount in self._increments.items():
            moment = moved(moment, (amount, unit))
        return moved(moment, self._displacement) if self._displacement else moment


@lru_cache(maxsize=256)
def to_moment(*parts: float | None) -> datetime | None:
    """The time from year to second. None if it is impossible, or a part before the second is missing."""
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
    """The period from `since` moved by `start` to `until` moved by `end`. Without `since`, an instant."""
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
