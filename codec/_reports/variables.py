"""The map from BUFR's elements to the table's variables. `ingestd tables variables` prints it.

The names are CF standard names. A new descriptor is one more line in `SOURCES`.
"""

from enum import IntEnum, IntFlag
from typing import NamedTuple

STATISTICS = ("point", "mean", "sum", "minimum", "maximum")
FLAGS = ("trace", "obscured", "variable", "patchy", "suspect", "bad", "out_of_range")
HEIGHT_KINDS = ("altitude", "geopotential", "pressure_altitude")
GRAVITY = 9.80665
KNOT, KILOMETRE_AN_HOUR, HECTOPASCAL, ZERO_CELSIUS = (1852, 3600), (10, 36), (100, 1), 273.15


class Setting(IntFlag):
    """Where a report was made. It decides which elements count, and what their level is."""

    SURFACE = 1
    UPPER_AIR = 2
    AIRCRAFT = 4
    SATELLITE_WIND = 8


SURFACE, UPPER_AIR, AIRCRAFT, SATELLITE_WIND = Setting
ALOFT = UPPER_AIR | AIRCRAFT
IN_SITU = SURFACE | ALOFT


class Sensor(IntEnum):
    """What `sensor_height` means for a variable at the surface."""

    NONE = 0
    MAST = 1
    """The height above ground or water. Values at two heights are two values."""
    GAUGE = 2
    """The height above ground or water, of a station's only such sensor."""
    BAROMETER = 3
    SEA_SURFACE = 4
    """The depth of a ship's or buoy's only such sensor."""
    WATER = 5
    SOIL = 6


class Variable(NamedTuple):
    """A variable of the table, with its one unit and the range of what is physically possible."""

    name: str
    unit: str
    low: float
    high: float
    sensor: Sensor = Sensor.NONE
    markers: tuple[tuple[float, str], ...] = ()
    """Figures that are no measurement, from the notes to Table B, each with its flag."""
    speed: str | None = None
    """For a wind direction, its speed. At the surface, a direction of 0 with some speed means variable."""
    judge: int = 0
    """An aircraft's element that says whether this variable can be trusted."""


ROLL_ANGLE_QUALITY, MOISTURE_QUALITY = 2064, 33026

VARIABLES = (
    Variable("air_temperature", "K", 150, 345, Sensor.MAST),
    Variable("dew_point_temperature", "K", 100, 320, Sensor.MAST, judge=MOISTURE_QUALITY),
    Variable("relative_humidity", "%", 0, 105, Sensor.MAST, judge=MOISTURE_QUALITY),
    Variable("humidity_mixing_ratio", "1", 0, 0.06, Sensor.MAST, judge=MOISTURE_QUALITY),
    Variable("surface_air_pressure", "Pa", 30000, 110000, Sensor.BAROMETER),
    Variable("air_pressure_at_mean_sea_level", "Pa", 85000, 110000),
    Variable("altimeter_setting", "Pa", 85000, 110000),
    Variable("tendency_of_air_pressure", "Pa s-1", -1, 1),
    Variable("geopotential_height", "m", -1500, 100000),
    Variable("wind_speed", "m s-1", 0, 200, Sensor.MAST, judge=ROLL_ANGLE_QUALITY),
    Variable("wind_from_direction", "degree", 0, 360, Sensor.MAST, (), "wind_speed", ROLL_ANGLE_QUALITY),
    Variable("wind_speed_of_gust", "m s-1", 0, 150, Sensor.MAST),
    Variable("wind_gust_from_direction", "degree", 0, 360, Sensor.MAST, speed="wind_speed_of_gust"),
    Variable("eastward_wind", "m s-1", -200, 200, Sensor.MAST, judge=ROLL_ANGLE_QUALITY),
    Variable("northward_wind", "m s-1", -200, 200, Sensor.MAST, judge=ROLL_ANGLE_QUALITY),
    Variable("upward_air_velocity", "m s-1", -80, 80),
    Variable("precipitation_amount", "kg m-2", 0, 10000, Sensor.GAUGE, ((-0.1, "trace"),)),
    Variable("surface_snow_thickness", "m", 0, 30, markers=((-0.01, "trace"), (-0.02, "patchy"))),
    Variable("cloud_area_fraction", "%", 0, 100, markers=((113, "obscured"),)),
    Variable("visibility_in_air", "m", 0, 500000, Sensor.GAUGE),
    Variable("duration_of_sunshine", "s", 0, 31 * 86400),
    Variable("soil_temperature", "K", 180, 365, Sensor.SOIL),
    Variable("sea_surface_temperature", "K", 268, 318, Sensor.SEA_SURFACE),
    Variable("sea_water_temperature", "K", 268, 318, Sensor.WATER),
    Variable("sea_water_practical_salinity", "1", 0, 50, Sensor.WATER),
    Variable("sea_surface_wave_significant_height", "m", 0, 30),
    Variable("sea_surface_wave_mean_period", "s", 0, 40),
    Variable("sea_surface_wave_period_at_variance_spectral_density_maximum", "s", 0, 40),
)


class Source(NamedTuple):
    """An element that gives a variable: value = element * scale[0] / scale[1] + offset."""

    descriptor: int
    variable: str
    settings: Setting = SURFACE
    statistic: str = "point"
    """A point value becomes a mean where the message says that it is averaged."""
    scale: tuple[float, float] = (1, 1)
    offset: float = 0
    sensor_height: float | None = None
    """The height that the element's own name states."""
    in_profile: str | None = None
    """The variable that it gives in a profile of depths."""
    mnemonic: str | None = None
    """For a local element of PREPBUFR, NCEP's name. It decides, since NCEP has changed its descriptors."""
    marker: str | None = None
    """The mnemonic of its quality marker."""


SOURCES = (
    Source(12101, "air_temperature", IN_SITU),
    Source(12001, "air_temperature", IN_SITU),
    Source(12104, "air_temperature", sensor_height=2),
    Source(12004, "air_temperature", sensor_height=2),
    Source(12023, "air_temperature", offset=ZERO_CELSIUS),
    *(Source(code, "air_temperature", statistic="maximum") for code in (12111, 12011)),
    *(Source(code, "air_temperature", statistic="minimum") for code in (12112, 12012)),
    *(
        Source(code, "air_temperature", statistic="maximum", sensor_height=2)
        for code in (12014, 12016, 12114, 12116, 12021)
    ),
    *(
        Source(code, "air_temperature", statistic="minimum", sensor_height=2)
        for code in (12015, 12017, 12115, 12117, 12022)
    ),
    Source(12103, "dew_point_temperature", IN_SITU),
    Source(12003, "dew_point_temperature", IN_SITU),
    Source(12106, "dew_point_temperature", sensor_height=2),
    Source(12006, "dew_point_temperature", sensor_height=2),
    Source(12024, "dew_point_temperature", offset=ZERO_CELSIUS),
    Source(13003, "relative_humidity", IN_SITU),
    Source(13009, "relative_humidity", IN_SITU),
    Source(13002, "humidity_mixing_ratio", IN_SITU),
    Source(10004, "surface_air_pressure"),
    Source(10051, "air_pressure_at_mean_sea_level"),
    Source(10052, "altimeter_setting"),
    Source(10061, "tendency_of_air_pressure", statistic="mean", scale=(1, 10800)),
    Source(10062, "tendency_of_air_pressure", statistic="mean", scale=(1, 86400)),
    Source(10009, "geopotential_height", SURFACE | UPPER_AIR),
    Source(7009, "geopotential_height", UPPER_AIR),
    Source(10003, "geopotential_height", SURFACE | UPPER_AIR, scale=(1, GRAVITY)),
    Source(10008, "geopotential_height", SURFACE | UPPER_AIR, scale=(1, GRAVITY)),
    Source(7003, "geopotential_height", UPPER_AIR, scale=(1, GRAVITY)),
    Source(11002, "wind_speed", IN_SITU | SATELLITE_WIND),
    Source(11012, "wind_speed", sensor_height=10),
    Source(11083, "wind_speed", IN_SITU, scale=KILOMETRE_AN_HOUR),
    Source(11084, "wind_speed", IN_SITU, scale=KNOT),
    Source(11001, "wind_from_direction", IN_SITU | SATELLITE_WIND),
    Source(11011, "wind_from_direction", sensor_height=10),
    Source(11041, "wind_speed_of_gust", statistic="maximum"),
    Source(11085, "wind_speed_of_gust", statistic="maximum", scale=KILOMETRE_AN_HOUR),
    Source(11086, "wind_speed_of_gust", statistic="maximum", scale=KNOT),
    Source(11043, "wind_gust_from_direction", statistic="maximum"),
    Source(11003, "eastward_wind", IN_SITU),
    Source(11004, "northward_wind", IN_SITU),
    Source(11006, "upward_air_velocity", ALOFT),
    *(Source(code, "precipitation_amount", statistic="sum") for code in (13011, *range(13019, 13024))),
    Source(13013, "surface_snow_thickness"),
    Source(20010, "cloud_area_fraction"),
    Source(20001, "visibility_in_air"),
    Source(20060, "visibility_in_air"),
    Source(14031, "duration_of_sunshine", statistic="sum", scale=(60, 1)),
    Source(12130, "soil_temperature"),
    Source(12030, "soil_temperature"),
    Source(22049, "sea_surface_temperature"),
    *(
        Source(code, "sea_surface_temperature", in_profile="sea_water_temperature")
        for code in (22042, 22043, 22045)
    ),
    *(Source(code, "sea_water_practical_salinity") for code in (22062, 22064, 22059)),
    Source(22070, "sea_surface_wave_significant_height"),
    Source(22021, "sea_surface_wave_significant_height"),
    Source(22074, "sea_surface_wave_mean_period"),
    Source(22011, "sea_surface_wave_mean_period"),
    Source(22071, "sea_surface_wave_period_at_variance_spectral_density_maximum"),
    Source(7245, "surface_air_pressure", scale=HECTOPASCAL, mnemonic="POB", marker="PQM"),
    Source(10243, "air_pressure_at_mean_sea_level", scale=HECTOPASCAL, mnemonic="PMO", marker="PMQ"),
    Source(10007, "geopotential_height", UPPER_AIR, mnemonic="ZOB", marker="ZQM"),
    Source(12245, "air_temperature", IN_SITU, offset=ZERO_CELSIUS, mnemonic="TOB", marker="TQM"),
    Source(12244, "dew_point_temperature", IN_SITU, offset=ZERO_CELSIUS, mnemonic="TDO", marker="QQM"),
    Source(11252, "wind_speed", IN_SITU | SATELLITE_WIND, scale=KNOT, mnemonic="FFO", marker="DFQ"),
)
# The mnemonics of the quality markers that PREPBUFR gives to WMO's own elements.
PREPBUFR_MARKERS = {11001: "DFQ", 11002: "SQM", 11003: "WQM", 11004: "WQM", 22043: "SSTQM"}

# What a quality element's figures say about a value, from their code tables.
NCEP_MARKER = 0
VERDICTS = {
    # Any quality marker of PREPBUFR. Figures 9 and 15 only say that NCEP does not use the value.
    NCEP_MARKER: {3: "suspect", **dict.fromkeys((*range(4, 9), *range(10, 15)), "bad")},
    33002: {1: "suspect"},
    33003: {1: "suspect", 2: "suspect", 3: "bad"},
    33020: {1: "suspect", 2: "suspect", 3: "bad"},
    33021: {1: "suspect"},
    33035: {2: "bad", 3: "bad", 4: "bad", 6: "suspect", 7: "suspect", 8: "bad"},
    33050: {3: "suspect", 4: "bad"},
    ROLL_ANGLE_QUALITY: {1: "bad"},
    MOISTURE_QUALITY: {**dict.fromkeys(range(1, 16), "bad"), 2: "suspect", 10: "suspect"},
}
# The same for an associated field, by its significance (031021).
FIELD_VERDICTS = {
    1: {1: "suspect"},
    2: {1: "suspect", 2: "suspect", 3: "bad"},
    5: {1: "suspect", 2: "suspect", 3: "bad"},
    6: {3: "suspect", 4: "bad"},
    8: {1: "suspect"},
}
