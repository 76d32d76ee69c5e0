"""The part that an element plays in locating observations."""

import re

from codec._kernel import (
    AXIS_HEIGHT,
    AXIS_LATITUDE,
    AXIS_LONGITUDE,
    AXIS_PRESSURE,
    AXIS_TIME,
    DAY,
    HOUR,
    MINUTE,
    MONTH,
    ROLE_COUNT,
    ROLE_DATE,
    ROLE_DRIFT,
    ROLE_IDENTITY,
    ROLE_IGNORED,
    ROLE_INCREMENT,
    ROLE_LEVEL,
    ROLE_MEASURED,
    ROLE_NEXT_ONLY,
    ROLE_OFFSET,
    ROLE_POSITION,
    ROLE_QUALIFIER,
    SECOND,
    YEAR,
)
from codec._tables import Element, Kind

DATE_PARTS = {4001: YEAR, 4002: MONTH, 4003: DAY, 4004: HOUR, 4005: MINUTE, 4006: SECOND, 4007: SECOND}
OFFSET_UNITS = {
    **{4021 + unit: unit for unit in range(6)},
    4017: MINUTE,
    4073: DAY,
    4074: HOUR,
    4075: MINUTE,
    4086: SECOND,
}
TIME_INCREMENT_UNITS = {**{4011 + unit: unit for unit in range(6)}, 4065: MINUTE, 4066: SECOND}

ANGLES = {5001: AXIS_LATITUDE, 5002: AXIS_LATITUDE, 6001: AXIS_LONGITUDE, 6002: AXIS_LONGITUDE}
DRIFTS = {5015: AXIS_LATITUDE, 5016: AXIS_LATITUDE, 6015: AXIS_LONGITUDE, 6016: AXIS_LONGITUDE}
LEVELS = {
    7004: AXIS_PRESSURE,
    7002: AXIS_HEIGHT,
    7007: AXIS_HEIGHT,
    7009: AXIS_HEIGHT,
    7010: AXIS_HEIGHT,
    7071: AXIS_HEIGHT,
}
INCREMENTED = {
    **dict.fromkeys(TIME_INCREMENT_UNITS, AXIS_TIME),
    5011: AXIS_LATITUDE,
    5012: AXIS_LATITUDE,
    6011: AXIS_LONGITUDE,
    6012: AXIS_LONGITUDE,
    7005: AXIS_HEIGHT,
    5052: 5042,
    5053: 5043,
}
AXES = {**ANGLES, **DRIFTS, **LEVELS, **INCREMENTED}
# In climate reports, a count that comes after one of these is itself a result, like the number of wet days.
WHAT_IS_COUNTED = {8050, 8051, 8052}
COUNTS = {8020, 8022}
WET_DAYS = 4053
# These qualify only the next measured value, such as the day on which an extreme occurred.
OF_FOLLOWING_VALUE = {
    4031,
    4032,
    4051,
    4052,
    4080,
    8053,
    8080,
    8100,
    33020,
    33021,
    33041,
    33042,
    *WHAT_IS_COUNTED,
}
# NCEP's files give each subset a length and pad bits, which are no observations.
NCEP_PADDING = {63000, 63255}

_ROLES = {
    **dict.fromkeys(DATE_PARTS, ROLE_DATE),
    **dict.fromkeys(OFFSET_UNITS, ROLE_OFFSET),
    **dict.fromkeys(INCREMENTED, ROLE_INCREMENT),
    **dict.fromkeys(ANGLES, ROLE_POSITION),
    **dict.fromkeys(DRIFTS, ROLE_DRIFT),
    **dict.fromkeys(COUNTS, ROLE_COUNT),
    WET_DAYS: ROLE_MEASURED,
    **dict.fromkeys(LEVELS, ROLE_LEVEL),
}

_OVER_A_PERIOD = re.compile(
    "maximum|minimum|extreme|highest|lowest|deviation|period|duration|evapo|fresh snow|flashes"
    "|total (precip|accum|sunsh)|averaged rate|frequency group",
    re.IGNORECASE,
)
_ALSO_OVER_A_PERIOD = {10010, 10011, 10060, 20004, 20005, 20021, 20022, 26020, WET_DAYS, *COUNTS}
_HOURS_IN_TITLE = re.compile(r"(?:past|over|last) (?:(\d{1,2}) )?hours?\b|^(\d{1,2})[- ]hour", re.IGNORECASE)


def role_of(element: Element) -> int:
    code, group = element.descriptor, element.descriptor // 1000
    if group in (0, 31) or code >= 100000 or code in NCEP_PADDING:
        return ROLE_IGNORED
    if code in OF_FOLLOWING_VALUE:
        return ROLE_NEXT_ONLY
    if group > 9:
        return ROLE_MEASURED
    if group == 1:
        return ROLE_IDENTITY
    # Bare bits, or text from a local table, cannot be used in arithmetic, so they stay qualifiers.
    return (
        _ROLES.get(code, ROLE_QUALIFIER) if element.width and element.kind == Kind.NUMBER else ROLE_QUALIFIER
    )


def spans_a_period(element: Element) -> bool:
    """Whether the element is an extreme, a total or the like, which means nothing without a period."""
    if 11 <= element.descriptor // 1000 <= 14:
        return bool(_OVER_A_PERIOD.search(element.title))
    return element.descriptor in _ALSO_OVER_A_PERIOD


def own_hours(element: Element) -> int:
    """The hours in the element's own definition, as in "total precipitation past 24 hours", or 0."""
    match = _HOURS_IN_TITLE.search(element.title)
    return int(match[1] or match[2] or 1) if match else 0
