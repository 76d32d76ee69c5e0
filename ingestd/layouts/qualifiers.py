"""The coordinates in force that have no field of their own."""

from codec._subset import Value
from ingestd.layouts.terms import Term

Stated = tuple[Term, Value]


class Qualifiers:
    def __init__(self) -> None:
        self.in_force: dict[int, Stated] = {}
        """By descriptor. The first bound of a range is under its negative."""
        self.for_next: dict[int, Stated] = {}
        """Those that are about the next measured value only."""
        self._listed: tuple[Stated, ...] | None = ()

    def state(self, term: Term, value: Value) -> None:
        if value is None:
            self.cancel(term.code)
        elif self.in_force.pop(-term.code, None) or self.in_force.get(term.code) != (term, value):
            self.in_force[term.code] = term, value
            self._listed = None

    def state_range(self, term: Term, first: Value, last: Value) -> None:
        self.cancel(term.code)
        self.in_force[-term.code], self.in_force[term.code] = (term, first), (term, last)
        self._listed = None

    def cancel(self, code: int) -> None:
        if self.in_force.pop(code, None):
            self.in_force.pop(-code, None)
            self._listed = None

    def number(self, code: int) -> float | None:
        _, value = self.in_force.get(code, (None, None))
        return None if isinstance(value, str) else value

    def listed(self, extra: Stated | None) -> tuple[Stated, ...]:
        """The same object for as long as nothing changes."""
        if self._listed is None:
            self._listed = tuple(self.in_force.values())
        if extra:
            return *self._listed, *self.for_next.values(), extra
        return (*self._listed, *self.for_next.values()) if self.for_next else self._listed
