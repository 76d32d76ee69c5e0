"""One text report while it is read: its groups, what each one says, and its slips."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from functools import lru_cache
from types import MappingProxyType
from typing import Any

Fields = Mapping[str, Any]
"""Values in BUFR's units, under the names that `templates` gives to the places of a template."""
Reading = tuple[str, str, Fields]
"""A group, what kind of group it is, and its values."""

NOTHING: Fields = MappingProxyType({})
KNOT = 1852 / 3600
ZERO_CELSIUS = 273.15
TRACE = -0.1
CUMULONIMBUS = 9
OBSCURED = 9

NOT_UNDERSTOOD = "not understood"
OUT_OF_PLACE = "out of place, so not read"


class UnreadableError(ValueError):
    """The error for a stretch of text that cannot be given to any station."""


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

    def __init__(self, form: str, fields: dict[str, Any]) -> None:
        self.form = form
        self.fields = fields
        self.readings: list[Reading] = []
        self.slips: dict[str, list[str]] = {}
        """The groups at fault, under the words that say what is wrong with them."""
        self.station = ""
        self.time: datetime | None = None
        self.identity = ""
        """All that makes this report differ from another. The digest is made from it."""
        self.subcategory = 0
        self.update = 0

    def take(self, group: str, kind: str, fields: Fields = NOTHING) -> None:
        self.readings.append((group, kind, fields))
        self.fields.update(fields)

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


def layer_significance(
    layers: list[tuple[Any, ...]], amount: int | None, genus: int | None, automatic: bool
) -> int | None:
    """Code table 008002 for the layer that follows `layers`."""
    if amount == OBSCURED:
        return 5
    if automatic:
        return 21 + len(layers) if len(layers) < 4 else None
    if genus == CUMULONIMBUS:
        return 4
    number = 1 + sum(layer[2] != CUMULONIMBUS for layer in layers)
    return number if number < 4 else None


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
