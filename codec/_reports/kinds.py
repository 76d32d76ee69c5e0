"""The kind of observation that a message holds.

The data category gives the family. The template decides the rest, since subcategories are often wrong.
"""

from collections.abc import Callable, Set
from functools import lru_cache
from typing import NamedTuple

from codec._kernel import Program
from codec._message import Message
from codec._plan import Op


class Kind(NamedTuple):
    """A kind of report, and what tells one report of that kind from another."""

    name: str
    stays: bool = False
    """A platform of this kind is a fixed station, unless it is known by a call sign."""
    has_level: bool = False
    """The whole report is made at one level."""
    by_type: "Callable[[int, int], Kind] | None" = None
    """Gives the kind of each report, if the message does not."""


LAND = Kind("land", stays=True)
SHIP = Kind("ship")
BUOY = Kind("buoy")
OCEAN_PROFILE = Kind("ocean_profile")
SOUNDING = Kind("sounding", stays=True)
PROFILER = Kind("profiler", stays=True)
AIRCRAFT = Kind("aircraft", has_level=True)
SATELLITE_WIND = Kind("satellite_wind", has_level=True)
SATELLITE = Kind("satellite", has_level=True)
CLIMATE = Kind("climate", stays=True)
OTHER = Kind("other", has_level=True)

KINDS = tuple(
    kind.name
    for kind in (
        *(LAND, SHIP, BUOY, OCEAN_PROFILE, SOUNDING, PROFILER, AIRCRAFT),
        *(SATELLITE_WIND, SATELLITE, CLIMATE, OTHER),
    )
)

# Data categories, from BUFR Table A.
LAND_SURFACE, SEA_SURFACE, UPPER_AIR, SINGLE_LEVEL, SATELLITE_SINGLE_LEVEL, CHEMISTRY, OCEAN = (
    0,
    1,
    2,
    4,
    5,
    8,
    31,
)
RADAR = 6
SATELLITE_CATEGORIES = {3, SATELLITE_SINGLE_LEVEL, 12, 21, 22, 23, 24, 101}
# Pairs of category and international subcategory, from Common Code Table C-13.
CLIMATE_SUBCATEGORIES = {(0, 20), (0, 21), (1, 20), (2, 25), (2, 26)}
PROFILER_SUBCATEGORIES = {10, 11}

KIND_OF_TEXT_FORM = {"SYNOP": LAND, "METAR": LAND, "SHIP": SHIP}

CLIMATE_TEMPLATES = {*range(307071, 307079), 308011, 308012, 308013, 309054}
SHIP_TEMPLATES = {308004, 308009, 308014, 301036, 301093}
BUOY_TEMPLATES = {308003, 308008, 308015, 308016, 315008, 315009}
CALL_SIGN, SATELLITE_NUMBER, RADIOSONDE_TYPE, WIND_METHOD, PRESSURE, WIND_SPEED = (
    1011,
    1007,
    2011,
    2023,
    7004,
    11002,
)
HEIGHT, ZENITH_DELAY = 7007, 15031
BUOY_NUMBERS = {1005, 1010, 1087}
AIRCRAFT_NUMBERS = {1006, 1008, 1110}
DEPTHS = {7062, 7065}
# The antenna, frequency and signal of a radar, and the vertical wind, which no balloon measures.
RADAR_ELEMENTS = {2101, 2106, 2121, 21030, 11006, 25020, 25021}

# PREPBUFR's report types (TYP), without the hundreds that tell a report of mass from one of wind.
NCEP_TYPES = {
    **dict.fromkeys((20, 21, 22, 32), SOUNDING),
    **dict.fromkeys((23, 24, 26, 27, 28, 29), PROFILER),
    **dict.fromkeys((30, 31, 33, 34, 35), AIRCRAFT),
    **dict.fromkeys((80, 82), SHIP),
    **dict.fromkeys((81, 87, 88, 92, 93, 95), LAND),
}
NCEP_SATELLITE_WINDS = range(240, 261)
# Surface reports with no pressure, from land or sea. 283 is a satellite's.
NCEP_WITHOUT_PRESSURE = frozenset((183, 194, 284, 294))
# PREPBUFR's dump types (T29). Automatic platforms on a coast count as buoys.
NCEP_SHIPS, NCEP_BUOYS = (522, 523), (531, 532, 534, 561, 562, 563, 564)


def _prepbufr_kind(report_type: int, dump_type: int) -> Kind:
    if report_type in NCEP_SATELLITE_WINDS:
        return SATELLITE_WIND
    kind = LAND if report_type in NCEP_WITHOUT_PRESSURE else NCEP_TYPES.get(report_type % 100, OTHER)
    if kind in (LAND, SHIP):
        return BUOY if dump_type in NCEP_BUOYS else SHIP if dump_type in NCEP_SHIPS else kind
    return kind


PREPBUFR = Kind(OTHER.name, by_type=_prepbufr_kind)


def kind_of(message: Message) -> Kind:
    return KIND_OF_TEXT_FORM.get(message.form) or _kind(
        message._program, message.category, message.subcategory
    )


@lru_cache(maxsize=1024)
def _kind(program: Program | None, category: int, subcategory: int | None) -> Kind:
    if program and {"DHR", "TYP"} <= program.plan.mnemonics.keys():
        return PREPBUFR
    steps = program.plan.steps if program else ()
    held = {step.descriptor for step in steps if step.op != Op.FAULT}
    if (category, subcategory) in CLIMATE_SUBCATEGORIES or held & CLIMATE_TEMPLATES:
        return CLIMATE
    if category in (LAND_SURFACE, SEA_SURFACE, OCEAN):
        return _surface_kind(held, category)
    if category == UPPER_AIR:
        return _upper_air_kind(held, subcategory)
    if category == SINGLE_LEVEL:
        return AIRCRAFT
    if category in SATELLITE_CATEGORIES or SATELLITE_NUMBER in held:
        is_tracked = category == SATELLITE_SINGLE_LEVEL or WIND_METHOD in held
        return SATELLITE_WIND if is_tracked and {PRESSURE, WIND_SPEED} <= held else SATELLITE
    if category == RADAR and {HEIGHT, WIND_SPEED} <= held:  # The wind profile of a weather radar.
        return PROFILER
    return SOUNDING if category == CHEMISTRY and RADIOSONDE_TYPE in held else OTHER


def _surface_kind(held: Set[int], category: int) -> Kind:
    """Some centres send ships and buoys in the category of land stations."""
    if ZENITH_DELAY in held:
        return OTHER
    if held & BUOY_TEMPLATES:
        return BUOY
    if category == OCEAN and held & DEPTHS:
        return OCEAN_PROFILE
    if held & SHIP_TEMPLATES:
        return SHIP
    if category == LAND_SURFACE:
        return LAND
    return SHIP if CALL_SIGN in held else BUOY if held & BUOY_NUMBERS else OTHER


def _upper_air_kind(held: Set[int], subcategory: int | None) -> Kind:
    if RADIOSONDE_TYPE in held:
        return SOUNDING
    if held & AIRCRAFT_NUMBERS:
        return AIRCRAFT
    return PROFILER if subcategory in PROFILER_SUBCATEGORIES or held & RADAR_ELEMENTS else SOUNDING
