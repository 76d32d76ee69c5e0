"""Sections 1 to 3 of a SYNOP or SHIP: where each starts, and which groups keep their rising order."""

import re
from collections.abc import Container
from datetime import date, datetime
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from codec._tac import regions
from codec._tac import synop_groups as tables
from codec._tac.report import (
    KNOT,
    NOT_UNDERSTOOD,
    NOTHING,
    OUT_OF_PLACE,
    Fields,
    Known,
    Reading,
    Report,
    latest_time,
    nearest_time,
    number_layers,
)
from codec._tac.synop_groups import (
    DIRECTION,
    FIGURES,
    GUST_PART,
    HIGH_SPEED,
    RADIATION,
    UNRANKED,
    figure,
    speed_in,
)
from codec._tac.synop_section_3 import Context, read_section_3

# Russia's automatic stations have 6, 7 and 8 for iR, in place of 1, 2 and 4.
INDICATOR_FIGURES = r"[0-4678/][1-7/][\d/](?:[0-46-9]\d|5[06-9]|[\d/]/)"
WIND_FIGURES = rf"[\d/](?:{DIRECTION})[\d/][\d/]"
INDICATORS = re.compile(INDICATOR_FIGURES).fullmatch
WIND = re.compile(WIND_FIGURES).fullmatch
TEMPERATURE = re.compile(r"1[01/][\d/]{3}").fullmatch
_DAY_AND_HOUR = re.compile(r"\d{4}[\d/]").fullmatch
_DAMAGED_MARK = re.compile(r"33|3333|33333|55|5555|55555|EEE|TTT|33\D|3\D3|\D33|55\D|5\D5|\D55").fullmatch
_KIND = itemgetter(1)
_RISING = re.compile("0?1?2?3?4?5?6?7?8?9?").fullmatch
_IN_ORDER = {1: _RISING, 2: _RISING, 3: re.compile("0?1?2?3?4?5*6?7?8*9*").fullmatch}
MARKS = {"333": 3, "333//": 3, "444": 4, "555": 5, "555//": 5}
_STARTS_OF_MARKS = frozenset(("222", "333", "555", "800"))
_UNITS = {"0": 1.0, "1": 1.0, "3": KNOT, "4": KNOT}
_OMITTED_WEATHER = {"1": 510, "2": 508, "3": 509, "4": 510, "5": 508, "6": 509, "7": 510}
_CLOUD_FIELDS = ("cloud_significance", "cloud_amount", "low_cloud", "middle_cloud", "high_cloud")
_CLOUD_OF_COVER = {"0": (62, 0, 30, 20, 10), "9": (5, 9, 62, 61, 60)}
_RESTART = re.compile(r"(?<= )1[01][\d/]{3} 2[019][\d/]{3} [34][0789][\d/]{3}").search
_DOWNPOUR = 100  # In mm. Smaller amounts often come with a wrong iR, and are right.
_UNANNOUNCED = "at odds with the indicator of precipitation, so not read"
_RUN_IN = "may belong to another report, so not read"
SHIFTED = "a group is lost or added near here, so not read"


class Hour(NamedTuple):
    """The group YYGGi: the nominal time of a report, and the unit of its wind."""

    group: str
    time: datetime | None
    wind_code: str
    slip: str = ""


def read_hour(group: str, today: date) -> Hour:
    time = latest_time(today, int(group[:2]), int(group[2:4]), 0) if _DAY_AND_HOUR(group) else None
    return Hour(group, time, group[4] if time and group[4] in _UNITS else "/")


def weather_hours(time: datetime) -> int:
    """The period of past weather: six hours at a main synoptic hour, and three at an intermediate one."""
    return 6 if time.hour % 6 == 0 else 3 if time.hour % 3 == 0 else 1


def _doubts(readings: list[Reading], section: int) -> Container[int]:
    """The places of the groups of a section that give no value because of their order."""
    firsts = "".join([group[0] for group, kind, _ in readings if kind not in UNRANKED])
    if _IN_ORDER[section](firsts):
        return ()
    # A group that is sent twice says the same both times.
    ranked = [
        at
        for at, (group, kind, _) in enumerate(readings)
        if kind not in UNRANKED and group[0].isdigit() and (at == 0 or group != readings[at - 1][0])
    ]
    # Some send the humidity after the dewpoint.
    ranks = [2.5 if readings[at][0][:2] == "29" else int(readings[at][0][0]) for at in ranked]
    places = _in_doubt(ranks, (5, 8, 9) if section == 3 else ())
    return {at for place, at in enumerate(ranked) if place in places}


def _in_doubt(ranks: list[float], repeatable: Container[float]) -> Container[int]:
    """The places of the groups that break the rising order, and of those that may be what breaks it."""

    def first_break(listed: list[float]) -> int | None:
        pairs = enumerate(pairwise(listed))
        return next((at for at, (a, b) in pairs if a > b or (a == b and a not in repeatable)), None)

    at = first_break(ranks)
    if at is None:
        return ()
    if not repeatable and ranks[at] >= 8 and ranks[at + 1] == 5:  # The 333 between them may be lost.
        return range(at, len(ranks))
    culprits = [each for each in (at, at + 1) if first_break(ranks[:each] + ranks[each + 1 :]) is None]
    if culprits:
        return culprits
    could_be_first = at == 0 or ranks[at - 1] < ranks[at + 1]
    return range(at if could_be_first else at + 1, len(ranks))


def _indicators(group: str) -> Fields | None:
    if not INDICATORS(group):
        return None
    return {
        "station_type": None if group[1] == "/" else int(group[1] < "4"),
        "cloud_base": tables.CLOUD_BASES.get(group[2]),
        "visibility": tables.VISIBILITIES.get(group[3:]),
    }


def _wind(group: str) -> tuple[int | None, float | None, int | None] | None:
    """The cloud cover, the direction, and the speed in the report's own unit."""
    if not WIND(group):
        return None
    direction = 0 if group[1:3] == "99" else tables.number(group[1:3], 10)
    return tables.COVERS.get(group[0]), direction, figure(group[3:])


_KNOWN_INDICATORS, _KNOWN_WINDS = Known(_indicators), Known(_wind)


class Sections:
    """The reader of sections 1 to 3 of one report. `station` is None for a ship."""

    def __init__(self, report: Report, hour: Hour, station: int | None) -> None:
        self._report = report
        self._hour = hour
        self._station = station
        self._unit = _UNITS.get(hour.wind_code)
        self._rain_code = self._weather_code = self._cover = "/"
        self._hours = weather_hours(hour.time) if hour.time else None

    def read(self, groups: list[str], shift: int | None) -> None:
        report = self._report
        if self._hour.slip:
            report.note(self._hour.group, self._hour.slip)
        elif self._unit is None and self._hour.time:
            report.note(self._hour.group, "no unit of wind speed, so speeds are not read")
        if shift is None:
            start = self._fixed_groups(groups)
        else:
            start = shift
            report.refuse(" ".join(groups[:shift]), SHIFTED)
        section, first = 1, start
        for at in range(start, len(groups)):
            group = groups[at]
            if len(group) == 5 and group[:3] not in _STARTS_OF_MARKS:
                continue
            if section == 3 and group == "333" and at > first:
                # Another report has run into this one. It may start at the first slip.
                end = first + self._count_sound(groups[first:at])
                self._section(3, groups[first:end])
                report.refuse(" ".join(groups[end:]), _RUN_IN)
                break
            following = self._section_at(groups, at, section)
            if following is None:
                continue
            self._section(section, groups[first:at])
            if report.slips and section == 1 and _RESTART(" ".join(groups[first + 1 : at])):
                report.refuse(" ".join(groups[at:]), _RUN_IN)
                break
            section, first = following, at + 1
            if section == 2:
                motion = tables.motion(*group[3:]) if FIGURES(group) else NOTHING
                report.take(group, "section 2: course and speed", motion)
            elif section == 3:
                report.take(group, "section 3")
            else:
                if section == 0:
                    report.refuse(" ".join(groups[at:]), "in a section whose number is damaged, so not read")
                else:
                    report.pass_over(groups[at:], "regional or national, not read")
                break
        else:
            self._section(section, groups[first:])
        self._add_what_is_implied()
        self._add_times()

    def _section_3(self, groups: list[str]) -> list[Reading]:
        return read_section_3(groups, Context(self._station, self._rain_code, self._unit, self._hours))

    def _count_sound(self, groups: list[str]) -> int:
        """How many groups of section 3 come before its first slip."""
        readings = self._section_3(groups)
        doubts = _doubts(readings, 3)
        slips = (at for at, (_, kind, _) in enumerate(readings) if kind is NOT_UNDERSTOOD or at in doubts)
        return next(slips, len(groups))

    @staticmethod
    def _section_at(groups: list[str], at: int, section: int) -> int | None:
        """The number of the section that starts with this group, if one does. 0 is an unknown section."""
        group = groups[at]
        if group in MARKS:
            if group == "555//" and section < 3 and groups[at - 1][0] == "4":
                return None
            return MARKS[group] if MARKS[group] > section else None
        if group == "80000":
            return 5 if section == 3 else None
        if group.startswith("222") and section == 1:
            following = groups[at + 1][:2] if at + 1 < len(groups) else ""
            is_dewpoint = groups[at - 1][0] == "1" and following in ("30", "38", "39", "40", "49")
            return None if is_dewpoint else 2
        if _DAMAGED_MARK(group) and not (section < 3 and "333" in groups[at:]):
            return 0
        return None

    def _fixed_groups(self, groups: list[str]) -> int:
        """Read iRixhVV and Nddff. Returns how many groups they take."""
        report = self._report
        if len(groups) < 2 or groups[0] in MARKS or groups[1] in ("333", "555"):
            count = 0 if groups[0] in MARKS else 1
            report.refuse(" ".join(groups[:1]), SHIFTED)
            return count
        indicators, wind = _KNOWN_INDICATORS[groups[0]], _KNOWN_WINDS[groups[1]]
        # After a damaged group, only the temperature that follows shows that the wind is in its place.
        if not indicators and not (len(groups) > 2 and TEMPERATURE(groups[2])):
            wind = None
        elif groups[0] == groups[1] != "/////":  # One of the two has been copied over the other.
            report.refuse(f"{groups[0]} {groups[1]}", "sent twice, so not read")
            return 2
        if wind:
            self._cover = groups[1][0]
        if indicators:
            self._rain_code, self._weather_code = groups[0][0], groups[0][1]
            if self._cover == "0" or (self._cover == "/" and groups[0][2] == "9"):
                indicators = {
                    **indicators,
                    "cloud_base": None,
                }  # The highest figure also stands for no cloud.
            report.take(groups[0], "indicators, cloud base and visibility", indicators)
        else:
            report.refuse(groups[0])
        if not wind:
            report.refuse(groups[1])
            return 2
        (cover, direction, speed), sent, count = wind, groups[1], 2
        if speed == 99 and len(groups) > 2 and HIGH_SPEED(groups[2]):
            speed, sent, count = int(groups[2]), f"{sent} {groups[2]}", 3
        elif speed == 99:
            speed = None
            report.note(sent, "no group 00fff follows, so the speed is not read")
        if speed and sent[1:3] == "00":
            direction = None
            report.note(sent, "a calm with a speed, so the direction is not read")
        fields = {"cover": cover, "wind_direction": direction, "wind_speed": speed_in(self._unit, speed)}
        report.take(sent, "cloud cover and wind", fields)
        return count

    def _section(self, number: int, groups: list[str]) -> None:
        if number == 1:
            readings = list(map(tables.GROUPS_1.__getitem__, groups))
            is_sound = NOT_UNDERSTOOD not in map(_KIND, readings) and _RISING("".join(groups)[::5])
            if is_sound and self._weather_code in "123":  # A short cut for the usual case
                self._report.take_all(readings)
                return
        elif number == 2:
            readings = self._section_2(groups)
        else:
            readings = self._section_3(groups)
        report, in_doubt = self._report, False
        doubts = _doubts(readings, number)
        for at, reading in enumerate(readings):
            group, kind, fields = reading
            if doubts and kind not in (RADIATION, GUST_PART):  # These go with the group that they follow.
                in_doubt = at in doubts or (in_doubt and group == readings[at - 1][0])
            if kind is NOT_UNDERSTOOD:
                report.refuse(group)
            elif in_doubt:
                report.refuse(group, OUT_OF_PLACE)
            elif "layers" in fields:
                report.add_row(group, kind, fields)
            elif self._weather_code > "3" or self._weather_code == "/":
                self._take_from_other_station(number, group, kind, fields)
            else:
                report.readings.append(reading)
                report.fields.update(fields)

    def _take_from_other_station(self, number: int, group: str, kind: str, fields: Fields) -> None:
        """Take a group from a station that is automatic, or does not say what it is."""
        if number != 1 or group < "7" or group[0] == "9":
            pass
        elif group[0] == "8":
            if self._weather_code != "/":  # From an automatic station, a slash is simply no observation.
                fields = {name: value for name, value in fields.items() if (value or 0) < 60}
        elif self._weather_code == "/" and group != "7////":
            self._report.refuse(group, "from an unknown kind of station, so not read")
            return
        elif self._weather_code == "7":
            fields = {
                name: None if value is None else value + (100 if name == "weather" else 10)
                for name, value in fields.items()
            }
        self._report.take(group, kind, fields)

    @staticmethod
    def _section_2(groups: list[str]) -> list[Reading]:
        end = next((at for at, group in enumerate(groups) if group.startswith("ICE")), len(groups))
        readings = [tables.GROUPS_2[group] for group in groups[:end]]
        ice = groups[end:]
        if len(ice) == 2 and FIGURES(ice[1]):
            readings.append((" ".join(ice), "sea ice", tables.sea_ice(ice[1])))
        elif ice:
            readings.append((" ".join(ice), "sea ice in plain language, not read", NOTHING))
        return readings

    def _add_what_is_implied(self) -> None:
        """A report says some things by leaving groups out."""
        fields = self._report.fields
        if "weather" not in fields and self._weather_code != "/":
            fields["weather"] = _OMITTED_WEATHER[self._weather_code]
            if fields["weather"] == 508:
                fields["past_weather_1"] = fields["past_weather_2"] = 10
        if (self._cover == "0" and not fields.get("cloud_amount")) or (
            self._cover == "9" and "cloud_amount" not in fields
        ):
            fields.update(zip(_CLOUD_FIELDS, _CLOUD_OF_COVER[self._cover], strict=True))
        if "layers" in fields:
            number_layers(fields, automatic=self._weather_code in "4567")
        if self._rain_code not in "34":
            return
        if "rain_1" in fields or "rain_2" in fields:
            self._doubt_unannounced_rain()
        elif self._rain_code == "3" and self._hours:
            # No region measures over less than the period of past weather, so none fell in that period.
            fields["rain_1_period"], fields["rain_1"] = -self._hours, 0

    def _doubt_unannounced_rain(self) -> None:
        """A downpour where iR says that no such group follows is another group with a wrong first figure."""
        report = self._report
        for at, (group, _, values) in enumerate(report.readings):
            if max(values.get("rain_1", 0), values.get("rain_2", 0)) >= _DOWNPOUR:
                for name in values:
                    report.fields.pop(name, None)
                report.readings[at] = group, _UNANNOUNCED, NOTHING
                report.note(group, _UNANNOUNCED)

    def _add_times(self) -> None:
        """Add the report's own time, and the periods that the code leaves to the hour and the region."""
        report, station, time, hours = self._report, self._station, self._hour.time, self._hours
        fields = report.fields
        if time is None or hours is None:
            return
        report.time = nearest_time(time, fields["hour"], fields["minute"]) if "hour" in fields else time
        fields["weather_period"] = -hours
        if "temperature_change" in fields:
            fields["temperature_change_start"] = -hours
        if station is None:
            return
        for name in ("rain_1", "rain_2"):
            if name in fields and fields[f"{name}_period"] is None:
                period = regions.rain_hours(station, time.hour)
                fields[f"{name}_period"] = period and -period
        for name in ("maximum", "minimum"):
            if name in fields and (period := regions.extreme_hours(name, station, time.hour)):
                fields[f"{name}_start"], fields[f"{name}_end"] = -period, 0
