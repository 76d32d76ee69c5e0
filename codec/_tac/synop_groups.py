"""The groups of SYNOP (FM 12) and SHIP (FM 13), as tables.

A reader gets the parts that its pattern captures, and gives values in BUFR's units, by the rules B/C1 and
B/C10. It raises `ValueError` for figures that the code does not allow. A number of four figures in a comment
is that of a code table in the Manual on Codes.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from codec._tac.report import (
    NOT_UNDERSTOOD,
    NOTHING,
    OBSCURED,
    TRACE,
    ZERO_CELSIUS,
    Fields,
    Known,
    Reading,
    pressure_tendency,
)

# 1600 and 4377. A figure that stands for a range gives the lower bound of the range.
CLOUD_BASES = dict(zip("0123456789", (0, 50, 100, 200, 300, 600, 1000, 1500, 2000, 2500), strict=True))
VISIBILITIES = {
    **{f"{code:02d}": code * 100 for code in range(51)},
    **{f"{code}": (code - 50) * 1000 for code in range(56, 81)},
    **{f"{code}": (code - 74) * 5000 for code in range(81, 89)},
    "89": 70000,
    **{f"9{code}": m for code, m in enumerate((0, 50, 200, 500, 1000, 2000, 4000, 10000, 20000, 50000))},
}
# 1677
LAYER_BASES = {
    **{f"{code:02d}": code * 30 for code in range(51)},
    **{f"{code}": (code - 50) * 300 for code in range(56, 81)},
    **{f"{code}": (code - 74) * 1500 for code in range(81, 89)},
    "89": 21000,
    **{f"9{code}": metres for code, metres in CLOUD_BASES.items()},
}
# 2700, in per cent
COVERS = dict(zip("0123456789", (0, 13, 25, 38, 50, 63, 75, 88, 100, 113), strict=True))
# 4019
RAIN_HOURS = dict(zip("123456789", (6, 12, 18, 24, 1, 2, 3, 9, 15), strict=True))
# 0700
BEARINGS = {str(code): code * 45 for code in range(1, 9)}
# 4451, in m/s
SHIP_SPEEDS = dict(zip("0123456789", (0, 1, 4, 7, 9, 12, 14, 17, 19, 21), strict=True))
# 1004
CLOUD_ELEVATIONS = dict(zip("123456789", (45, 30, 20, 15, 12, 9, 7, 6, 5), strict=True))
# 0264: the level in Pa, and the lowest height that its three figures can stand for
STANDARD_LEVELS = {
    "1": (100000, 0),
    "2": (92500, 200),
    "5": (50000, 5000),
    "7": (70000, 2350),
    "8": (85000, 950),
}
# 3850, as 002038
SEA_METHODS = (0, 1, 2, 14)
# 3855: the sign, and 002039
WET_BULBS = {"0": ("0", 0), "1": ("1", 0), "2": ("1", 1), "5": ("0", 2), "6": ("1", 2), "7": ("1", 3)}
# 1751, as the flags of 020033
ICING_CAUSES = {"1": 8, "2": 4, "3": 12, "4": 2, "5": 10}
# 2061: the groups that may follow a duration of sunshine, with their signs
RADIATION_GROUPS = {
    "0": ("net", 1),
    "1": ("net", -1),
    "2": ("global", 1),
    "3": ("diffuse", 1),
    "4": ("long_wave", 1),
    "5": ("long_wave", -1),
    "6": ("short_wave", 1),
}
ANNOUNCED_RADIATION = {
    "55407": "short_wave_1h",
    "55408": "direct_1h",
    "55507": "short_wave_24h",
    "55508": "direct_24h",
}


FIGURES = re.compile(r"[\d/]{5}").fullmatch
HIGH_SPEED = re.compile(r"00\d{3}").fullmatch
EMPTY_GROUPS = ("/////", "00///")

# These kinds of group have no rank in the rising order of first figures.
EMPTY, RADIATION, GUST_PART = "empty", "radiation", "speed of the gust before"
UNRANKED = (NOT_UNDERSTOOD, EMPTY, RADIATION, GUST_PART)


class Group(NamedTuple):
    """One kind of group: its pattern, its name for people, and its reader."""

    pattern: re.Pattern[str]
    kind: str
    read: Callable[..., Fields]


Section = dict[str, list[Group]]
"""The groups of a section, by their first figure."""


def _section(*rows: tuple[str, str, Callable[..., Fields]]) -> Section:
    """In a pattern, "x" is a figure or a slash."""
    section: Section = {}
    for pattern, kind, read in rows:
        section.setdefault(pattern[0], []).append(
            Group(re.compile(pattern.replace("x", r"[\d/]")), kind, read)
        )
    return section


def _read_group(section: Section, group: str) -> Reading:
    for pattern, kind, read in section.get(group[0], ()):
        if match := pattern.fullmatch(group):
            try:
                return group, kind, read(*match.groups())
            except ValueError:
                break
    return group, EMPTY if group in EMPTY_GROUPS or not group.strip("/") else NOT_UNDERSTOOD, NOTHING


def speed_in(unit: float | None, speed: int | None) -> float | None:
    """In m/s. A calm needs no unit."""
    return unit and speed * unit if speed else speed


def number(figures: str, factor: float = 1) -> float | None:
    return None if "/" in figures else int(figures) * factor


def figure(text: str, plus: int = 0) -> int | None:
    return None if "/" in text else int(text) + plus


def _kelvin(sign: str, tenths: str) -> float | None:
    if sign == "/" or "/" in tenths[:2]:
        return None
    celsius = int(tenths.replace("/", "0")) / 10  # A slash for the tenths means whole degrees.
    return ZERO_CELSIUS + (celsius if sign == "0" else -celsius)


def _temperature(name: str, sign: str, tenths: str) -> Fields:
    return {name: _kelvin(sign, tenths)}


def _pressure(name: str, tenths: str) -> Fields:
    return NOTHING if "/" in tenths else {name: int(tenths) * 10 + (100000 if tenths[0] == "0" else 0)}


def _geopotential(level: str, metres: str) -> Fields:
    pressure, lowest = STANDARD_LEVELS[level]
    if "/" in metres:
        return {"standard_level": pressure}
    if level == "1" and metres >= "500":
        raise ValueError("the code does not say how a height below sea level is written")
    if level == "8" and "800" <= metres < "950":
        raise ValueError("neither thousand gives a likely height")
    return {"standard_level": pressure, "geopotential": lowest + (int(metres) - lowest) % 1000}


def _rain(name: str, amount: str, period: str) -> Fields:
    if "/" in amount:
        return NOTHING
    code, hours = int(amount), RAIN_HOURS.get(period)
    millimetres = code if code < 990 else TRACE if code == 990 else (code - 990) / 10
    return {f"{name}_period": hours and -hours, name: millimetres}


def _weather(present: str, first: str, second: str) -> Fields:
    return {"weather": figure(present), "past_weather_1": figure(first), "past_weather_2": figure(second)}


def _cloud(amount: str, low: str, middle: str, high: str) -> Fields:
    if amount == low == middle == high == "/":
        return NOTHING
    if figure(amount) == OBSCURED:
        significance: int | None = 5
    elif low != "0":
        significance = None if low == "/" else 7
    else:
        significance = None if middle == "/" else 0 if middle == "0" else 8
    return {
        "cloud_significance": significance,
        "cloud_amount": figure(amount),
        # A slash means that the clouds of that level cannot be seen, which has figures of its own in 020012.
        "low_cloud": figure(low, 30) or 62,
        "middle_cloud": figure(middle, 20) or 61,
        "high_cloud": figure(high, 10) or 60,
    }


def _actual_time(hour: str, minute: str) -> Fields:
    return NOTHING if "/" in hour + minute else {"hour": int(hour), "minute": int(minute)}


SECTION_1 = _section(
    ("1([01/])(xxx)", "air temperature", partial(_temperature, "temperature")),
    ("2([01/])(xxx)", "dewpoint", partial(_temperature, "dewpoint")),
    ("29(100|[0/]xx)", "relative humidity", lambda percent: {"humidity": figure(percent)}),
    ("3([05-9/]xxx)", "station pressure", partial(_pressure, "pressure")),
    ("4([09/]xxx)", "sea-level pressure", partial(_pressure, "sea_level_pressure")),
    ("4([12578])(xxx)", "height of a standard level", _geopotential),
    ("5([0-8/])(xxx)", "pressure tendency", pressure_tendency),
    ("6(xxx)(x)", "precipitation", partial(_rain, "rain_1")),
    ("7(xx)(x)(x)", "present and past weather", _weather),
    ("8(x)(x)(x)(x)", "cloud", _cloud),
    (r"9([01]\d|2[0-3]|//)([0-5]\d|//)", "actual time", _actual_time),
)


def motion(course: str, speed: str) -> Fields:
    return {"course": 0 if course == "0" else BEARINGS.get(course), "ship_speed": SHIP_SPEEDS.get(speed)}


def _sea_temperature(method: str, tenths: str) -> Fields:
    if method == "/":
        return NOTHING
    kind, sign = divmod(int(method), 2)
    return {"sea_method": SEA_METHODS[kind], "sea_temperature": _kelvin(str(sign), tenths)}


def _waves(name: str, seconds: str, half_metres: str) -> Fields:
    period = None if seconds == "99" else figure(seconds)  # 99 is a confused sea.
    return {f"{name}_period": period, f"{name}_height": number(half_metres, 0.5)}


def _swell_directions(first: str, second: str) -> Fields:
    one, two = (None if tens == "99" else number(tens, 10) for tens in (first, second))
    return {"swell_1_direction": one, "swell_2_direction": two}


def _icing(cause: str, centimetres: str, rate: str) -> Fields:
    thickness = number(centimetres, 0.01)
    return {"icing_cause": ICING_CAUSES.get(cause), "icing_thickness": thickness, "icing_rate": figure(rate)}


def _wet_bulb(code: str, tenths: str) -> Fields:
    if code == "/":
        return NOTHING
    sign, method = WET_BULBS[code]
    return {"wet_bulb_method": method, "wet_bulb": _kelvin(sign, tenths)}


def sea_ice(group: str) -> Fields:
    concentration, development, land_ice, edge, situation = tuple(group)
    return {
        "ice_concentration": figure(concentration),
        "ice_development": figure(development),
        "land_ice": figure(land_ice),
        "ice_edge": BEARINGS.get(edge),
        "ice_situation": figure(situation),
    }


DIRECTION = r"[0-2]\d|3[0-6]|99|//"

SECTION_2 = _section(
    ("0([0-7/])(xxx)", "sea temperature", _sea_temperature),
    ("1(xx)(xx)", "measured waves", partial(_waves, "wave")),
    ("2(xx)(xx)", "wind waves", partial(_waves, "wind_wave")),
    (f"3({DIRECTION})({DIRECTION})", "directions of swell", _swell_directions),
    ("4(xx)(xx)", "first swell", partial(_waves, "swell_1")),
    ("5(xx)(xx)", "second swell", partial(_waves, "swell_2")),
    ("6([1-5/])(xx)([0-4/])", "ice accretion", _icing),
    (
        "7[0/](xxx)",
        "measured wave height",
        lambda dm: NOTHING if "/" in dm else {"wave_height": int(dm) / 10},
    ),
    ("8([012567/])(xxx)", "wet-bulb temperature", _wet_bulb),
)


def _ground(state: str, sign: str, degrees: str) -> Fields:
    return {"ground": figure(state), "ground_minimum": _kelvin(sign, degrees + "0") if sign in "01" else None}


def _snow(state: str, centimetres: str) -> Fields:
    # 997 is less than half a centimetre, 998 a cover with gaps, and 999 a depth that cannot be measured.
    depth = {"997": -0.01, "998": -0.02, "999": None}.get(centimetres, number(centimetres, 0.01))
    return {"snow_depth": depth} if state == "/" else {"ground": int(state) + 10, "snow_depth": depth}


def _evaporation(tenths: str, instrument: str) -> Fields:
    return {"evaporation": number(tenths, 0.1), "evaporation_instrument": figure(instrument)}


def _temperature_change(hours: str, sign: str, amount: str) -> Fields:
    if "/" in hours + sign + amount:
        return NOTHING
    degrees = int(amount) + (10 if amount < "5" else 0)  # 0822
    return {"temperature_change_end": -int(hours), "temperature_change": -degrees if sign == "1" else degrees}


def _drift(low: str, middle: str, high: str) -> Fields:
    return {
        "low_drift": BEARINGS.get(low),
        "middle_drift": BEARINGS.get(middle),
        "high_drift": BEARINGS.get(high),
    }


def _cloud_direction(genus: str, bearing: str, elevation: str) -> Fields:
    angle = CLOUD_ELEVATIONS.get(elevation)
    return {"cloud_genus": figure(genus), "cloud_bearing": BEARINGS.get(bearing), "cloud_elevation": angle}


def _layer(amount: str, genus: str, base: str) -> Fields:
    return {"layers": (None, figure(amount), figure(genus), LAYER_BASES.get(base))}


def _rain_24h(tenths: str) -> Fields:
    return {"rain_24h": TRACE if tenths == "9999" else number(tenths, 0.1)}


def _nothing() -> Fields:
    return NOTHING


REGIONAL = "regional, not read"
SUNSHINE = "sunshine"
RADIATION_FOLLOWS = "kind of radiation in the next group"
SUPPLEMENTARY = "supplementary, not read"

SECTION_3 = _section(
    ("0....", REGIONAL, _nothing),
    ("1([01/])(xxx)", "highest temperature", partial(_temperature, "maximum")),
    ("2([01/])(xxx)", "lowest temperature", partial(_temperature, "minimum")),
    ("3(x)(x)(xx)", "state of the ground", _ground),
    ("4(x)(xxx)", "snow", _snow),
    ("5([0-3/]xx)(x)", "evaporation", _evaporation),
    ("54([0-5/])([01/])(x)", "change of temperature", _temperature_change),
    (r"55([01]\d\d|2[0-3]\d|240|[0-2/]//)", SUNSHINE, lambda tenths: {"sunshine_24h": number(tenths, 6)}),
    (r"553(0\d|10|//)", SUNSHINE, lambda tenths: {"sunshine_1h": number(tenths, 6)}),
    ("55[45]0[78]", RADIATION_FOLLOWS, _nothing),
    ("56(x)(x)(x)", "drift of the clouds", _drift),
    ("57(x)(x)(x)", "direction and elevation of a cloud", _cloud_direction),
    ("58(xxx)", "rise of pressure in 24 hours", lambda tenths: {"change_24h": number(tenths, 10)}),
    ("59(xxx)", "fall of pressure in 24 hours", lambda tenths: {"change_24h": number(tenths, -10)}),
    ("6(xxx)(x)", "precipitation", partial(_rain, "rain_2")),
    ("7(xxxx)", "precipitation in 24 hours", _rain_24h),
    ("8(x)(x)(xx)", "cloud layer", _layer),
    ("9xxxx", SUPPLEMENTARY, _nothing),
)

GROUPS_1, GROUPS_2, GROUPS_3 = (
    Known(partial(_read_group, each)) for each in (SECTION_1, SECTION_2, SECTION_3)
)
