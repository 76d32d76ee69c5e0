"""The walk over a subset that gives each measured value the coordinates in force."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from codec import Message
from codec._subset import Value
from ingestd.layouts import roles
from ingestd.layouts.clock import Clock, When
from ingestd.layouts.outline import CLOSE, OPEN, PASS, Outline
from ingestd.layouts.roles import HEIGHT, IGNORED, INCREMENT, INCREMENTED, MEASURED, PRESSURE, TIME
from ingestd.layouts.site import Site, Where
from ingestd.layouts.terms import Term

Stated = tuple[Term, Value]
Observation = tuple[int, Where, When, tuple[Stated, ...]]
"""The index of a value, and its coordinates. Those that have not changed are the same objects as before."""

SURFACE_CATEGORIES = (0, 1)
TIME_SIGNIFICANCE, STATISTIC = 8021, 8023
SATELLITE, BAROMETER_HEIGHT, HEIGHT_ABOVE_STATION = 1007, 7031, 7006
STATION_HEIGHTS = (7030, 7001)
GEOPOTENTIALS = {10003, 10008, 10009}
OZONE_SIGNIFICANCE = 8006
# Other vertical coordinates, and what a level signifies.
OF_A_LEVEL = {7003, 7006, 7008, 7040, 7061, 7062, 7063, 7065, 8001, 8002, 8003, 8006, 8008, 8042}


@dataclass(slots=True)
class Replication:
    is_profile: bool
    """Not just an optional part."""
    steps: list[tuple[Term, float | None]]
    """The increments of every pass."""
    measured_before: int


class Walk:
    def __init__(self, message: Message, subset: int) -> None:
        self._clock = Clock(message.category in SURFACE_CATEGORIES)
        self._site = Site(*message._identity(subset)[:2])
        self._qualifiers: dict[int, Stated] = {}
        self._listed: tuple[Stated, ...] | None = ()
        self._for_next: dict[int, Stated] = {}
        self._increments: list[tuple[Term, float | None]] = []
        """Those that may yet turn out to stand before a replication."""
        self._open: list[Replication] = []
        self._depths: dict[int, int] = {}
        """For what ends with its replication, how many were open when it was stated."""
        self._previous = 0
        """The descriptor before this one, unless a replication has opened or closed since."""
        self._measured = 0
        self._date_stated_at = self._level_stated_at = -1
        """The count of measured values at that moment."""
        self._level_is_for_geopotential = False

    def observations(self, outline: Outline, values: Sequence[Value]) -> Iterator[Observation]:
        terms, clock, site = outline.terms, self._clock, self._site
        for index in outline.order:
            if index < 0:
                self._mark(index)
                continue
            term = terms[index]
            role = term.role
            if role == IGNORED:
                continue
            if self._increments and role != INCREMENT:
                self._apply_increments(term.code)
            if role != MEASURED:
                _STATE[role](self, term, values[index])
            else:
                if not clock.is_settled:
                    clock.settle(term)
                if values[index] is not None:
                    yield index, site.known or site.where(), clock.when(term), self._list_qualifiers()
                self._measured += 1
                if self._for_next or self._level_is_for_geopotential:
                    self._after_value(term)
            self._previous = term.code

    def _list_qualifiers(self) -> tuple[Stated, ...]:
        if self._listed is None:
            self._listed = tuple(self._qualifiers.values())
        if self._clock.unresolved:
            return (*self._listed, self._clock.unresolved, *self._for_next.values())
        return (*self._listed, *self._for_next.values()) if self._for_next else self._listed

    def _after_value(self, term: Term) -> None:
        self._for_next.clear()
        if self._level_is_for_geopotential and term.code in GEOPOTENTIALS:
            self._site.leave_level(PRESSURE)
        self._level_is_for_geopotential = False

    # Coordinates

    def _qualifier(self, term: Term, value: Value) -> None:
        code = term.code
        if value is not None:
            self._qualifiers[code] = term, value
            self._listed = None
        elif self._qualifiers.pop(code, None):
            self._listed = None
        if code in OF_A_LEVEL:
            self._depths[code] = len(self._open)
        elif code == TIME_SIGNIFICANCE:
            self._clock.state_significance(value, self._date_stated_at == self._measured)
            self._date_stated_at = -1
        elif code == STATISTIC:
            self._clock.state_statistic(value)

    def _next_only(self, term: Term, value: Value) -> None:
        if value is not None:
            self._for_next[term.code] = term, value

    def _identity(self, term: Term, value: Value) -> None:
        if not self._site.state_identifier(term.code, value):
            self._qualifier(term, value)

    def _date(self, term: Term, value: float | None) -> None:
        previous = self._previous
        self._clock.state_date(roles.DATE_PARTS[term.code], value, previous, previous in roles.DATE_PARTS)
        self._date_stated_at = self._measured

    def _offset(self, term: Term, value: float | None) -> None:
        self._clock.state_offset(term, value, self._previous in roles.OFFSET_UNITS)
        self._depths[TIME] = len(self._open)

    def _position(self, term: Term, value: float | None) -> None:
        self._site.state_position(term.code, value)
        if term.code in roles.DRIFTS:
            self._depths[roles.DRIFTS[term.code]] = len(self._open)

    def _level(self, term: Term, value: float | None) -> None:
        if term.code == HEIGHT and self._previous == BAROMETER_HEIGHT:
            self._qualifier(term, value)  # A sonde's height at release, which is no level.
            return
        if self._qualifiers.pop(HEIGHT, None):
            self._listed = None
        axis = roles.LEVELS[term.code]
        self._site.state_level(axis, value, self._level_stated_at == self._measured)
        self._level_stated_at = self._measured
        self._depths[axis] = len(self._open)
        # Among its pressures, a high station gives the height of a standard level. The rest is not up there.
        self._level_is_for_geopotential = self._previous // 1000 == 10 and not any(
            each.is_profile for each in self._open
        )

    # Increments

    def _increment(self, term: Term, value: float | None) -> None:
        self._increments.append((term, value))

    def _apply_increments(self, following: int = 0) -> None:
        pending, self._increments = self._increments, []
        if following == OZONE_SIGNIFICANCE and INCREMENTED[pending[-1][0].code] == TIME:
            term, since_launch = pending.pop()
            self._clock.displace(since_launch, roles.TIME_INCREMENT_UNITS[term.code])
            self._depths[TIME] = len(self._open)
        for term, amount in pending:
            self._add(term, amount)

    def _add(self, term: Term, amount: float | None) -> None:
        axis = INCREMENTED[term.code]
        if axis == TIME:
            self._clock.increment(amount, roles.TIME_INCREMENT_UNITS[term.code])
            if amount is None:
                self._depths.setdefault(term.code, len(self._open))
            return
        if axis == HEIGHT and HEIGHT not in self._site.stated:
            axis = self._base_of_height()
        if axis in self._site.stated:
            self._site.increment(axis, amount)
        elif axis in self._qualifiers and not isinstance(base := self._qualifiers[axis][1], str | None):
            self._qualifier(self._qualifiers[axis][0], None if amount is None else round(base + amount, 9))
            self._depths.pop(axis, None)
        else:
            self._qualifier(term, amount)

    def _base_of_height(self) -> int:
        if HEIGHT_ABOVE_STATION in self._qualifiers:
            return HEIGHT_ABOVE_STATION
        for code in () if SATELLITE in self._qualifiers else STATION_HEIGHTS:
            if code in self._qualifiers and not isinstance(height := self._qualifiers[code][1], str):
                self._site.state_level(HEIGHT, height, continues=False)
                break
        return HEIGHT

    # Replications

    def _mark(self, mark: int) -> None:
        self._level_stated_at = -1
        if mark not in (PASS, CLOSE):
            self._enter(mark == OPEN)
            return
        if self._increments:
            self._apply_increments()
        if mark == CLOSE:
            self._leave()
            return
        for term, amount in self._open[-1].steps:
            self._add(term, amount)

    def _enter(self, is_profile: bool) -> None:
        self._previous = 0
        self._open.append(Replication(is_profile, [], self._measured))
        if self._increments:
            # Of two increments of one coordinate and unit, the first is added once.
            steps: dict[tuple[int, str | None], tuple[Term, float | None]] = {}
            for term, amount in self._increments:
                key = INCREMENTED[term.code], term.unit
                if key in steps:
                    self._add(*steps[key])
                steps[key] = term, amount
            self._open[-1].steps, self._increments = list(steps.values()), []

    def _leave(self) -> None:
        """A level ends with its profile. All else stays in force."""
        self._previous = 0
        depth, ended = len(self._open), self._open.pop()
        has_values = self._measured > ended.measured_before
        for code in [code for code, stated_in in self._depths.items() if stated_in == depth]:
            self._depths[code] = depth - 1
            if code in roles.TIME_INCREMENT_UNITS:
                self._clock.find_again()
                del self._depths[code]
            elif code == TIME and has_values:
                self._clock.leave_group(ended.is_profile)
            elif has_values and ended.is_profile:
                del self._depths[code]
                if code not in OF_A_LEVEL:
                    self._site.leave_level(code)
                elif self._qualifiers.pop(code, None):
                    self._listed = None


_STATE: dict[int, Any] = {
    roles.QUALIFIER: Walk._qualifier,
    roles.NEXT_ONLY: Walk._next_only,
    roles.IDENTITY: Walk._identity,
    roles.DATE: Walk._date,
    roles.OFFSET: Walk._offset,
    roles.INCREMENT: Walk._increment,
    roles.POSITION: Walk._position,
    roles.LEVEL: Walk._level,
}
