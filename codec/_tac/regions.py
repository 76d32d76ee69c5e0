"""What a SYNOP leaves to regional and national practice, by the number of the station."""

from bisect import bisect_right

ANTARCTICA = 7
# The first station number of each stretch, and its WMO region.
_STRETCHES = {
    0: 6,
    20000: 2,
    20100: 6,
    20200: 2,
    22000: 6,
    23000: 2,
    26000: 6,
    28000: 2,
    33000: 6,
    35000: 2,
    37000: 6,
    38000: 2,
    40000: 6,
    40350: 2,
    48600: 5,
    48800: 2,
    60000: 1,
    70000: 4,
    80000: 3,
    89000: ANTARCTICA,
    90000: 5,
}
_STARTS = list(_STRETCHES)
_CHINA = range(50000, 60000)
_AUSTRALIA = range(94000, 96000)
_INDIA_AND_SRI_LANKA = range(42000, 44000)
_BANGLADESH = range(41850, 42000)
_SAUDI_ARABIA = (range(40350, 40550), range(41000, 41150))

# The hours that an extreme covers, by region and by the hour of the report. At 12 UTC, Region IV gives the
# highest temperature of the last calendar day, whose ends depend on the station's time zone.
_EXTREME_HOURS = {
    "maximum": {
        1: {18: 12},
        2: {0: 12, 6: 12, 12: 12, 18: 12},
        3: {0: 12},
        4: {0: 12, 6: 24, 18: 12},
        5: {12: 24},
        6: {6: 12, 18: 12},
        ANTARCTICA: {0: 12, 12: 12},
    },
    "minimum": {
        1: {6: 12},
        2: {0: 12, 6: 12, 12: 12, 18: 12},
        3: {12: 12},
        4: {0: 18, 6: 24, 12: 12, 18: 24},
        5: {0: 24},
        6: {6: 12, 18: 12},
        ANTARCTICA: {0: 12, 12: 12},
    },
}


def region_of(station: int) -> int:
    return _STRETCHES[_STARTS[bisect_right(_STARTS, station) - 1]]


def extreme_hours(extreme: str, station: int, hour: int) -> int | None:
    """The period of the "maximum" or "minimum" temperature, if the station's region fixes one."""
    if station in _CHINA or station in _AUSTRALIA:  # These keep days of their own.
        return None
    return _EXTREME_HOURS[extreme][region_of(station)].get(hour)


def rain_hours(station: int, hour: int) -> int | None:
    """The period of a precipitation group that states none."""
    if station in _INDIA_AND_SRI_LANKA:
        return (hour - 3) % 24 or 24
    if station in _BANGLADESH:
        return 3
    return 12 if hour % 12 == 0 and any(station in each for each in _SAUDI_ARABIA) else None


def reports_ground(station: int) -> bool:
    """Whether the group 3Ejjj gives the state of the ground. Other countries use it in ways of their own."""
    return station < 40350 or region_of(station) in (3, 4)


def reports_ground_minimum(station: int) -> bool:
    """Whether that group ends in the lowest temperature over grass in the night."""
    return station < 20000
