"""One METAR or SPECI: its station and time, the observation, and North American remarks. Never the trend."""

import re
from datetime import date, datetime
from functools import lru_cache
from itertools import islice
from math import inf
from typing import NamedTuple

from codec._kernel import take_in_order
from codec._tac import metar_groups as tables
from codec._tac.metar_groups import GROUPS, LOOSE, REMARK_GROUPS, REMARKS, ROWS, TREND, UNKNOWN, VISIBILITY
from codec._tac.report import (
    NOT_UNDERSTOOD,
    NOTHING,
    OUT_OF_PLACE,
    Fields,
    Reading,
    Report,
    UnreadableError,
    latest_time,
    nearest_time,
    number_layers,
)

_OPENING = re.compile(
    r"(?:(METAR|SPECI) )?(?:(COR|CC[A-X]) )?(?:(METAR|SPECI) )?"
    r"(?!AUTO|METAR|SPECI)([A-Z][A-Z0-9]{3}) (?:\4 )?(?:(COR) )?"
).match
_TIME = re.compile(r"(\d\d)(\d\d)(\d\d)Z?|()(\d\d)(\d\d)Z").fullmatch
_UPDATES = {"COR": 1, **{f"CC{chr(ord('A') + n)}": n + 1 for n in range(24)}}
# Most groups end at a blank. These few have blanks inside them.
_SPLIT = re.compile(r"[1-9] \d/\d\d?SM(?!\S)|WS (?:ALL \S+|RWY \S+|R\S+)|PK WND \S+|\S+").findall
_RUN_TOGETHER = re.compile(
    r"(\d{6}Z|[\dVRBG]{5,9}(?:KT|MPS)|M?\d\d/M?\d\d(?=[QA])|[QA]\d{4}(?=[A-Z])|(?:FEW|SCT|BKN|OVC)\d{3}(?=[FSBO]))(.{3,})"
).fullmatch
_END_OF_WIND = re.compile(r"\d\d?(?:G\d+)?(?:KT|MPS)").fullmatch
_DAMAGED_TIME = re.compile(r".{5,7}Z|\d.{3,6}").fullmatch
_BAD_DEWPOINT = re.compile(r"(M?\d\d/)(?:-\d\d?|M?\d)").fullmatch

_UNITED_STATES = ("K", "PA", "PF", "PG", "PH", "PK", "PM", "PO", "PP", "PT", "PW", "TI", "TJ", "NSTU")
_NEIGHBOURS = ("C", "MM")
# The tenths of the remarks replace the report's own temperatures only where they are national practice.
_IN_TENTHS = "KPC"
_SUBCATEGORIES = {False: 10, True: 11}
_STATUSES = {False: 0, True: 6}  # 008079, in which a correction is one more


class Collective(NamedTuple):
    """What a bulletin says about all the reports in it."""

    today: date
    is_special: bool = False
    time: datetime | None = None
    """From a line such as `METAR 011200Z`, for reports that have no time of their own."""
    heading_time: datetime | None = None


def read_metar(text: str, collective: Collective) -> Report:
    opening = _OPENING(text)
    if opening is None:
        raise UnreadableError("there is no ICAO code at its start")
    word, correction, late_word, station, late_correction = opening.groups()
    word, correction = word or late_word, correction or late_correction
    report = Report("METAR")
    report.station = station
    fields = report.fields
    fields["icao"] = station
    report.readings.append((opening[0][:-1], "station", {"icao": station}))
    rest = text[opening.end() :]
    has_blanks = "WS " in rest or "PK " in rest or ("SM" in rest and "/" in rest.partition("SM")[0])
    groups = _SPLIT(rest) if has_blanks else rest.split()
    _read_time(report, groups, collective)
    if " C" in rest[:20]:
        for group in _UPDATES.keys() & groups[:2]:
            groups.remove(correction := group)
            report.take(group, "correction")
    at, understood = _read_observation(report, groups)
    if report.time is None and understood < 3:
        raise UnreadableError("there is no time after the ICAO code")
    if not understood and report.slips:
        raise UnreadableError("none of its groups is understood")

    is_special = word == "SPECI" if word else collective.is_special
    is_american = station.startswith(_UNITED_STATES) or " RMK AO" in rest
    in_north_america = is_american or station.startswith(_NEIGHBOURS)
    if at < len(groups):
        if in_north_america:
            _read_remarks(report, groups[at:], is_american, is_special)
        else:
            report.pass_over(groups[at:], "national remarks, not read")
    if correction:
        report.update = _UPDATES[correction]
    if "least_visibility" in fields:
        _drop_greatest_visibility(report)
    if "layers" in fields:
        number_layers(fields, automatic="station_type" in fields)
    fields["status"] = _STATUSES[is_special] + bool(correction)
    # The United States and Canada average the wind over two minutes.
    fields["wind_period"] = -2 if is_american or station[0] == "C" else -10
    report.subcategory = _SUBCATEGORIES[is_special]
    # The word METAR does not count, since one bulletin has it before each report and another only once.
    report.identity = f"{report.update} {station} {rest}"
    return report


@lru_cache(maxsize=1024)
def _time_of(group: str, today: date, heading_time: datetime | None) -> datetime | None:
    if not (match := _TIME(group)):
        return None
    day, hour, minute = match.group(1, 2, 3) if match[1] else match.group(4, 5, 6)
    if day:
        return latest_time(today, int(day), int(hour), int(minute))
    is_real = hour < "24" and minute < "60"
    return nearest_time(heading_time, int(hour), int(minute)) if heading_time and is_real else None


def _read_time(report: Report, groups: list[str], collective: Collective) -> None:
    """Take the time off the groups, if it is there."""
    if len(groups[0]) > 7 and (glued := _RUN_TOGETHER(groups[0])) and glued[1][-1] == "Z":
        report.note(groups[0], "read as two groups")
        groups[:1] = glued.groups()
    group = groups[0]
    report.time = _time_of(group, collective.today, collective.heading_time)
    if report.time:
        report.readings.append((groups.pop(0), "day and time", NOTHING))
    elif group == "AUTO" or GROUPS[group][0] == tables.WIND:
        report.time = collective.time
        if report.time is None:
            report.note(report.station, "no time follows")
    elif _DAMAGED_TIME(group):
        report.refuse(groups.pop(0))
    else:
        raise UnreadableError("there is no time after the ICAO code")


def _read_observation(report: Report, groups: list[str]) -> tuple[int, int]:
    """Returns where the remarks start, and how many groups gave values.

    A forecast may follow with no word to announce it. So only the first group of each kind counts, and the
    wind, visibility, weather and cloud must come before the temperature and the pressure.
    """
    fields, readings = report.fields, report.readings
    start, reached, understood = take_in_order(groups, GROUPS, fields, readings, ROWS, tables.WIND)
    for at, group in enumerate(islice(groups, start, None), start):
        part, name, reading = GROUPS[group]
        if not name:
            if part == REMARKS:
                return at, understood
            if part == TREND:
                return _after_trend(report, groups, at), understood
            if part == UNKNOWN:
                groups[at + 1 : at + 1] = _mended(report, group)
            else:
                readings.append(reading)
            continue
        if part < reached or (name in fields and name not in ROWS):
            if part == tables.WIND and name in fields and group != readings[-1][0]:
                if reached > VISIBILITY:  # A second wind starts a forecast, or another station's report.
                    report.refuse(" ".join(groups[at:]), OUT_OF_PLACE)
                    break
                reached = tables.TEMPERATURE
            if not (values := _second_thoughts(report, group, part, reached, reading[2])):
                continue
            name, reading = next(iter(values)), (group, reading[1], values)
        elif (
            part == VISIBILITY
            and (report.slips or not reached)
            and _may_be_a_piece(readings[-1], groups[at : at + 2])
        ) or (
            # No group is missing between the cloud and the temperature, so this M may be its minus.
            readings[-1][0] == "M" and part == tables.TEMPERATURE and reached == tables.CLOUD
        ):
            report.refuse(group, OUT_OF_PLACE)
            continue
        readings.append(reading)
        if name in ROWS:
            fields.setdefault(name, []).append(reading[2][name])
        else:
            fields.update(reading[2])
        understood += part != LOOSE
        reached = part if part > reached else reached
    return len(groups), understood


def _after_trend(report: Report, groups: list[str], start: int) -> int:
    end = start + 1
    while end < len(groups) and not groups[end].startswith("RMK"):
        end += 1
    report.readings.append((" ".join(groups[start:end]), "trend, not read", NOTHING))
    return end


def _mended(report: Report, group: str) -> tuple[str, ...]:
    """The groups to read in place of one that is not understood, if any are certain."""
    glued = _RUN_TOGETHER(group)
    if glued and all(GROUPS[each][0] != tables.UNKNOWN for each in glued.groups()):
        report.note(group, "read as two groups")
        return glued.groups()
    if halved := _BAD_DEWPOINT(group):
        report.note(group, "the dewpoint is not understood")
        return halved.groups()
    report.refuse(group)
    return ()


def _may_be_a_piece(before: Reading, groups: list[str]) -> bool:
    """Whether this visibility may be a part of another group, which a stray blank has cut in two."""
    visibility, *after = groups
    if after and _END_OF_WIND(after[0]):
        return True
    group, kind, _ = before
    if kind is not NOT_UNDERSTOOD:
        return False
    if not visibility.endswith("SM"):
        return group in ("Q", "A", "QNH", "QFE")
    has_lost_its_whole_miles = "/" in visibility and group[-1].isdigit() and "KT" in group
    return has_lost_its_whole_miles or (group.lstrip("M")[:1].isdigit() and len(group) < 4)


def _drop_greatest_visibility(report: Report) -> None:
    """Some stations give the visibility in the best direction too, in the same form as the least."""
    rows = report.fields["least_visibility"]
    least = min(report.fields.get("visibility", inf), *(metres for _, metres, _ in rows))
    for at, (group, _, values) in enumerate(report.readings):
        if (row := values.get("least_visibility")) and row[1] > least:
            rows.remove(row)
            report.readings[at] = group, "greatest visibility, not read", NOTHING


def _second_thoughts(report: Report, group: str, part: int, reached: int, values: Fields) -> Fields:
    """The values of a group that comes late or a second time. It is refused if they cannot be trusted."""
    fields, name = report.fields, next(iter(values))
    is_new = name in ROWS or name not in fields
    if part == tables.PRESSURE and not is_new:
        # Central America gives the pressure in both units. Hectopascals are what is measured.
        earlier = next(each for each, _, given in report.readings if "qnh" in given)
        if group[0] == "Q" and earlier[0] == "A":
            return values
        if group[0] == "A" and earlier[0] == "Q":
            report.pass_over([group], "the same pressure in inches, not read")
            return NOTHING
    elif part == tables.VISIBILITY and not is_new:
        if reached == tables.VISIBILITY and group.isdigit() and values[name] < fields[name]:
            return {"least_visibility": (None, values[name], None)}
    elif (is_new and (part >= tables.TEMPERATURE or part == tables.LOOSE)) or (
        is_new and reached < tables.TEMPERATURE and not (group.isdigit() and reached == tables.CLOUD)
    ):
        return values
    if any(group == earlier for earlier, _, _ in report.readings):
        report.pass_over([group], "sent twice")
    else:
        report.refuse(group, OUT_OF_PLACE)
    return NOTHING


def _read_remarks(report: Report, groups: list[str], is_american: bool, is_special: bool) -> None:
    """Most remarks are plain language, so one that is not known is no slip."""
    fields, unread = report.fields, 0
    # A SYNOP may follow, and its groups look like remarks.
    for at, group in enumerate(groups[: groups.index("AAXX")] if "AAXX" in groups else groups):
        country, name, (_, kind, values) = REMARK_GROUPS[group]
        if not name or (country == tables.UNITED_STATES and not is_american):
            continue
        if name == "temperature" and report.station[0] not in _IN_TENTHS:
            continue
        if unread < at:
            report.readings.append((" ".join(groups[unread:at]), "remarks", NOTHING))
        unread = at + 1
        if name == "temperature" and _are_at_odds(values, fields):
            report.refuse(group, "at odds with the temperatures before it, so not read")
        elif name == "sea_level_pressure":
            # The hundreds of hectopascals are left out. The pressure is the one nearest to QNH.
            lowest = int(fields.get("qnh", 100000)) - 5000
            report.take(group, kind, {name: lowest + (values[name] - lowest) % 10000})
        elif name == "rain":
            period = _rain_period(kind, values, report.time, is_special)
            report.add_row(group, kind, {name: (period, values[name][1])})
        elif name in ("maxima", "minima"):
            report.add_row(group, kind, values)
        else:
            report.take(group, kind, values)
    if unread < len(groups):
        report.pass_over(groups[unread:], "remarks")


def _are_at_odds(fine: Fields, whole: Fields) -> bool:
    for name, value in fine.items():  # noqa: SIM110
        if abs(value - (whole.get(name) or value)) > 1.05:
            return True
    return False


def _rain_period(kind: str, values: Fields, time: datetime | None, is_special: bool) -> int | None:
    """Between routine reports, an amount counts from the last of them, whose time is not known."""
    if kind not in (tables.HOURLY_RAIN, tables.PERIOD_RAIN):
        return int(values["rain"][0])
    if time is None or (kind == tables.HOURLY_RAIN and (is_special or 0 < time.minute < 45)):
        return None
    hour = time.hour + (time.minute >= 30)
    return -1 if kind == tables.HOURLY_RAIN else -6 if hour % 6 == 0 else -3 if hour % 3 == 0 else None
