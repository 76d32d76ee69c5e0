"""The templates that text reports fill, with a name for each place in them.

A template lists its places in the order of its expansion. "-" is a place that text never fills, a number is
a constant, and a name that starts with "*" is a delayed replication, whose value is a list of rows.
"""

from functools import lru_cache
from sys import intern

from codec._bufr.plan import BufrPlan
from codec._decode import BUNDLED
from codec._kernel import Program, TemplateFiller
from codec._limits import Limits
from codec._message import Message
from codec._tac.forms import TEXT_FORMS

TABLE_VERSION = 28
"""It has all that the templates need, and is old enough for any decoder in use to know it."""

_TIME = "year month day hour minute"
_PRESSURE = "pressure sea_level_pressure change_3h tendency"
_CLOUD = "cover cloud_significance cloud_amount cloud_base low_cloud middle_cloud high_cloud *layers"
_WEATHER = "weather weather_period past_weather_1 past_weather_2"
_RAIN = "- rain_1_period rain_1 rain_2_period rain_2"
_EXTREMES = "maximum_start maximum_end maximum minimum_start minimum_end minimum"
_WIND = """
    wind_instrument 2 -10 wind_direction wind_speed -
    gust_1_period gust_1_direction gust_1 gust_2_period gust_2_direction gust_2
"""

_SYNOP = f"""
    block number name station_type {_TIME} latitude longitude elevation barometer_height
    {_PRESSURE} change_24h standard_level geopotential
    - temperature dewpoint humidity - visibility - rain_24h - {_CLOUD}
    *cloud_below
    7 low_drift 8 middle_drift 9 high_drift - cloud_bearing cloud_elevation cloud_genus - -
    ground snow_depth ground_minimum
    {_WEATHER} -1 sunshine_1h -24 sunshine_24h {_RAIN} - {_EXTREMES} - {_WIND} -
    -24 evaporation_instrument evaporation
    -1 long_wave_1h short_wave_1h net_1h global_1h diffuse_1h direct_1h
    -24 long_wave_24h short_wave_24h net_24h global_24h diffuse_24h direct_24h
    temperature_change_start temperature_change_end temperature_change
"""

_SHIP = f"""
    call_sign course ship_speed station_type {_TIME} latitude longitude - -
    {_PRESSURE}
    - - temperature wet_bulb_method wet_bulb dewpoint humidity - - visibility - - rain_24h - {_CLOUD} -
    icing_thickness icing_rate icing_cause ice_concentration land_ice ice_situation ice_development ice_edge
    sea_method - sea_temperature -
    - wave_period wave_height - wind_wave_period wind_wave_height
    swell_1_direction swell_1_period swell_1_height swell_2_direction swell_2_period swell_2_height
    {_WEATHER} {_RAIN} - - {_EXTREMES} - - {_WIND}
"""

# WMO's 307051 has whole degrees Celsius, no visibility above 10 km and no place for remarks, so METAR has a
# list of its own. What belongs to a runway comes last, since a runway's designator stays in force.
_METAR = (
    ("001063 001015 008079 002001", "icao name status station_type"),
    ("301011 301012 301021 007030", f"{_TIME} latitude longitude elevation"),
    ("010052 010051 010061 010063", "qnh sea_level_pressure change_3h tendency"),
    ("012101 012103 020009 020001", "temperature dewpoint sky visibility"),
    ("103000 031001 005021 020059 005021", "*least_visibility"),
    ("307014 101000 031001 302005 008002 020002", "*weather *layers - vertical_visibility"),
    (
        "307016 013013 022043 022061 022021",
        "*recent_weather snow_depth sea_temperature sea_state wave_height",
    ),
    ("008021 004025 011001 011016 011017", "2 wind_period wind_direction wind_from wind_to"),
    ("008054 011002 008021", "wind_above wind_speed -"),
    ("004025 008054 011041 008054 004025 011046", "-10 gust_above gust - - peak_wind"),
    ("102000 031001 004024 013011", "*rain"),
    ("103000 031001 004024 004024 012111", "*maxima"),
    ("103000 031001 004024 004024 012112", "*minima"),
    ("307017 307013 307050", "*wind_shear *visual_ranges *all_runways *cleared_runways *runway_states"),
)


class Template:
    """The descriptors of one form of report, and the places that they expand to."""

    def __init__(self, descriptors: str, places: str) -> None:
        self.descriptors = [int(descriptor) for descriptor in descriptors.split()]
        self.places = tuple(map(_place, places.split()))
        self.replications = {place[1:] for place in places.split() if place.startswith("*")}


def _place(word: str) -> str | int | None:
    return (
        None
        if word == "-"
        else int(word)
        if word[-1].isdigit() and len(word) < 4
        else intern(word.lstrip("*"))
    )


TEMPLATES = {
    "SYNOP": Template("307080", _SYNOP),
    "SHIP": Template("308009", _SHIP),
    "METAR": Template(" ".join(part[0] for part in _METAR), " ".join(part[1] for part in _METAR)),
}


@lru_cache(maxsize=4)
def fillers(limits: Limits) -> dict[str, TemplateFiller]:
    """Raises `DecodeError` if the limits are too low for a template."""
    tables, found = BUNDLED.select(0, TABLE_VERSION, 0, 0, 0), {}
    for form, template in TEMPLATES.items():
        program = Program(BufrPlan(template.descriptors, tables, limits))
        found[form] = TemplateFiller(Message, program, template.places, form, TABLE_VERSION, TEXT_FORMS[form])
    return found
