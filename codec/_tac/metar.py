"""One METAR or SPECI: its station and time, the observation, and North American remarks. Never the trend."""

import re
from datetime import date, datetime
from typing import NamedTuple

from codec._tac import metar_groups as tables
from codec._tac.metar_groups import ROWS, read_group, read_remark
from codec._tac.report import (
    NOT_UNDERSTOOD,
    NOTHING,
    OUT_OF_PLACE,
    Fields,
    Reading,
    Report,
    UnreadableError,
    latest_time,
    layer_significance,
    nearest_time,
)
from codec._tac.templates import TEMPLATES

_OPENING = re.compile(
    r"(?:(METAR|SPECI) )*(?:(COR|CC[A-X]) )?(?:(METAR|SPECI) )?"
    r"(?!AUTO|METAR|SPECI)([A-Z][A-Z0-9]{3}) (?:\4 )?(?:(COR) )?"
).match
_TIME = re.compile(r"(\d\d)?(\d\d)(\d\d)Z|(\d\d)(\d\d)(\d\d)").fullmatch
_CORRECTION = re.compile(r"COR|CC[A-X]").fullmatch
# Most groups end at a blank. These few have blanks inside them.
_GROUPS = re.compile(r"[1-9] \d/\d\d?SM(?!\S)|WS (?:ALL \S+|RWY \S+|R\S+)|PK WND \S+|\S+").findall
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
_STATUSES = {(False, False): 0, (False, True): 1, (True, False): 6, (True, True): 7}  # 008079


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
    report = Report("METAR", TEMPLATES["METAR"].constants.copy())
    report.station = station
    report.take(opening[0].rstrip(), "station", {"icao": station})
    rest = text[opening.end() :]
    groups = _GROUPS(rest) if "SM" in rest or "WS " in rest or "PK " in rest else rest.split()
    at = _read_time(report, groups, collective)
    for place in range(at, min(at + 2, len(groups))):
        if _CORRECTION(groups[place]):
            correction = groups.pop(place)
            report.take(correction, "correction")
            break
    at, understood = _read_observation(report, groups, at)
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
        report.update = 1 if correction == "COR" else ord(correction[2]) - ord("A") + 1
    report.fields["status"] = _STATUSES[is_special, bool(correction)]
    # The United States and Canada average the wind over two minutes.
    report.fields["wind_period"] = -2 if is_american or station[0] == "C" else -10
    report.subcategory = _SUBCATEGORIES[is_special]
    # The word METAR does not count, since one bulletin has it before each report and another only once.
    report.identity = f"{report.time or collective.today} {report.update} {station} {rest}"
    return report


def _read_time(report: Report, groups: list[str], collective: Collective) -> int:
    """Returns how many groups the time takes."""
    if len(groups[0]) > 7 and (glued := _RUN_TOGETHER(groups[0])) and glued[1][-1] == "Z":
        report.note(groups[0], "read as two groups")
        groups[:1] = glued.groups()
    group = groups[0]
    if match := _TIME(group):
        day, hour, minute = match.group(1, 2, 3) if match[2] else match.group(4, 5, 6)
        if day:
            report.time = latest_time(collective.today, int(day), int(hour), int(minute))
        elif collective.heading_time and hour < "24" and minute < "60":
            report.time = nearest_time(collective.heading_time, int(hour), int(minute))
    elif group == "AUTO" or read_group(group)[0] == tables.WIND:
        report.time = collective.time
        if report.time is None:
            report.note(report.station, "no time follows")
        return 0
    if report.time is None:
        if not _DAMAGED_TIME(group):
            raise UnreadableError("there is no time after the ICAO code")
        report.refuse(group)
    else:
        report.take(group, "day and time")
    return 1


def _read_observation(report: Report, groups: list[str], at: int) -> tuple[int, int]:
    """Returns where the remarks start, and how many groups gave values.

    A forecast may follow with no word to announce it. So only the first group of each kind counts, and the
    wind, visibility, weather and cloud must come before the temperature and the pressure.
    """
    fields, readings = report.fields, report.readings
    reached, understood = tables.LOOSE, 0
    while at < len(groups):
        group = groups[at]
        part, kind, values = read_group(group)
        at += 1
        if part == tables.REMARKS:
            return at - 1, understood
        if part == tables.TREND:
            end = next((n for n in range(at, len(groups)) if groups[n].startswith("RMK")), len(groups))
            report.pass_over(groups[at - 1 : end], "trend, not read")
            return end, understood
        if part == tables.UNKNOWN:
            groups[at:at] = _mended(report, group)
            continue
        if not values:
            readings.append((group, kind, values))
            continue
        name = next(iter(values))
        if part < reached or (name in fields and name not in ROWS):
            if part == tables.WIND and name in fields and group != readings[-1][0]:
                reached = max(reached, tables.TEMPERATURE)  # A second wind starts a forecast.
            if not (values := _second_thoughts(report, group, part, reached, values)):
                continue
            name = next(iter(values))
        elif part == tables.VISIBILITY and _may_be_a_piece(readings[-1], group, groups[at : at + 1]):
            report.refuse(group, OUT_OF_PLACE)
            continue
        if name in ROWS:
            _add_row(report, group, kind, values)
        else:
            readings.append((group, kind, values))
            fields.update(values)
        understood += part != tables.LOOSE
        reached = max(reached, part)
    return at, understood


def _add_row(report: Report, group: str, kind: str, values: Fields) -> None:
    if "layers" in values:
        fields, (_, amount, genus, base) = report.fields, values["layers"]
        significance = layer_significance(fields.get("layers", []), amount, genus, "station_type" in fields)
        values = {"layers": (significance, amount, genus, base)}
    report.add_row(group, kind, values)


def _mended(report: Report, group: str) -> tuple[str, ...]:
    """The groups to read in place of one that is not understood, if any are certain."""
    glued = _RUN_TOGETHER(group)
    if glued and all(read_group(each)[0] != tables.UNKNOWN for each in glued.groups()):
        report.note(group, "read as two groups")
        return glued.groups()
    if halved := _BAD_DEWPOINT(group):
        report.note(group, "the dewpoint is not understood")
        return halved.groups()
    report.refuse(group)
    return ()


def _may_be_a_piece(before: Reading, visibility: str, after: list[str]) -> bool:
    """Whether this visibility may be a part of another group, which a stray blank has cut in two."""
    if after and _END_OF_WIND(after[0]):
        return True
    group, kind, _ = before
    if kind is not NOT_UNDERSTOOD:
        return False
    return (
        group[0].isdigit() and len(group) < 4
        if visibility.endswith("SM")
        else group in ("Q", "A", "QNH", "QFE")
    )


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
    fields, time = report.fields, report.time
    unread: list[str] = []
    for group in groups:
        country, kind, values = read_remark(group)
        is_foreign = country == tables.UNITED_STATES and not is_american
        if not values or is_foreign or ("temperature" in values and report.station[0] not in _IN_TENTHS):
            unread.append(group)
            continue
        if unread:
            report.pass_over(unread, "remarks")
            unread = []
        if "temperature" in values:
            if any(abs(fine - (fields.get(name) or fine)) > 1.05 for name, fine in values.items()):
                report.refuse(group, "at odds with the temperatures before it, so not read")
            else:
                report.take(group, kind, values)
        elif "sea_level_pressure" in values:
            # The hundreds of hectopascals are left out. The pressure is the one nearest to QNH.
            lowest = fields.get("qnh", 100000) - 5000
            pressure = round(lowest + (values["sea_level_pressure"] - lowest) % 10000, -1)
            report.take(group, kind, {"sea_level_pressure": pressure})
        elif "rain" in values:
            report.add_row(
                group, kind, {"rain": (_rain_period(kind, values, time, is_special), values["rain"][1])}
            )
        elif "maxima" in values or "minima" in values:
            report.add_row(group, kind, values)
        else:
            report.take(group, kind, values)
    report.pass_over(unread, "remarks")


def _rain_period(kind: str, values: Fields, time: datetime | None, is_special: bool) -> int | None:
    """Between routine reports, an amount counts from the last of them, whose time is not known."""
    if kind not in (tables.HOURLY_RAIN, tables.PERIOD_RAIN):
        return int(values["rain"][0])
    if time is None or (kind == tables.HOURLY_RAIN and (is_special or 0 < time.minute < 45)):
        return None
    hour = time.hour + (time.minute >= 30)
    return -1 if kind == tables.HOURLY_RAIN else -6 if hour % 6 == 0 else -3 if hour % 3 == 0 else None
