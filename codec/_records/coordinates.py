"""The walk over a subset that gives each measured value the coordinates in force.

An element of classes 1 to 9 holds until it is stated again (regulation 94.5.3.3), also past the end of a
replication. Each subset starts afresh (94.5.3.9). The exceptions here name the messages that need them.
"""

from collections.abc import Callable, Iterator, Sequence
from math import nan
from typing import Any

from codec import Message
from codec._message import Value
from codec._records import roles
from codec._records.elements import ElementInfo
from codec._records.place import DIGITS, PlaceState, Qualifiers, Stated, Where
from codec._records.roles import (
    COUNT,
    DRIFTS,
    HEIGHT,
    IDENTITY,
    IGNORED,
    INCREMENT,
    INCREMENTED,
    MEASURED,
    PRESSURE,
    TIME,
    TIME_INCREMENT_UNITS,
)
from codec._records.shape import CLOSE, OPEN, PASS, Shape
from codec._records.times import TimeState, When

Observation = tuple[int, Where, When, tuple[Stated, ...]]
"""The index of a value, and its coordinates. An unchanged coordinate is the same object as before."""

Step = tuple[ElementInfo, float | None]
"""An increment's element, and its amount."""


SURFACE_CATEGORIES, SATELLITE_WINDS = (0, 1), 5
TYPE_OF_STATION = 2001
BAROMETER_HEIGHT, OZONE_SIGNIFICANCE, TIME_SIGNIFICANCE, STATISTIC = 7031, 8006, 8021, 8023
# In degrees, about a kilometre: a sonde that loses its fix sooner is placed like one that never had any.
MIN_DISPLACEMENT = 0.01
GEOPOTENTIALS = {10003, 10008, 10009}
# Vertical coordinates that are qualifiers. No template cancels a depth before it goes on to the air.
DEPTHS = {7061, 7062, 7063, 7065}
OTHER_LEVELS = {7003, 7006, 7008, 7040, *DEPTHS}
# Two of these in a row bound a layer or a sector (regulation 94.5.3.4). Two sensor heights do not: the
# first ends the group before.
RANGED = {5021, 7021, *OTHER_LEVELS} - {7063}

SATELLITE, HEIGHT_ABOVE_STATION = 1007, 7006
STATION_HEIGHTS = (7030, 7001)


class CoordinateWalk:
    """An iterator over the measured values of one subset, each with its place, time and qualifiers.

    A profile, here, is any replication other than an optional part (factor 031000).
    """

    def __init__(self, message: Message, subset: int, shape: Shape, values: Sequence[Value]) -> None:
        self._shape, self._values = shape, values
        self._times = TimeState(message.category in SURFACE_CATEGORIES, message.observed)
        self._category = message.category
        self._place = PlaceState(message, subset)
        self._qualifiers = Qualifiers()
        self._increments = Increments(self._times, self._place, self._qualifiers)
        self._measured = 0
        """How many measured values have passed, missing ones included."""
        self._previous = 0
        """The descriptor before this one, unless a replication has opened or closed since."""
        self._open: list[tuple[bool, int]] = []
        """For each open replication, whether it is a profile, and `_measured` at its start."""
        self._profiles = 0
        self._depths: dict[int, int] = {}
        """For a level or a time offset, how many replications were open when it was stated."""
        self._left_behind: set[int] = set()
        """The last levels of profiles that have ended. They hold until a level of any kind is stated."""
        self._displaced: set[int] = set()
        """The axes along which a sonde is known to have left its launch point."""
        self._measured_at_date = self._measured_at_level = -1
        self._is_standard_level = False
        self._layer = 0
        """The descriptor of a pressure or height that is among the qualifiers."""

    def __iter__(self) -> Iterator[Observation]:
        infos, values, pending = self._shape.infos, self._values, self._increments.pending
        times, place, qualifiers = self._times, self._place, self._qualifiers
        start_pass = self._increments.start_pass
        steps = enumerate(self._shape.order)
        for position, index in steps:
            if index == PASS:
                self._measured_at_level = -1
                start_pass()
                continue
            if index < 0:
                self._open_or_close(index)
                continue
            info, value = infos[index], values[index]
            role = info.role
            if role == IGNORED:
                continue
            if pending and role != INCREMENT:
                self._end_increments(info.code)
            if role == MEASURED or (role == COUNT and self._previous in roles.WHAT_IS_COUNTED):
                if not times.is_settled:
                    times.settle(info)
                if value is not None:
                    if info.code in GEOPOTENTIALS:
                        self._take_drift_after(position, steps)
                    yield (
                        index,
                        place.known or place.where(),
                        times.when(info),
                        qualifiers.listed(times.unresolved),
                    )
                self._measured += 1
                if qualifiers.for_next or self._is_standard_level:
                    self._after_value(info)
            elif role == IDENTITY:
                self._identity(index)
            else:
                _STATE[role](self, info, value)
            self._previous = info.code

    def _take_drift_after(self, position: int, steps: Iterator[object]) -> None:
        """Read ahead: a TEMP level (303054) states its drift after the height that the drift also moves."""
        for index in self._shape.order[position + 1 : position + 3]:
            if index < 0 or (info := self._shape.infos[index]).role != roles.DRIFT:
                return
            _STATE[roles.DRIFT](self, info, self._values[index])
            next(steps)

    def _after_value(self, info: ElementInfo) -> None:
        self._qualifiers.for_next.clear()
        if self._is_standard_level and info.code in GEOPOTENTIALS:
            self._place.leave_level(PRESSURE)
        self._is_standard_level = False

    def _qualifier(self, info: ElementInfo, value: Value) -> None:
        code = info.code
        first = self._qualifiers.number(code) if code == self._previous and code in RANGED else None
        if code in OTHER_LEVELS:
            self._enter_level(code)
        if first is None or value is None:
            self._qualifiers.state(info, value)
        else:
            self._qualifiers.state_range(info, first, value)
        if code == TIME_SIGNIFICANCE:
            self._times.state_significance(value, self._measured_at_date == self._measured)
            self._measured_at_date = -1
        elif code == STATISTIC:
            self._times.state_statistic(value)
        elif code == TYPE_OF_STATION:
            self._times.is_observed = True  # Some senders of SYNOP leave the flag of section 3 unset.

    def _next_only(self, info: ElementInfo, value: Value) -> None:
        if value is not None:
            self._qualifiers.for_next[info.code] = info, value

    def _identity(self, index: int) -> None:
        if not self._place.state_identifier(index):
            self._qualifiers.state(self._shape.infos[index], self._values[index])

    def _date(self, info: ElementInfo, value: float | None) -> None:
        self._times.state_date(roles.DATE_PARTS[info.code], value, self._previous)
        self._measured_at_date = self._measured

    def _offset(self, info: ElementInfo, value: float | None) -> None:
        continues = self._previous in roles.OFFSET_UNITS
        if info.code == roles.LONG_OFFSET and not continues:
            if self._category == SATELLITE_WINDS and self._previous in roles.DATE_PARTS:
                # In satellite winds this is the span of the images, which lie on both sides of the time.
                self._times.pass_on(info, value)
                return
            value = self._displacement(TIME, value)
        self._times.state_offset(info, value, continues)
        self._depths[TIME] = len(self._open)

    def _drift(self, info: ElementInfo, value: float | None) -> None:
        axis = DRIFTS[info.code]
        self._place.state_drift(axis, self._displacement(axis, value) or 0)

    def _displacement(self, axis: int, amount: float | None) -> float | None:
        """A missing displacement counts as zero until the sonde has moved. After that it is unknown: NaN."""
        if amount and abs(amount) >= MIN_DISPLACEMENT:
            self._displaced.add(axis)
        return nan if amount is None and self._profiles and axis in self._displaced else amount

    def _position(self, info: ElementInfo, value: float | None) -> None:
        self._place.state_position(roles.ANGLES[info.code], value)

    def _level(self, info: ElementInfo, value: float | None) -> None:
        if self._layer:
            self._qualifiers.cancel(self._layer)
            self._layer = 0
        if info.code == HEIGHT and self._previous == BAROMETER_HEIGHT:
            self._qualifiers.state(info, value)  # A sonde's height at release, which is no level.
            self._layer = HEIGHT
            return
        axis = roles.LEVELS[info.code]
        first = self._place.stated.get(axis) if info.code == self._previous else None
        self._enter_level(axis)
        if first is not None and value is not None:
            self._qualifiers.state_range(info, first, value)
            self._layer = info.code
        self._place.state_level(axis, value, self._measured_at_level == self._measured)
        self._measured_at_level = self._measured
        # In SYNOP (302031), a high station gives the height of a standard level among its pressures. Only
        # that height is at the level; the values after it are at the station again.
        self._is_standard_level = not self._profiles and self._previous // 1000 == 10

    def _enter_level(self, code: int) -> None:
        while self._left_behind:
            self._leave_level(self._left_behind.pop())
        self._depths[code] = len(self._open)

    def _leave_level(self, code: int) -> None:
        self._place.leave_level(code)
        self._qualifiers.cancel(self._layer if roles.LEVELS.get(self._layer) == code else code)

    def _increment(self, info: ElementInfo, value: float | None) -> None:
        self._increments.pending.append((info, value))

    def _end_increments(self, following: int) -> None:
        info, amount = self._increments.pending[-1]
        if following == OZONE_SIGNIFICANCE and info.code in roles.TIME_INCREMENT_UNITS:
            # In an ozone sounding (309030, D09030) the increment is the time since launch, and is not summed.
            self._increments.pending.pop()
            self._times.displace(self._displacement(TIME, amount), roles.TIME_INCREMENT_UNITS[info.code])
            self._depths[TIME] = len(self._open)
        self._increments.add_pending()

    def _open_or_close(self, mark: int) -> None:
        self._measured_at_level = -1
        self._previous = 0
        if mark == CLOSE:
            self._increments.leave_replication()
            self._leave_replication()
        else:
            self._increments.enter_replication()
            self._open.append((mark == OPEN, self._measured))
            self._profiles += mark == OPEN

    def _leave_replication(self) -> None:
        depth = len(self._open)
        is_profile, measured_before = self._open.pop()
        self._profiles -= is_profile
        has_values = self._measured > measured_before
        if depth not in self._depths.values():
            return
        for code in [code for code, stated_in in self._depths.items() if stated_in == depth]:
            self._depths[code] = depth - 1
            if code == TIME and has_values:
                self._times.leave_group()
            elif has_values and is_profile:
                del self._depths[code]
                if code in DEPTHS:
                    self._leave_level(code)
                else:
                    self._left_behind.add(code)


_STATE: dict[int, Callable[[CoordinateWalk, ElementInfo, Any], None]] = {
    roles.QUALIFIER: CoordinateWalk._qualifier,
    roles.COUNT: CoordinateWalk._qualifier,
    roles.NEXT_ONLY: CoordinateWalk._next_only,
    roles.DATE: CoordinateWalk._date,
    roles.OFFSET: CoordinateWalk._offset,
    roles.INCREMENT: CoordinateWalk._increment,
    roles.POSITION: CoordinateWalk._position,
    roles.DRIFT: CoordinateWalk._drift,
    roles.LEVEL: CoordinateWalk._level,
}


class Increments:
    """The increments of time, position and height in a subset, which it adds to their coordinates.

    An increment directly before a replication is added on every pass, the first included (regulation
    94.5.4.3). Any other increment is added once.
    """

    def __init__(self, times: TimeState, place: PlaceState, qualifiers: Qualifiers) -> None:
        self.pending: list[Step] = []
        """The increments just read, which may yet turn out to stand before a replication."""
        self._times, self._place, self._qualifiers = times, place, qualifiers
        self._steps: list[list[Step]] = []
        """For each open replication, the increments to add on every pass."""
        self._time_lost_in: int | None = None

    def add_pending(self) -> None:
        for step in self.pending:
            self._add(*step)
        self.pending.clear()

    def enter_replication(self) -> None:
        """Of two increments of one coordinate and unit, the first is added once (tide gauges, D06025)."""
        self._steps.append([])
        if not self.pending:
            return
        steps: dict[tuple[int, str | None], Step] = {}
        for info, amount in self.pending:
            key = INCREMENTED[info.code], info.unit
            if key in steps:
                self._add(*steps[key])
            steps[key] = info, amount
        self._steps[-1] += steps.values()
        self.pending.clear()

    def start_pass(self) -> None:
        if self.pending:
            self.add_pending()
        for step in self._steps[-1]:
            self._add(*step)

    def leave_replication(self) -> None:
        """A series whose step is missing has no times, but that does not spoil the rest of the report."""
        if self.pending:
            self.add_pending()
        if self._time_lost_in == len(self._steps):
            self._time_lost_in = None
            self._times.find_again()
        self._steps.pop()

    def _add(self, info: ElementInfo, amount: float | None) -> None:
        axis = INCREMENTED[info.code]
        if axis == TIME:
            if amount is None and not self._steps:
                return  # A missing increment outside a series is ignored: the stated time stands.
            if amount is None and not self._times.is_lost:
                self._time_lost_in = len(self._steps)
            self._times.increment(amount, TIME_INCREMENT_UNITS[info.code])
            return
        if axis == HEIGHT and HEIGHT not in self._place.stated:
            axis = self._base_of_height()
        if axis in self._place.stated:
            self._place.increment(axis, amount)
        elif (base := self._qualifiers.number(axis)) is not None:
            stepped = None if amount is None else round(base + amount, DIGITS)
            self._qualifiers.state(self._qualifiers.in_force[axis][0], stepped)
        else:
            self._qualifiers.state(
                info, amount
            )  # With no coordinate to add to, the increment is a qualifier.

    def _base_of_height(self) -> int:
        if HEIGHT_ABOVE_STATION in self._qualifiers.in_force:
            return HEIGHT_ABOVE_STATION
        heights = [
            height for code in STATION_HEIGHTS if (height := self._qualifiers.number(code)) is not None
        ]
        if heights and SATELLITE not in self._qualifiers.in_force:
            self._place.state_level(HEIGHT, heights[0], continues=False)
        return HEIGHT
