"""One text report while it is read: its groups, what each one says, and its slips."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, TypeVar

Fields = Mapping[str, Any]
"""Values in BUFR's units, under the names that `templates` gives to the places of a template."""
Reading = tuple[str, str, Fields]
"""A group, what kind of group it is, and its values."""

T = TypeVar("T")

MAX_KNOWN_GROUPS = 20_000
NOTHING: Fields = {}
KNOT = 1852 / 3600
ZERO_CELSIUS = 273.15
TRACE = -0.1
CUMULONIMBUS = 9
OBSCURED = 9

NOT_UNDERSTOOD = "not understood"
OUT_OF_PLACE = "out of place, so not read"


class UnreadableError(ValueError):
    """The error for a stretch of text that cannot be given to any station."""


class Known(dict[str, T]):
    """What each group says, worked out once. The same few thousand groups come again and again."""

    __slots__ = ("_read",)

    def __init__(self, read: Callable[[str], T]) -> None:
        self._read = read

    def __missing__(self, group: str) -> T:
        if len(self) >= MAX_KNOWN_GROUPS:
            self.clear()
        found = self._read(group)
        if len(group) < 20:
            self[group] = found
        return found


class Report:
    """The result of reading one report."""

    __slots__ = (
        "fields",
        "form",
        "identity",
        "readings",
        "slips",
        "station",
        "subcategory",
        "time",
        "update",
    )

    def __init__(self, form: str) -> None:
        self.form = form
        self.fields: dict[str, Any] = {}
        self.readings: list[Reading] = []
        self.slips: dict[str, list[str]] = {}
        """The groups at fault, under the words that say what is wrong with them."""
        self.station = ""
        self.time: datetime | None = None
        self.identity = ""
        """What makes this report differ from another of its time. The digest is made from the two."""
        self.subcategory = 0
        self.update = 0

    def take(self, group: str, kind: str, fields: Fields = NOTHING) -> None:
        self.readings.append((group, kind, fields))
        self.fields.update(fields)

    def take_all(self, readings: list[Reading]) -> None:
        self.readings += readings
        update = self.fields.update
        for _, _, fields in readings:
            update(fields)

    def add_row(self, group: str, kind: str, fields: Fields) -> None:
        """Take a group whose values are passes of replications."""
        self.readings.append((group, kind, fields))
        for name, row in fields.items():
            self.fields.setdefault(name, []).append(row)

    def refuse(self, group: str, why: str = NOT_UNDERSTOOD) -> None:
        self.readings.append((group, why, NOTHING))
        self.note(group, why)

    def note(self, group: str, what: str) -> None:
        self.slips.setdefault(what, []).append(group)

    def pass_over(self, groups: Iterable[str], kind: str) -> None:
        """Leave out groups that the code allows, but that the template has no place for."""
        if text := " ".join(groups):
            self.readings.append((text, kind, NOTHING))

    def warnings(self) -> list[str]:
        return [f"{what}: {' '.join(groups)}" for what, groups in self.slips.items()]


@lru_cache(maxsize=4096)
def latest_time(today: date, day: int, hour: int, minute: int) -> datetime | None:
    """This time on the latest such day of a month that is at most a day after `today`."""
    if not (1 <= day <= 31 and minute < 60 and (hour < 24 or (hour, minute) == (24, 0))):
        return None
    found = today + timedelta(1)
    while found.day != day:
        found -= timedelta(1)
    return datetime(found.year, found.month, day) + timedelta(hours=hour, minutes=minute)


def nearest_time(reference: datetime, hour: int, minute: int) -> datetime:
    """This time of day, on the day that brings it nearest to `reference`."""
    ahead = (hour - reference.hour) * 60 + minute - reference.minute
    return reference + timedelta(minutes=(ahead + 720) % 1440 - 720)


def number_layers(fields: dict[str, Any], *, automatic: bool) -> None:
    """Give each layer of cloud its significance, by code table 008002."""
    layers, ordinary = fields["layers"], 0
    for at, (_, amount, genus, base) in enumerate(layers):
        significance: int | None
        if amount == OBSCURED:
            significance = 5
        elif automatic:
            significance = 21 + at if at < 4 else None
        elif genus == CUMULONIMBUS:
            significance = 4
        else:
            ordinary += 1
            significance = ordinary if ordinary < 4 else None
        layers[at] = significance, amount, genus, base


def pressure_tendency(characteristic: str, tenths: str) -> Fields:
    """The group 5appp, which SYNOP and North American METAR share."""
    if characteristic == "/":
        return NOTHING
    kind = int(characteristic)
    if "/" in tenths:
        return {"tendency": kind}
    if tenths > ("000" if kind == 4 else "500"):
        raise ValueError("the pressure cannot change so much")
    return {"tendency": kind, "change_3h": int(tenths) * (10 if kind < 5 else -10)}
