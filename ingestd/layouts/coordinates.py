"""The walk over a subset that gives each measured value the coordinates in force."""

from collections.abc import Callable, Iterator, Sequence
from math import nan
from typing import Any

from codec import Message
from codec._subset import Value
from ingestd.layouts import roles
from ingestd.layouts.clock import Clock
from ingestd.layouts.increments import Increments
from ingestd.layouts.moments import When
from ingestd.layouts.outline import CLOSE, OPEN, PASS, Outline
from ingestd.layouts.qualifiers import Qualifiers, Stated
from ingestd.layouts.roles import COUNT, DRIFTS, HEIGHT, IGNORED, INCREMENT, MEASURED, PRESSURE, TIME
from ingestd.layouts.site import Site, Where
from ingestd.layouts.terms import Term

Observation = tuple[int, Where, When, tuple[Stated, ...]]
"""The index of a value, and its coordinates. Those that have not changed are the same objects as before."""

SURFACE_CATEGORIES, SATELLITE_WINDS = (0, 1), 5
TYPE_OF_STATION = 2001
BAROMETER_HEIGHT, OZONE_SIGNIFICANCE, TIME_SIGNIFICANCE, STATISTIC = 7031, 8006, 8021, 8023
# In degrees, about a kilometre: a sonde that loses its fix sooner is placed like one that never had any.
LEAST_DISPLACEMENT = 0.01
GEOPOTENTIALS = {10003, 10008, 10009}
# Vertical coordinates that are qualifiers. No template cancels a depth before it goes on to the air.
DEPTHS = {7061, 7062, 7063, 7065}
OTHER_LEVELS = {7003, 7006, 7008, 7040, *DEPTHS}
# Two in a row bound a layer or a sector. Two sensor heights do not: the first ends the group before.
RANGED = {5021, 7021, *OTHER_LEVELS} - {7063}


class Walk:
    """A profile, here, is any replication that is more than an optional part."""

    def __init__(self, message: Message, subset: int, outline: Outline, values: Sequence[Value]) -> None:
        self._outline, self._values = outline, values
        self._clock = Clock(message.category in SURFACE_CATEGORIES, message.observed)
        self._category = message.category
        self._site = Site(*message._identity(subset)[:2])
        self._qualifiers = Qualifiers()
        self._increments = Increments(self._clock, self._site, self._qualifiers)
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
        """The last level of a profile holds on, but only until a level of any kind is stated."""
        self._displaced: set[int] = set()
        self._measured_at_date = self._measured_at_level = -1
        self._is_standard_level = False
        self._layer = 0
        """The descriptor of a pressure or height that is among the qualifiers."""

    def __iter__(self) -> Iterator[Observation]:
        terms, values, pending = self._outline.terms, self._values, self._increments.pending
        clock, site, qualifiers = self._clock, self._site, self._qualifiers
        start_pass = self._increments.start_pass
        steps = enumerate(self._outline.order)
        for position, index in steps:
            if index == PASS:
                self._measured_at_level = -1
                start_pass()
                continue
            if index < 0:
                self._open_or_close(index)
                continue
            term, value = terms[index], values[index]
            role = term.role
            if role == IGNORED:
                continue
            if pending and role != INCREMENT:
                self._end_increments(term.code)
            if role == MEASURED or (role == COUNT and self._previous in roles.WHAT_IS_COUNTED):
                if not clock.is_settled:
                    clock.settle(term)
                if value is not None:
                    if term.code in GEOPOTENTIALS:
                        self._take_drift_after(position, steps)
                    yield (
                        index,
                        site.known or site.where(),
                        clock.when(term),
                        qualifiers.listed(clock.unresolved),
                    )
                self._measured += 1
                if qualifiers.for_next or self._is_standard_level:
                    self._after_value(term)
            else:
                _STATE[role](self, term, value)
            self._previous = term.code

    def _take_drift_after(self, position: int, steps: Iterator[object]) -> None:
        """The templates for sondes put a level's drift after its height, which is no less displaced."""
        for index in self._outline.order[position + 1 : position + 3]:
            if index < 0 or (term := self._outline.terms[index]).role != roles.DRIFT:
                return
            _STATE[roles.DRIFT](self, term, self._values[index])
            next(steps)

    def _after_value(self, term: Term) -> None:
        self._qualifiers.for_next.clear()
        if self._is_standard_level and term.code in GEOPOTENTIALS:
            self._site.leave_level(PRESSURE)
        self._is_standard_level = False

    def _qualifier(self, term: Term, value: Value) -> None:
        code = term.code
        first = self._qualifiers.number(code) if code == self._previous and code in RANGED else None
        if code in OTHER_LEVELS:
            self._enter_level(code)
        if first is None or value is None:
            self._qualifiers.state(term, value)
        else:
            self._qualifiers.state_range(term, first, value)
        if code == TIME_SIGNIFICANCE:
            self._clock.state_significance(value, self._measured_at_date == self._measured)
            self._measured_at_date = -1
        elif code == STATISTIC:
            self._clock.state_statistic(value)
        elif code == TYPE_OF_STATION:
            self._clock.is_observed = True  # Some senders of SYNOP leave the flag of section 3 unset.

    def _next_only(self, term: Term, value: Value) -> None:
        if value is not None:
            self._qualifiers.for_next[term.code] = term, value

    def _identity(self, term: Term, value: Value) -> None:
        if not self._site.state_identifier(term.code, value):
            self._qualifiers.state(term, value)

    def _date(self, term: Term, value: float | None) -> None:
        self._clock.state_date(roles.DATE_PARTS[term.code], value, self._previous)
        self._measured_at_date = self._measured

    def _offset(self, term: Term, value: float | None) -> None:
        continues = self._previous in roles.OFFSET_UNITS
        if term.code == roles.LONG_OFFSET and not continues:
            if self._category == SATELLITE_WINDS and self._previous in roles.DATE_PARTS:
                self._clock.pass_on(
                    term, value
                )  # The span of the images, which lie on both sides of the time.
                return
            value = self._displacement(TIME, value)
        self._clock.state_offset(term, value, continues)
        self._depths[TIME] = len(self._open)

    def _drift(self, term: Term, value: float | None) -> None:
        axis = DRIFTS[term.code]
        self._site.state_drift(axis, self._displacement(axis, value) or 0)

    def _displacement(self, axis: int, amount: float | None) -> float | None:
        """A missing one is none, until a sonde is known to have left its launch. Then it is unknown: NaN."""
        if amount and abs(amount) >= LEAST_DISPLACEMENT:
            self._displaced.add(axis)
        return nan if amount is None and self._profiles and axis in self._displaced else amount

    def _position(self, term: Term, value: float | None) -> None:
        self._site.state_position(roles.ANGLES[term.code], value)

    def _level(self, term: Term, value: float | None) -> None:
        if self._layer:
            self._qualifiers.cancel(self._layer)
            self._layer = 0
        if term.code == HEIGHT and self._previous == BAROMETER_HEIGHT:
            self._qualifiers.state(term, value)  # A sonde's height at release, which is no level.
            self._layer = HEIGHT
            return
        axis = roles.LEVELS[term.code]
        first = self._site.stated.get(axis) if term.code == self._previous else None
        self._enter_level(axis)
        if first is not None and value is not None:
            self._qualifiers.state_range(term, first, value)
            self._layer = term.code
        self._site.state_level(axis, value, self._measured_at_level == self._measured)
        self._measured_at_level = self._measured
        # Among its pressures, a high station gives the height of a standard level. The rest is not up there.
        self._is_standard_level = not self._profiles and self._previous // 1000 == 10

    def _enter_level(self, code: int) -> None:
        while self._left_behind:
            self._leave_level(self._left_behind.pop())
        self._depths[code] = len(self._open)

    def _leave_level(self, code: int) -> None:
        self._site.leave_level(code)
        self._qualifiers.cancel(self._layer if roles.LEVELS.get(self._layer) == code else code)

    def _increment(self, term: Term, value: float | None) -> None:
        self._increments.pending.append((term, value))

    def _end_increments(self, following: int) -> None:
        term, amount = self._increments.pending[-1]
        if following == OZONE_SIGNIFICANCE and term.code in roles.TIME_INCREMENT_UNITS:
            # In an ozone sounding it is the time since launch.
            self._increments.pending.pop()
            self._clock.displace(self._displacement(TIME, amount), roles.TIME_INCREMENT_UNITS[term.code])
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
                self._clock.leave_group()
            elif has_values and is_profile:
                del self._depths[code]
                if code in DEPTHS:
                    self._leave_level(code)
                else:
                    self._left_behind.add(code)


_STATE: dict[int, Callable[[Walk, Term, Any], None]] = {
    roles.QUALIFIER: Walk._qualifier,
    roles.COUNT: Walk._qualifier,
    roles.NEXT_ONLY: Walk._next_only,
    roles.IDENTITY: Walk._identity,
    roles.DATE: Walk._date,
    roles.OFFSET: Walk._offset,
    roles.INCREMENT: Walk._increment,
    roles.POSITION: Walk._position,
    roles.DRIFT: Walk._drift,
    roles.LEVEL: Walk._level,
}
