"""The settled table as little_r, the fixed-width text that WRF and MET read."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import atan2, degrees, hypot, isnan
from typing import IO, NamedTuple

from codec._kernel import Rows
from codec._reports.report import Report

MISSING, END = -888888, -777777
PLATFORMS = {
    "land": "FM-12 SYNOP",
    "ship": "FM-13 SHIP",
    "buoy": "FM-18 BUOY",
    "sounding": "FM-35 TEMP",
    "profiler": "FM-132 PROFL",
    "aircraft": "FM-97 AMDAR",
    "satellite_wind": "FM-88 SATOB",
}
"""The kinds that little_r has a place for."""
SURFACE_KINDS = ("land", "ship", "buoy")
# The variables of a level's line, after its pressure and height. The last, a thickness, is missing.
LEVEL_VARIABLES = (
    *("air_temperature", "dew_point_temperature", "wind_speed", "wind_from_direction"),
    *("eastward_wind", "northward_wind", "relative_humidity"),
)
HOUR = 3600
NEAR_GROUND = 1
"""In m: a thermometer below this does not measure the air at screen level."""
NEAR_SECONDS = 600
"""A surface value may be this far from the time of its report."""
BRIEF_SECONDS = HOUR
"""A mean over no more than this stands for the moment."""

PAIR = "%13.5f      0"
HEADER = (
    "%20.5f%20.5f%-40.40s%-40.40s%-40.40s%-40.40s%20.5f"
    + "%10d" * 5
    + "%10s" * 3
    + "%10d%10d%20s"
    + PAIR * 13
)
LEVEL = PAIR * 10
LAST_LEVEL = LEVEL % (END, END, *[MISSING] * 8)


class Value(NamedTuple):
    """The columns of a row that little_r needs. A null number is NaN, and a null time or period is 0."""

    time: int
    period: int
    latitude: float
    longitude: float
    elevation: float
    pressure: float
    height: float
    sensor_height: float
    variable: str
    statistic: str
    value: float


Level = dict[str, float]


def write_little_r(batches: Iterable[Rows], file: IO[bytes]) -> int:
    """Returns the number of reports that were left out for lack of a time or a position."""
    sequence = left_out = 0
    for rows in batches:
        for report, values in _reports(rows):
            place = report.latitude, report.longitude
            if None in place:  # A report that was merged from text may have it in its rows alone.
                place = next(
                    ((each.latitude, each.longitude) for each in values if not isnan(each.latitude)), place
                )
            if report.time is None or None in place:
                left_out += 1
                continue
            for part, ground, levels in _parts(
                report._replace(latitude=place[0], longitude=place[1]), values
            ):
                if levels or any(each != MISSING for each in ground):
                    sequence += 1
                    file.write(_text(part, values, ground, levels, sequence).encode("ascii", "replace"))
    return left_out


def _reports(rows: Rows) -> Iterator[tuple[Report, list[Value]]]:
    """Each report with its values. A flagged value other than a trace is left out."""
    columns = rows.columns()

    def listed(name: str) -> Sequence[object]:
        _, values, words = columns[name]
        view = memoryview(values).cast("q" if name == "time" else "i" if words or name == "period" else "d")
        return list(map(list(words).__getitem__, view)) if words else view  # type: ignore[arg-type]

    cells, flags = [listed(name) for name in Value._fields], listed("flag")  # A null flag reads as the first.
    starts = rows.reports
    for (start, report), (end, _) in zip(starts, [*starts[1:], (len(rows), None)], strict=True):
        made = map(Value._make, zip(*[column[start:end] for column in cells], strict=True))
        if values := [each for each, flag in zip(made, flags[start:end], strict=True) if flag == "trace"]:
            yield report, values


def _parts(report: Report, values: list[Value]) -> Iterator[tuple[Report, list[float], list[Level]]]:
    """The little_r reports that one report makes, each with the 13 values of its header and its levels."""
    ground = [float(MISSING)] * 13
    if report.kind in SURFACE_KINDS:
        yield report, *_surface(report, values)
    elif report.kind != "aircraft":
        yield report, ground, _levels(values)
    else:  # An ascent may be one subset, with a time and a position for each level.
        points: defaultdict[tuple[int, float, float], list[Value]] = defaultdict(list)
        for each in values:
            if each.time and not isnan(each.latitude):
                points[each.time // 1000000, each.latitude, each.longitude].append(each)
        for (when, latitude, longitude), held in points.items():
            yield report._replace(time=when, latitude=latitude, longitude=longitude), ground, _levels(held)


def _surface(report: Report, values: list[Value]) -> tuple[list[float], list[Level]]:
    now: Level = {}
    over: dict[tuple[str, str, float], float] = {}

    def distance(value: Value) -> float:
        return abs(value.time / 1e6 - (report.time or 0))

    for each in sorted(values, key=distance)[::-1]:  # The nearest value stays, or else the first.
        is_at_ground = each.sensor_height < NEAR_GROUND and each.variable in LEVEL_VARIABLES
        if is_at_ground or distance(each) > NEAR_SECONDS:
            continue
        over[each.variable, each.statistic, each.period / HOUR] = each.value
        if each.statistic in ("point", "mean") and each.period <= BRIEF_SECONDS:
            now[each.variable] = each.value

    def extreme(statistic: str) -> float:
        return over.get(
            ("air_temperature", statistic, 24), over.get(("air_temperature", statistic, 12), MISSING)
        )

    def change(hours: int) -> float:
        rate = over.get(("tendency_of_air_pressure", "mean", hours))
        return MISSING if rate is None else rate * hours * HOUR

    cloud, pressure = now.get("cloud_area_fraction"), now.get("surface_air_pressure", MISSING)
    ground = [
        *(now.get("air_pressure_at_mean_sea_level", MISSING), MISSING, MISSING),
        *(now.get("sea_surface_temperature", MISSING), pressure),
        over.get(("precipitation_amount", "sum", 6), MISSING),
        *(extreme("maximum"), extreme("minimum"), MISSING, change(3), change(24)),
        *(MISSING if cloud is None else _oktas(cloud), MISSING),
    ]
    if now.keys().isdisjoint(LEVEL_VARIABLES) and all(each == MISSING for each in ground):
        return ground, []
    # OBSGRID discards a surface report whose height is not its elevation.
    return ground, [{**now, "pressure": pressure, "height": _elevation(report, values)}]


def _oktas(percent: float) -> float:
    """Any cloud is at least one okta, and any gap leaves at most seven."""
    return round(percent / 12.5) if percent in (0, 100) else min(max(round(percent / 12.5), 1), 7)


def _levels(values: list[Value]) -> list[Level]:
    """The levels from the ground up: those with a pressure, and then those with only a height."""
    levels: dict[tuple[int, float], Level] = {}
    for each in values:
        has_pressure, has_height = not isnan(each.pressure), not isnan(each.height)
        if has_pressure or has_height:
            level = levels.setdefault((0, -each.pressure) if has_pressure else (1, each.height), {})
            level.setdefault(each.variable, each.value)
            if has_pressure:
                level["pressure"] = each.pressure
            if has_height and each.variable == "geopotential_height":
                level["height"] = each.height
            elif has_height:
                level.setdefault("height", each.height)
    return [levels[key] for key in sorted(levels)]


def _elevation(report: Report, values: list[Value]) -> float:
    known = next((each.elevation for each in values if not isnan(each.elevation)), None)
    return known if known is not None else 0 if report.kind in ("ship", "buoy") else MISSING


def _platform(report: Report, levels: list[Level]) -> str:
    name = report.platform or ""
    if report.kind == "land" and len(name) == 4 and name[0].isalpha() and report.is_fixed:
        return "FM-15 METAR"
    if report.kind == "sounding" and not any("air_temperature" in level for level in levels):
        return "FM-32 PILOT"
    return PLATFORMS[report.kind]


def _text(
    report: Report, values: list[Value], ground: list[float], levels: list[Level], sequence: int
) -> str:
    name = "".join(char if char.isprintable() else "?" for char in report.platform or "UNKNOWN")
    header = HEADER % (
        *(report.latitude, report.longitude, name, name, _platform(report, levels), "GTS"),
        _elevation(report, values),
        # MET takes the count of valid fields for the number of levels.
        *(len(levels), 0, 0, sequence, 0),
        *("F" if report.kind in SURFACE_KINDS else "T", "F", "F", MISSING, MISSING),
        time.strftime("%Y%m%d%H%M%S", time.gmtime(report.time)),
        *ground,
    )
    return "\n".join((header, *map(_line, levels), LAST_LEVEL, f"{len(levels):7d}{0:7d}{0:7d}\n"))


def _line(level: Level) -> str:
    if "wind_speed" not in level and "eastward_wind" in level and "northward_wind" in level:
        east, north = (
            level["eastward_wind"],
            level["northward_wind"],
        )  # The readers start from speed and direction.
        level["wind_speed"] = speed = hypot(east, north)
        level["wind_from_direction"] = (degrees(atan2(east, north)) + 180) if speed else 0
    return LEVEL % (*[level.get(name, MISSING) for name in ("pressure", "height", *LEVEL_VARIABLES)], MISSING)
