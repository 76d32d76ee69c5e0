"""The station, position, level and other coordinates in force."""

from math import isnan

from codec._kernel import StationTracker
from codec._message import Message, Value
from codec._records.elements import ElementInfo
from codec._records.roles import HEIGHT, LATITUDE, LONGITUDE, PRESSURE

# Decimal places: more than any coordinate has, and few enough to undo the rounding error of a sum.
DIGITS = 9


Where = tuple[str | None, str | None, float | None, float | None, float | None, float | None]
"""Station, WIGOS identifier, latitude, longitude, pressure and height."""

Stated = tuple[ElementInfo, Value]
"""An element, and the value that the subset states for it."""


class PlaceState:
    """The station, position and level in force at one point of a subset."""

    def __init__(self, message: Message, subset: int) -> None:
        self.known: Where | None = None
        """The last answer of `where`, or None once anything has changed."""
        self.stated: dict[int, float | None] = {}
        """Latitude, longitude, pressure and height."""
        self._stations = StationTracker(message, subset)
        self._drift: dict[int, float] = {}

    def state_identifier(self, index: int) -> bool:
        """Put the class 1 value at `index` in force. Returns False if it is to be listed as a qualifier."""
        self.known = None
        return self._stations.state(index)

    def state_drift(self, axis: int, amount: float) -> None:
        if self._drift.get(axis) != amount:
            self._drift[axis] = amount
            self.known = None

    def state_position(self, axis: int, value: float | None) -> None:
        self.known = None
        self._drift.pop(axis, None)
        bound = 90 if axis == LATITUDE else 180
        self.stated[axis] = value if value is not None and abs(value) <= bound else None

    def state_level(self, axis: int, value: float | None, continues: bool) -> None:
        """A pressure and a height replace each other, unless they are stated together."""
        self.known = None
        if not continues:
            self.stated.pop(HEIGHT if axis == PRESSURE else PRESSURE, None)
        self.stated[axis] = value

    def increment(self, axis: int, amount: float | None) -> None:
        self.known = None
        value = self.stated.get(axis)
        self.stated[axis] = None if value is None or amount is None else round(value + amount, DIGITS)

    def leave_level(self, axis: int) -> None:
        self.known = None
        self.stated.pop(axis, None)

    def where(self) -> Where:
        stated = self.stated
        latitude, longitude = stated.get(LATITUDE), stated.get(LONGITUDE)
        if latitude is not None and longitude is not None:
            if self._drift:
                latitude = _add(latitude, self._drift.get(LATITUDE, 0))
                longitude = _add(longitude, self._drift.get(LONGITUDE, 0))
            if abs(longitude) > 180:
                longitude = round((longitude + 180) % 360 - 180, DIGITS)
        if latitude is None or longitude is None or isnan(latitude + longitude) or abs(latitude) > 90:
            latitude = longitude = None
        self.known = (
            self._stations.station,
            self._stations.wigos_id,
            latitude,
            longitude,
            stated.get(PRESSURE),
            stated.get(HEIGHT),
        )
        return self.known


def _add(angle: float, drift: float) -> float:
    """The sum rounded to DIGITS, in a fifth of the time that `round` takes. NaN stays NaN."""
    return ((angle + drift) * 1e9 + 0.5) // 1 / 1e9


class Qualifiers:
    """The coordinates in force other than place and time, such as a sensor height or a significance.

    A missing value cancels a qualifier, as the SYNOP templates do with class 8 and with 007032.
    """

    def __init__(self) -> None:
        self.in_force: dict[int, Stated] = {}
        """The qualifiers by descriptor. The first bound of a range is under the negated descriptor."""
        self.for_next: dict[int, Stated] = {}
        """The qualifiers that are about the next measured value only."""
        self._listed: tuple[Stated, ...] | None = ()

    def state(self, info: ElementInfo, value: Value) -> None:
        if value is None:
            self.cancel(info.code)
        elif self.in_force.pop(-info.code, None) or self.in_force.get(info.code) != (info, value):
            self.in_force[info.code] = info, value
            self._listed = None

    def state_range(self, info: ElementInfo, first: Value, last: Value) -> None:
        self.cancel(info.code)
        self.in_force[-info.code], self.in_force[info.code] = (info, first), (info, last)
        self._listed = None

    def cancel(self, code: int) -> None:
        if self.in_force.pop(code, None):
            self.in_force.pop(-code, None)
            self._listed = None

    def number(self, code: int) -> float | None:
        _, value = self.in_force.get(code, (None, None))
        return None if isinstance(value, str) else value

    def listed(self, extra: Stated | None) -> tuple[Stated, ...]:
        """All the qualifiers, and `extra`. The result is the same object for as long as nothing changes."""
        if self._listed is None:
            self._listed = tuple(self.in_force.values())
        if extra:
            return *self._listed, *self.for_next.values(), extra
        return (*self._listed, *self.for_next.values()) if self.for_next else self._listed
