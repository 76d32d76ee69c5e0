"""Increments: steps added to a coordinate once, or on every pass of the replication that follows them."""

from ingestd.layouts.clock import Clock
from ingestd.layouts.qualifiers import Qualifiers
from ingestd.layouts.roles import HEIGHT, INCREMENTED, TIME, TIME_INCREMENT_UNITS
from ingestd.layouts.site import DIGITS, Site
from ingestd.layouts.terms import Term

Step = tuple[Term, float | None]

SATELLITE, HEIGHT_ABOVE_STATION = 1007, 7006
STATION_HEIGHTS = (7030, 7001)


class Increments:
    def __init__(self, clock: Clock, site: Site, qualifiers: Qualifiers) -> None:
        self.pending: list[Step] = []
        """Those that may yet turn out to stand before a replication."""
        self._clock, self._site, self._qualifiers = clock, site, qualifiers
        self._steps: list[list[Step]] = []
        """For each open replication."""
        self._time_lost_in: int | None = None

    def add_pending(self) -> None:
        for step in self.pending:
            self._add(*step)
        self.pending.clear()

    def enter_replication(self) -> None:
        """Of two increments of one coordinate and unit, the first is added once."""
        self._steps.append([])
        if not self.pending:
            return
        steps: dict[tuple[int, str | None], Step] = {}
        for term, amount in self.pending:
            key = INCREMENTED[term.code], term.unit
            if key in steps:
                self._add(*steps[key])
            steps[key] = term, amount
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
            self._clock.find_again()
        self._steps.pop()

    def _add(self, term: Term, amount: float | None) -> None:
        axis = INCREMENTED[term.code]
        if axis == TIME:
            if amount is None and not self._steps:
                return  # It is no part of a series, so the stated time stands.
            if amount is None and not self._clock.is_lost:
                self._time_lost_in = len(self._steps)
            self._clock.increment(amount, TIME_INCREMENT_UNITS[term.code])
            return
        if axis == HEIGHT and HEIGHT not in self._site.stated:
            axis = self._base_of_height()
        if axis in self._site.stated:
            self._site.increment(axis, amount)
        elif (base := self._qualifiers.number(axis)) is not None:
            stepped = None if amount is None else round(base + amount, DIGITS)
            self._qualifiers.state(self._qualifiers.in_force[axis][0], stepped)
        else:
            self._qualifiers.state(term, amount)  # There is nothing to add it to.

    def _base_of_height(self) -> int:
        if HEIGHT_ABOVE_STATION in self._qualifiers.in_force:
            return HEIGHT_ABOVE_STATION
        heights = [
            height for code in STATION_HEIGHTS if (height := self._qualifiers.number(code)) is not None
        ]
        if heights and SATELLITE not in self._qualifiers.in_force:
            self._site.state_level(HEIGHT, heights[0], continues=False)
        return HEIGHT
