"""The part that an element plays in locating observations."""

import re

from codec._tables import Element, Kind

# Plain integers: the walk over a subset compares one for every value.
MEASURED, IGNORED, QUALIFIER, NEXT_ONLY, COUNT, IDENTITY = range(6)
DATE, OFFSET, INCREMENT, POSITION, DRIFT, LEVEL = range(6, 12)

YEAR, MONTH, DAY, HOUR, MINUTE, SECOND = range(6)
DATE_PARTS = {4001: YEAR, 4002: MONTH, 4003: DAY, 4004: HOUR, 4005: MINUTE, 4006: SECOND, 4007: SECOND}
OFFSET_UNITS = {
    **{4021 + unit: unit for unit in range(6)},
    4017: MINUTE,
    4073: DAY,
    4074: HOUR,
    4075: MINUTE,
    4086: SECOND,
}
SHORT_OFFSETS = {4073, 4074, 4075}
LONG_OFFSET = 4086
TIME_INCREMENT_UNITS = {**{4011 + unit: unit for unit in range(6)}, 4065: MINUTE, 4066: SECOND}

# A coordinate that has several descriptors is known by one of them.
TIME, LATITUDE, LONGITUDE, PRESSURE, HEIGHT = 4001, 5001, 6001, 7004, 7007
ANGLES = {5001: LATITUDE, 5002: LATITUDE, 6001: LONGITUDE, 6002: LONGITUDE}
DRIFTS = {5015: LATITUDE, 5016: LATITUDE, 6015: LONGITUDE, 6016: LONGITUDE}
LEVELS = {7004: PRESSURE, 7002: HEIGHT, 7007: HEIGHT, 7009: HEIGHT, 7010: HEIGHT, 7071: HEIGHT}
INCREMENTED = {
    **dict.fromkeys(TIME_INCREMENT_UNITS, TIME),
    5011: LATITUDE,
    5012: LATITUDE,
    6011: LONGITUDE,
    6012: LONGITUDE,
    7005: HEIGHT,
    5052: 5042,
    5053: 5043,
}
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
    **dict.fromkeys(DATE_PARTS, DATE),
    **dict.fromkeys(OFFSET_UNITS, OFFSET),
    **dict.fromkeys(INCREMENTED, INCREMENT),
    **dict.fromkeys(ANGLES, POSITION),
    **dict.fromkeys(DRIFTS, DRIFT),
    **dict.fromkeys(COUNTS, COUNT),
    WET_DAYS: MEASURED,
    **dict.fromkeys(LEVELS, LEVEL),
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
        return IGNORED
    if code in OF_FOLLOWING_VALUE:
        return NEXT_ONLY
    if group > 9:
        return MEASURED
    if group == 1:
        return IDENTITY
    # Bare bits, or text from a local table, cannot be used in arithmetic, so they stay qualifiers.
    return _ROLES.get(code, QUALIFIER) if element.width and element.kind == Kind.NUMBER else QUALIFIER


def spans_a_period(element: Element) -> bool:
    """Whether the element is an extreme, a total or the like, which means nothing without a period."""
    if 11 <= element.descriptor // 1000 <= 14:
        return bool(_OVER_A_PERIOD.search(element.title))
    return element.descriptor in _ALSO_OVER_A_PERIOD


def own_hours(element: Element) -> int:
    """The hours in the element's own definition, as in "total precipitation past 24 hours", or 0."""
    match = _HOURS_IN_TITLE.search(element.title)
    return int(match[1] or match[2] or 1) if match else 0
