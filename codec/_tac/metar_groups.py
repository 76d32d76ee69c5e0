"""The groups of METAR (FM 15) and SPECI (FM 16), and of their North American remarks, as tables.

A reader gets the parts that its pattern captures, and gives values in BUFR's units. It raises
`ValueError` for figures that the code does not allow.
"""

import re
from collections.abc import Callable

from codec._tac.report import (
    KNOT,
    NOT_UNDERSTOOD,
    NOTHING,
    TRACE,
    ZERO_CELSIUS,
    Fields,
    Known,
    Reading,
    pressure_tendency,
)

FOOT = 0.3048
MILE = 1609.344
INCH = 25.4
INCH_OF_MERCURY = 3386.39

SPEED_UNITS = {"KT": KNOT, "KTS": KNOT, "MPS": 1.0, "KMH": 1 / 3.6}
POINTS = {"NE": 45, "E": 90, "SE": 135, "S": 180, "SW": 225, "W": 270, "NW": 315, "N": 360}
CLOUD_AMOUNTS = {"FEW": 13, "SCT": 11, "BKN": 12, "OVC": 8}  # 020011
CLOUD_TYPES = {
    "CI": 0,
    "CC": 1,
    "CS": 2,
    "AC": 3,
    "AS": 4,
    "NS": 5,
    "SC": 6,
    "ST": 7,
    "CU": 8,
    "CB": 9,
    "TCU": 32,
}
SKIES = {"NSC": 1, "CAVOK": 2, "SKC": 3, "NCD": 5, "CLR": 5}  # 020009
RANGE_LIMITS = {"": 0, "P": 1, "M": 2}  # 008014, to which the least of a minute adds 3, and the greatest 6
RANGE_TENDENCIES = {"U": 0, "D": 1, "N": 2}  # 020018
DEPOSIT_DEPTHS = {**{f"{mm:02d}": mm / 1000 for mm in range(91)}, **{f"9{n}": n * 0.05 for n in range(2, 9)}}

# The parts of a report, in their order. LOOSE is a group that may stand anywhere.
LOOSE, WIND, VARIATION, VISIBILITY, LEAST_VISIBILITY, RANGE, WEATHER, CLOUD = range(8)
TEMPERATURE, PRESSURE, SUPPLEMENT, TREND, REMARKS, UNKNOWN = range(8, 14)


def _degrees(figures: str) -> int:
    if int(figures) > 360:
        raise ValueError("no such direction")
    return int(figures)


def _wind(direction: str, above: str, speed: str, gust_above: str, gust: str, unit: str) -> Fields:
    fields: dict[str, float | None] = {"wind_direction": None, "wind_speed": None}
    if "/" not in speed:
        fields["wind_speed"] = int(speed) * SPEED_UNITS[unit]
    if direction == "VRB":
        fields["wind_direction"] = 0
    elif direction != "///":
        # In BUFR, 0 with a speed is a variable wind. North is 360.
        fields["wind_direction"] = _degrees(direction) or (None if fields["wind_speed"] else 0)
    if gust.isdigit():
        fields["gust"] = int(gust) * SPEED_UNITS[unit]
    if above or gust_above:
        fields["wind_above"], fields["gust_above"] = len(above) or None, len(gust_above) or None
    return fields


def _variation(first: str, last: str) -> Fields:
    return {"wind_from": _degrees(first) or 360, "wind_to": _degrees(last) or 360}


def _metres(figures: str) -> int:
    return 10000 if figures == "9999" else int(figures)


def _miles(whole: str, numerator: str = "0", denominator: str = "1") -> Fields:
    if int(numerator) >= int(denominator):
        raise ValueError("no such fraction")
    miles = int(whole or 0) + int(numerator) / int(denominator)
    return {"visibility": miles * MILE}


def _visual_range(
    runway: str, limit: str, first: str, top_limit: str, top: str, feet: str, tendency: str
) -> Fields:
    unit = FOOT if feet else 1
    if not top:
        row = RANGE_LIMITS[limit], int(first) * unit, None, None
        return {"visual_ranges": (runway, *row, RANGE_TENDENCIES.get(tendency))}
    varying = RANGE_LIMITS[limit] + 3, int(first) * unit, RANGE_LIMITS[top_limit] + 6, int(top) * unit
    return {"visual_ranges": (runway, *varying, RANGE_TENDENCIES.get(tendency))}


def _hundreds_of_feet(figures: str) -> float | None:
    return int(figures) * 100 * FOOT if figures.isdigit() else None


def _layer(amount: str, base: str, genus: str) -> Fields:
    return {"layers": (None, CLOUD_AMOUNTS.get(amount), CLOUD_TYPES.get(genus), _hundreds_of_feet(base))}


def _whole_degrees(figures: str) -> float | None:
    if not figures[-1:].isdigit():
        return None
    return ZERO_CELSIUS + (-int(figures[1:]) if figures[0] == "M" else int(figures))


def _temperatures(air: str, dewpoint: str) -> Fields:
    return {"temperature": _whole_degrees(air), "dewpoint": _whole_degrees(dewpoint)}


def _qnh(pascals: float) -> Fields:
    if not 85000 <= pascals <= 110000:
        raise ValueError("no such pressure")
    return {"qnh": pascals}


def _sea(temperature: str, state: str, decimetres: str) -> Fields:
    return {
        "sea_temperature": _whole_degrees(temperature),
        "sea_state": int(state) if state.isdigit() else None,
        "wave_height": int(decimetres) / 10 if decimetres.isdigit() else None,
    }


def _runway_state(runway: str, deposit: str, extent: str, depth: str, friction: str) -> Fields:
    kind, share, braking = (int(each) if each.isdigit() else None for each in (deposit, extent, friction))
    return {"runway_states": (runway, kind, share, DEPOSIT_DEPTHS.get(depth), braking)}


def _nothing(*_: str) -> Fields:
    return NOTHING


_RUNWAY = r"R(\d\d[LCR]{0,2})"
_PHENOMENA = "DZ|RA|SN|SG|IC|PL|PE|GR|GS|UP|BR|FG|FU|VA|DU|SA|HZ|PY|PO|SQ|FC|SS|DS"
_WEATHER = f"(?:MI|PR|BC|DR|BL|SH|TS|FZ){{0,2}}(?:{_PHENOMENA}){{1,3}}|TS|SH"
_COLOUR = r"(?:BLACK)?(?:BLU\+?|WHT|GRN|YLO[12]?|AMB|RED)"
_STATE = r"([\d/])([\d/])([\d/]{2})([\d/]{2})"

Row = tuple[int, str, str, Callable[..., Fields]]

# The first row that fits counts.
_BODY: tuple[Row, ...] = (
    (WIND, r"(\d{3}|VRB|///)(P?)([1-2]?\d\d|0\d\d|//)(?:G(P?)(\d{2,3}|//))?(KTS?|MPS|KMH)", "wind", _wind),
    (TEMPERATURE, r"(M?\d\d|//(?=/M?\d))/(M?\d\d|//|MM?|XX|/?)", "temperature and dewpoint", _temperatures),
    (PRESSURE, r"Q(?:NH)?(\d{4}(?:\.\d)?|9\d\d)(?:HPA)?", "QNH", lambda hpa: _qnh(float(hpa) * 100)),
    (PRESSURE, r"A(\d{4})", "altimeter setting", lambda inches: _qnh(int(inches) * INCH_OF_MERCURY / 100)),
    (CLOUD, rf"(FEW|SCT|BKN|OVC)(\d{{3}}|///)({'|'.join(CLOUD_TYPES)}|///)?", "cloud layer", _layer),
    (VISIBILITY, r"(\d{4})(?:NDV)?", "visibility", lambda metres: {"visibility": _metres(metres)}),
    (VISIBILITY, r"[PM]?(\d{1,3})SM", "visibility", _miles),
    (VISIBILITY, r"M?(?:([1-9]) ?)??(\d|1[135](?=/16))/(2|4|8|16)SM", "visibility", _miles),
    (
        VISIBILITY,
        r"(\d\d?)KM",
        "visibility",
        lambda km: {"visibility": int(km) * 1000},
    ),
    (VISIBILITY, "CAVOK", "ceiling and visibility OK", lambda: {"visibility": 10000, "sky": SKIES["CAVOK"]}),
    (CLOUD, "(NSC|SKC|NCD|CLR)", "no cloud", lambda word: {"sky": SKIES[word]}),
    (LOOSE, "AUTO", "automatic station", lambda: {"station_type": 0}),
    (REMARKS, "RMKS?(?:[^A-Z].*)?", "remarks", _nothing),
    (VARIATION, r"(\d{3})V(\d{3})", "variation of the wind", _variation),
    (WEATHER, f"((?:[-+]|VC|[-+]VC)?(?:{_WEATHER}))", "weather", lambda code: {"weather": (code,)}),
    (
        TREND,
        rf"(?:NOSI?G|TEMP|BECM|INTER|PROB|GRADU|RAPID|TREND|TEND).*|(?:FM|TL|AT)\d{{4,6}}Z?|(?:{_COLOUR})+",
        "trend",
        _nothing,
    ),
    (
        LOOSE,
        r"/+(?:KT|MPS|SM|NDV)?|M{1,5}|M/M|XX/XX|[QA]/{3,4}|RE//|R[\dLCR/]*/{4}(?:FT)?/?|NSW|RTD|RR[A-X]|\$",
        "empty",
        _nothing,
    ),
    (CLOUD, r"(///)(\d{3}|///|)(CB|TCU|///)?", "cloud layer", _layer),
    (
        CLOUD,
        r"VV(\d{3}|///)",
        "vertical visibility",
        lambda feet: {"vertical_visibility": _hundreds_of_feet(feet)},
    ),
    (
        LEAST_VISIBILITY,
        r"(\d{4})([NS][EW]?|[EW])",
        "least visibility",
        lambda metres, point: {"least_visibility": (POINTS[point], _metres(metres), None)},
    ),
    (
        RANGE,
        rf"{_RUNWAY}/([PM]?)(\d{{4}})(?:V([PM]?)(\d{{4}}))?(FT)?/?([UDN]?)",
        "runway visual range",
        _visual_range,
    ),
    (
        PRESSURE,
        r"QNH(\d{4})INS",
        "altimeter setting",
        lambda inches: _qnh(int(inches) * INCH_OF_MERCURY / 100),
    ),
    (SUPPLEMENT, f"RE({_WEATHER})", "recent weather", lambda code: {"recent_weather": (code,)}),
    (SUPPLEMENT, r"WS (?:R|RWY ?)(\d\d[LCR]?)", "wind shear", lambda runway: {"wind_shear": (runway,)}),
    (SUPPLEMENT, "WS ALL RWYS?", "wind shear", lambda: {"wind_shear": ("ALL",)}),
    (SUPPLEMENT, r"W(M?\d\d|//)/(?:S([\d/])|H(\d{1,3}|/{1,3}))", "sea", _sea),
    (SUPPLEMENT, rf"{_RUNWAY}/{_STATE}", "state of a runway", _runway_state),
    (SUPPLEMENT, rf"([0-35-8]\d|99){_STATE}", "state of a runway", _runway_state),
    (
        SUPPLEMENT,
        r"R?(\d\d[LCR]?)/?CLRD[\d/]{2}",
        "cleared runway",
        lambda runway: {"cleared_runways": (runway, 0)},
    ),
    (SUPPLEMENT, r"(?:R(?:\d\d)?/+)?SNOCLO", "closed by snow", lambda: {"all_runways": [(1,)]}),
    (SUPPLEMENT, r"RF[\d/.]{4}/[\d/.]{5}|QFE[\d./]+", "national, not read", _nothing),
)
ROWS = frozenset(
    [
        "layers",
        "weather",
        "least_visibility",
        "visual_ranges",
        "recent_weather",
        "wind_shear",
        "runway_states",
        "cleared_runways",
    ]
)
"""The fields that are passes of a replication, so that their groups may come several times."""


def _tenths(sign: str, figures: str) -> float:
    return ZERO_CELSIUS + int(figures) / (-10 if sign == "1" else 10)


def _fine_temperatures(sign: str, air: str, dewpoint_sign: str, dewpoint: str) -> Fields:
    if not dewpoint:
        return {"temperature": _tenths(sign, air)}
    return {"temperature": _tenths(sign, air), "dewpoint": _tenths(dewpoint_sign, dewpoint)}


def _rain(hours: int | None, hundredths: str) -> Fields:
    return {"rain": (hours, int(hundredths) * INCH / 100 or TRACE)}


def _extremes_of_day(high_sign: str, high: str, low_sign: str, low: str) -> Fields:
    return {"maxima": (-24, 0, _tenths(high_sign, high)), "minima": (-24, 0, _tenths(low_sign, low))}


# Canada and Mexico share the first remarks with the United States, and give other groups other meanings.
NORTH_AMERICA, UNITED_STATES = range(2)
HOURLY_RAIN, PERIOD_RAIN = "precipitation since the last routine report", "precipitation in 3 or 6 hours"

_REMARKS: tuple[Row, ...] = (
    (
        NORTH_AMERICA,
        r"SLP(\d{3})",
        "sea-level pressure",
        lambda tenths: {"sea_level_pressure": int(tenths) * 10},
    ),
    (NORTH_AMERICA, r"T([01])(\d{3})(?:([01])(\d{3})|////)?", "temperatures in tenths", _fine_temperatures),
    (NORTH_AMERICA, r"5([0-8])(\d{3})", "pressure tendency", pressure_tendency),
    (UNITED_STATES, r"P(\d{4})", HOURLY_RAIN, lambda amount: _rain(-1, amount)),
    (UNITED_STATES, r"6(\d{4})", PERIOD_RAIN, lambda amount: _rain(None, amount)),
    (UNITED_STATES, r"7(\d{4})", "precipitation in 24 hours", lambda amount: _rain(-24, amount)),
    (
        UNITED_STATES,
        r"1([01])([0-6]\d\d)",
        "highest temperature",
        lambda *t: {"maxima": (-6, 0, _tenths(*t))},
    ),
    (UNITED_STATES, r"2([01])([0-6]\d\d)", "lowest temperature", lambda *t: {"minima": (-6, 0, _tenths(*t))}),
    (UNITED_STATES, r"4([01])(\d{3})([01])(\d{3})", "extremes of the day", _extremes_of_day),
    (UNITED_STATES, r"4/(\d{3})", "snow depth", lambda inches: {"snow_depth": int(inches) * INCH / 1000}),
    (
        UNITED_STATES,
        r"PK WND \d{3}(\d{2,3})/(?:\d\d){1,2}",
        "peak wind",
        lambda kt: {"peak_wind": int(kt) * KNOT},
    ),
)


def _reader(rows: tuple[Row, ...]) -> Callable[[str], tuple[int, str, Reading]]:
    """A function that gives a group's part, the name of its first value if it has any, and its reading."""
    compiled = [(re.compile(pattern).fullmatch, part, kind, read) for part, pattern, kind, read in rows]

    def read_group(group: str) -> tuple[int, str, Reading]:
        for fits, part, kind, read in compiled:
            if match := fits(group):
                try:
                    values = read(*match.groups(""))
                except ValueError:
                    break
                return part, next(iter(values), ""), (group, kind, values)
        return UNKNOWN, "", (group, NOT_UNDERSTOOD, NOTHING)

    return read_group


GROUPS = Known(_reader(_BODY))
REMARK_GROUPS = Known(_reader(_REMARKS))
