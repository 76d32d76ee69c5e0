"""One SYNOP or SHIP report: its station, and whether its first groups are in their places.

A group is known by its place and its first figure, so a lost or extra group can make others pass for what
they are not. Wherever the order leaves room for two readings, the groups in doubt give no value.
"""

import re
from collections.abc import Collection, Container, Sequence
from datetime import date

from codec._tac.report import (
    NOT_UNDERSTOOD,
    Report,
    UnreadableError,
)
from codec._tac.synop_groups import (
    EMPTY_GROUPS,
    FIGURES,
    GROUPS_1,
    HIGH_SPEED,
)
from codec._tac.synop_sections import (
    INDICATOR_FIGURES,
    INDICATORS,
    MARKS,
    SHIFTED,
    TEMPERATURE,
    WIND,
    WIND_FIGURES,
    Hour,
    Sections,
    read_hour,
    weather_hours,
)

_STATION = re.compile(r"(?!00)\d{5}").fullmatch
_STARTS_WELL = re.compile(rf"(?!00)\d{{5}} {INDICATOR_FIGURES} {WIND_FIGURES} 1[01]\d\d\d [2-4]").match
_UNDER_WAY = re.compile(r"222(?:[1-9]\d|0[1-9])").fullmatch
_LATITUDE = re.compile(r"99(?:[0-8]\d\d|900)").fullmatch
_LONGITUDE = re.compile(r"[1357](?:0\d{3}|1[0-7]\d\d|1800)").fullmatch
_RUN_TOGETHER = re.compile(r"([\d/]{5})[^\d/]?([\d/]{5})|(333|555)([\d/]{5})|([\d/]{5})(333|555)").fullmatch
_UNIT_NAMES = {"0": "m/s", "1": "m/s", "3": "kt", "4": "kt", "/": "unknown"}
_INSTRUMENTS = {
    code: {"wind_instrument": flags} for code, flags in zip("0134/", (0, 8, 4, 12, None), strict=True)
}
_SUBCATEGORIES = {1: 0, 3: 1, 6: 2}  # By the period of past weather


def starts_report(groups: Sequence[str]) -> bool:
    """Whether these are a station number, the two fixed groups and a temperature."""
    return len(groups) > 3 and all(
        fits(group) for fits, group in zip((_STATION, INDICATORS, WIND, TEMPERATURE), groups, strict=False)
    )


def read_synop(text: str, hour: Hour, blocks: Collection[str]) -> Report:
    """`blocks` holds the WMO blocks of the bulletin's earlier reports, to know a station number by."""
    report = Report("SYNOP")
    groups = _taken_apart(text.split(), report)
    report.take(f"AAXX {hour.group}", "day, hour and unit of wind speed", _INSTRUMENTS[hour.wind_code])
    shift = None if _STARTS_WELL(text) else _check_start(report, groups, hour, blocks)
    station = groups[0]
    report.station = station
    report.take(station, "station", {"block": int(station[:2]), "number": int(station[2:])})
    Sections(report, hour, int(station)).read(groups[1:], shift)
    if hour.time:
        report.subcategory = _SUBCATEGORIES[weather_hours(hour.time)]
    report.identity = f"{_UNIT_NAMES[hour.wind_code]} {text}"
    return report


def _check_start(report: Report, groups: list[str], hour: Hour, blocks: Collection[str]) -> int | None:
    """Returns the shift of the groups after the station number, or refuses a number that is in doubt."""
    if (at := _repeated_group(groups, hour)) is not None:
        report.refuse(groups.pop(at), "sent twice")
    if not _STATION(groups[0]) or len(groups) < 3:
        raise UnreadableError("there is no station number with groups after it")
    shift = _shift(groups[1:])
    # If a report breaks off after two groups, the next station's number passes for its wind.
    has_two_starts = starts_report(groups[2:]) and TEMPERATURE(groups[3]) and "".join(groups[6:7])[:1] == "2"
    if has_two_starts or (shift is not None and _may_be_no_station(groups, shift, blocks)):
        raise UnreadableError("a group is lost or added, and the station number is in doubt")
    if _cannot_start(groups) or _is_a_fragment(groups, shift, blocks):
        raise UnreadableError("it does not start as a report does")
    return shift


def read_ship(text: str, today: date) -> Report:
    report = Report("SHIP")
    groups = _taken_apart(text.split(), report)
    if len(groups) < 5 or not re.fullmatch(r"[A-Z0-9]{3,9}", groups[0]):
        raise UnreadableError("there is no call sign with groups after it")
    sign, time, latitude, longitude = groups[:4]
    hour = read_hour(time, today)
    if not latitude.startswith("99") and not (
        hour.time and _LONGITUDE(longitude) and starts_report(["01001", *groups[4:]])
    ):
        raise UnreadableError("the call sign is not followed by a time and a position")
    report.station = sign
    report.take(sign, "call sign", {"call_sign": sign})
    if hour.time:
        report.take(time, "day, hour and unit of wind speed", _INSTRUMENTS[hour.wind_code])
    else:
        report.refuse(time)
    shift = _shift(groups[4:])
    if shift is None and groups[4][0] in "678" and not any(map(TEMPERATURE, groups[6:7])):
        shift = 2  # No ship has such an iR, so this is the wind, and a group before it is lost.
    # If a group is lost, it may be the longitude, and the next group may look like one.
    in_doubt = shift == 2 and INDICATORS(longitude) and WIND(groups[4])
    if _LATITUDE(latitude) and _LONGITUDE(longitude) and not in_doubt:
        north, east = int(latitude[2:]) / 10, int(longitude[1:]) / 10
        position = {
            "latitude": -north if longitude[0] in "35" else north,
            "longitude": -east if longitude[0] in "57" else east,
        }
        report.take(f"{latitude} {longitude}", "position", position)
    else:
        report.refuse(f"{latitude} {longitude}", SHIFTED if in_doubt else NOT_UNDERSTOOD)
    Sections(report, hour, None).read(groups[4:], shift)
    report.identity = text
    return report


def _taken_apart(groups: list[str], report: Report) -> list[str]:
    """The groups, with those that have lost the blank between them put right."""
    if max(map(len, groups)) < 8:
        return groups
    apart: list[str] = []
    for group in groups:
        if match := _RUN_TOGETHER(group):
            report.note(group, "read as two groups")
        apart += filter(None, match.groups()) if match else [group]
    return apart


def _repeated_group(groups: list[str], hour: Hour) -> int | None:
    """The place of a first group that is sent twice. A station number may also just equal its neighbour."""
    for at, twin in ((0, hour.group), *enumerate(groups[1:4])):
        if groups[at] == twin and starts_report(groups[:at] + groups[at + 1 :]) and _shift(groups[1:]):
            return at
    return None


def _shift(groups: list[str]) -> int | None:
    """None if the two fixed groups are in their places. Otherwise, where groups can be trusted again."""
    if len(groups) > 2 and TEMPERATURE(groups[2]):
        if len(groups) == 3 or not TEMPERATURE(groups[3]) or groups[2] == groups[3]:
            return None
        return 4  # Of two temperatures, the first may be the wind, or the second a damaged dewpoint.
    if len(groups) > 2 and groups[1].endswith("99") and HIGH_SPEED(groups[2]):
        return None
    for place in (3, 4):
        if place < len(groups) and TEMPERATURE(groups[place]):
            if any(group in MARKS or group.startswith("222") for group in groups[2:place]):
                break
            in_place = INDICATORS(groups[0]) and WIND(groups[1]) and all(map(_is_no_wind, groups[2:place]))
            return None if in_place else place
    if len(groups) > 1 and TEMPERATURE(groups[1]):
        # This is the temperature if an earlier group is lost, and the wind if the temperature is lost.
        is_damaged = len(groups) > 2 and not FIGURES(groups[2]) and groups[2] not in MARKS
        return None if is_damaged or (len(groups) > 2 and groups[2][0] == "1") else 2
    if len(groups) > 2 and TEMPERATURE(groups[0]) and groups[1][:2] in ("20", "21", "29"):
        return 1 if groups[2][:2] in ("30", "38", "39", "40", "49") else None
    return None


def _is_no_wind(group: str) -> bool:
    return group in EMPTY_GROUPS or not WIND(group)


def _cannot_start(groups: list[str]) -> bool:
    """Whether the groups after the first contradict the start of a report, whatever its block is.

    A stray "=" leaves the end of a report by itself, and its first group may look like any station number.
    """
    has_temperature = any(map(TEMPERATURE, groups[3:5]))
    if groups[1].startswith("222") and (groups[2][0] == "0" or not has_temperature):
        return True  # This is section 2. As iRixhVV it would give a low cloud base to a clear sky.
    if has_temperature:
        return False
    if TEMPERATURE(groups[2]):  # The station number or the next group is lost. A land station does not move.
        return any(map(_UNDER_WAY, groups[4:]))
    if groups[1][0] in "678" and not "20" <= groups[0] < "40":  # Only Russia's stations have such an iR.
        return True
    strange = [each for each in groups[3:6] if FIGURES(each) and GROUPS_1[each][1] is NOT_UNDERSTOOD]
    return len(strange) > 1 and not any(each in MARKS or each.startswith("222") for each in groups[3:5])


def _is_a_fragment(groups: list[str], shift: int | None, blocks: Collection[str]) -> bool:
    """Whether these are rather the last groups of a report that has been cut in two."""
    if groups[1] in MARKS or groups[2] in ("333", "555"):
        return True
    if len(groups) > 3 and (TEMPERATURE(groups[3]) or HIGH_SPEED(groups[3])) and WIND(groups[2]):
        return False
    if groups[0][:2] in blocks:
        return not INDICATORS(groups[1]) and shift is None and not any(map(TEMPERATURE, groups[3:5]))
    is_damaged = any(not FIGURES(group) and group not in MARKS for group in groups[1:4])
    if shift is not None or is_damaged:
        return bool(blocks) and not is_damaged
    if len(groups) > 3 and TEMPERATURE(groups[3]):
        return not INDICATORS(groups[1])
    return bool(blocks) or not (INDICATORS(groups[1]) and WIND(groups[2]))


def _may_be_no_station(groups: list[str], shift: int, blocks: Container[str]) -> bool:
    if shift < 3:
        moved_up = shift == 1 or (INDICATORS(groups[0]) and WIND(groups[1]))
        return bool(moved_up) and groups[0][:2] not in blocks
    if not starts_report(groups[shift - 2 :]):
        return False
    return groups[0][:2] not in blocks or groups[shift - 2][:2] in blocks
