"""Section 3 of a SYNOP or SHIP, in which the meaning of a group may depend on the groups before it."""

import re
from typing import NamedTuple

from codec._tac import regions
from codec._tac import synop_groups as tables
from codec._tac.report import NOT_UNDERSTOOD, NOTHING, Reading
from codec._tac.synop_groups import FIGURES, GUST_PART, HIGH_SPEED, RADIATION, UNRANKED, number

_RAIN_IN_SECTION_3 = "027"  # Of iR
_JOULES = {"1h": 1000, "24h": 10000}  # In one unit of a radiation group, for a square metre
_UNKNOWN_PERIOD = "?"
_GUST = re.compile(r"91[01]\d\d").fullmatch
_GUST_DIRECTION = re.compile(r"915(0[1-9]|[12]\d|3[0-6])").fullmatch
_PERIOD = re.compile(r"907(0[1-9]|[1-5]\d|60)").fullmatch  # In tenths of an hour. Higher figures are ranges.


class Context(NamedTuple):
    """What the start of a report says about its section 3."""

    station: int | None
    """None for a ship."""
    rain_code: str
    wind_unit: float | None
    hours: int | None
    """The period of past weather."""


def read_section_3(groups: list[str], context: Context) -> list[Reading]:
    readings: list[Reading] = []
    period, last, announced = "", "", ""  # Of the radiation groups that may follow sunshine
    gusts: list[int] = []
    changes: list[int] = []
    for at, group in enumerate(groups):
        if announced and FIGURES(group) and group[0] in "45/":
            amount = number(group[1:], _JOULES[announced.rpartition("_")[2]])
            readings.append((group, RADIATION, {announced: amount}))
            announced = ""
        elif period and (radiation := _radiation(groups, at, period, last, context.rain_code)):
            readings.append(radiation)
            last = max(last, group[0])
        elif gusts and gusts[-1] == at - 1 and groups[at - 1].endswith("99") and HIGH_SPEED(group):
            readings.append((group, GUST_PART, NOTHING))
        else:
            reading = tables.GROUPS_3[group]
            readings.append(_by_region(reading, context.station) if group[0] in "37" else reading)
            announced = tables.ANNOUNCED_RADIATION.get(group, "")
            if reading[1] == tables.SUNSHINE:
                period, last = "1h" if group[2] == "3" else "24h", ""
            elif group.startswith("55") and not announced:
                # Radiation may follow a damaged sunshine group too, and must not pass for other groups.
                period, last = _UNKNOWN_PERIOD, ""
            elif reading[1] not in UNRANKED:
                period = ""
            if group[0] == "9" and _GUST(group):
                gusts.append(at)
            elif "change_24h" in reading[2]:
                changes.append(at)
    if len(changes) > 1:
        _refuse_if_unequal(changes, readings)
    if gusts:
        _read_gusts(groups, gusts, readings, context)
    return readings


def _refuse_if_unequal(places: list[int], readings: list[Reading]) -> None:
    """Of several groups for one value, only one can be right."""
    if len({readings[at][0] for at in places}) > 1:
        for at in places:
            readings[at] = readings[at][0], NOT_UNDERSTOOD, NOTHING


def _radiation(groups: list[str], at: int, period: str, last: str, rain_code: str) -> Reading | None:
    """The group as radiation, or None if the radiation groups have ended before it."""
    group = groups[at]
    first = group[0]
    if not FIGURES(group) or first not in tables.RADIATION_GROUPS or (first == "5" and group[1] in "56789"):
        return None
    if first == "6" and not any(later[0] == "6" for later in groups[at + 1 :]):
        if rain_code in _RAIN_IN_SECTION_3:
            return None
        if last < "4" or rain_code == "/":
            return group, NOT_UNDERSTOOD, NOTHING  # It may be either precipitation or radiation.
    if first <= last or period == _UNKNOWN_PERIOD:
        return group, NOT_UNDERSTOOD, NOTHING
    name, sign = tables.RADIATION_GROUPS[first]
    amount = number(group[1:], sign * _JOULES[period])
    before = groups[at - 1]
    if amount is not None and first + last in ("10", "54") and FIGURES(before) and "/" not in before:
        # Two groups share one place. Net radiation is their sum, and of long waves the downward ones count.
        amount = amount + int(before[1:]) * _JOULES[period] if first == "1" else None
    return group, RADIATION, NOTHING if amount is None else {f"{name}_{period}": amount}


def _by_region(reading: Reading, station: int | None) -> Reading:
    group, kind, fields = reading
    if station is None or kind is NOT_UNDERSTOOD:
        return reading
    if group[0] == "7":  # In Antarctica this group is about the wind.
        is_rain = regions.region_of(station) != regions.ANTARCTICA
        return reading if is_rain else (group, tables.REGIONAL, NOTHING)
    if not regions.reports_ground(station):
        return group, tables.REGIONAL, NOTHING
    return reading if regions.reports_ground_minimum(station) else (group, kind, {"ground": fields["ground"]})


def _read_gusts(groups: list[str], places: list[int], readings: list[Reading], context: Context) -> None:
    """The template has room for two gusts: that of the last ten minutes, and that of a longer period."""
    short = [at for at in places if groups[at][2] == "0"][:1]
    longer = [at for at in places if groups[at][2] == "1"]
    if len(longer) > 1:  # The usual period comes first.
        longer.sort(key=lambda at: at > 0 and groups[at - 1].startswith("907"))
    for name, at in zip(
        ("gust_1", "gust_2") if short else ("gust_2", "gust_1"), short + longer, strict=False
    ):
        group, before, after = groups[at], groups[at - 1] if at else "", "".join(groups[at + 1 : at + 2])
        speed: int | None = int(group[3:])
        if speed == 99:
            speed = int(after) if HIGH_SPEED(after) else None
        minutes = 10 if group[2] == "0" else context.hours and context.hours * 60
        if group[2] == "1" and before.startswith("907"):
            minutes = int(before[3:]) * 6 if _PERIOD(before) else None
            if readings[at - 1][1] is not NOT_UNDERSTOOD:
                readings[at - 1] = before, "period of the next group", NOTHING
        fields = {f"{name}_period": minutes and -minutes, name: tables.speed_in(context.wind_unit, speed)}
        readings[at] = group, "gust", fields
        if _GUST_DIRECTION(after):
            readings[at + 1] = after, "direction of the gust", {f"{name}_direction": int(after[3:]) * 10}
