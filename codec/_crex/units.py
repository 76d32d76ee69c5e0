"""From the unit in which CREX writes an element to its BUFR unit, exactly."""

import re
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

from codec._descriptors import spell_crex, split
from codec._tables import Element

MAX_EXTRA_DECIMALS = 12


class Conversion(NamedTuple):
    """A change of unit: BUFR value = CREX value * factor + offset."""

    factor: Fraction
    offset: Fraction
    unit: str | None = None
    """The CREX unit, if it is not the BUFR one."""


class _Unit(NamedTuple):
    base: str
    size: Fraction
    zero: Fraction = Fraction(0)


UNCHANGED = Conversion(Fraction(1), Fraction(0))
HOUR, DAY, NAUTICAL_MILE = Fraction(3600), Fraction(86400), Fraction(1852)

# Units of Common Code Table C-6, by base unit: the code, the spellings, and the size in the base unit.
_MULTIPLES: dict[str, list[tuple[int, str, Fraction | int | str]]] = {
    "m": [
        (1, "m", 1),
        (710, "mm", "1e-3"),
        (715, "cm", "1e-2"),
        (720, "dm", "0.1"),
        (740, "km", 1000),
        (510, "ft", "0.3048"),
        (511, "in", "0.0254"),
        (200, "nautical mile", NAUTICAL_MILE),
    ],
    "s": [(3, "s", 1), (130, "min", 60), (131, "h", HOUR), (132, "d", DAY), (230, "week", 7 * DAY)],
    "kg": [(2, "kg", 1), (150, "t", 1000)],
    "Pa": [
        (32, "Pa", 1),
        (795, "N m-2", 1),
        (535, "nbar", "1e-4"),
        (523, "daPa", 10),
        (530, "hPa|mbar", 100),
        (801, "kPa", 1000),
    ],
    "Pa/s": [(800, "Pa/s|Pa s-1", 1), (520, "dPa/s", "0.1"), (531, "hPa/s", 100), (532, "hPa/h", 100 / HOUR)],
    "m/s": [
        (731, "m/s|m s-1", 1),
        (716, "cm/s|cm s-1", "1e-2"),
        (741, "km/h|km h-1", 1000 / HOUR),
        (742, "km/d", 1000 / DAY),
        (201, "kt", NAUTICAL_MILE / HOUR),
    ],
    # A millimetre of water is a kilogram on a square metre.
    "kg m-2 s-1": [
        (776, "kg m-2 s-1", 1),
        (849, "kg m-2 h-1", 1 / HOUR),
        (711, "mm/s|mm s-1", 1),
        (712, "mm/h|mm h-1", 1 / HOUR),
        (717, "cm/h|cm h-1", 10 / HOUR),
    ],
    "kg/kg": [(622, "kg/kg|kg kg-1", 1), (620, "g/kg|g kg-1", "1e-3")],
    "%": [(300, "%", 1), (301, "0/00", "0.1")],
    "deg": [(110, "deg", 1), (320, "degree true", 1), (111, "'", "1/60"), (112, '"', "1/3600")],
    "m2": [(734, "m2", 1), (220, "ha", 10000)],
    "m3": [(765, "m3", 1), (120, "l", "1e-3")],
    "/m": [(743, "/m|m-1", 1)],
    "/s": [(441, "/s|s-1", 1), (30, "Hz", 1)],
    "Sv": [(82, "Sv", 1), (753, "mSv", "1e-3")],
    "Bq m-3": [(752, "Bq m-3", 1), (750, "Bq/l|Bq l-1", 1000)],
    "K": [(5, "K", 1)],
}
UNITS = {
    spelling: _Unit(base, Fraction(size))
    for base, multiples in _MULTIPLES.items()
    for _, spellings, size in multiples
    for spelling in spellings.split("|")
} | dict.fromkeys(("C", "\N{DEGREE SIGN}C", "degC", "Cel"), _Unit("K", Fraction(1), Fraction("273.15")))

UNIT_OF_CODE = {
    code: spellings.split("|")[0] for multiples in _MULTIPLES.values() for code, spellings, _ in multiples
}
# 040 is the weber, but Table C's own example has it for Celsius.
UNIT_OF_CODE |= dict.fromkeys((40, 60, 350), "C")
# These units have no multiples, so they can only restate an element's own unit.
UNIT_OF_CODE |= {34: "W", 36: "V", 80: "Bq", 210: "dB", 624: "kg m-2", 631: "gpm", 805: "J m-2", 811: "W m-2"}
_WATER_DEPTH = _Unit("m", Fraction("1e-3"))
HYDROLOGY = 13

# A step of one degree is the same on both scales.
_DIFFERENCE = re.compile(
    r"(?:^|_)(?:change|deviation|uncertainty|delta|difference|index|error|anomaly|depression|correction"
    r"|accuracy|precision|increment|tendency|bias)(?:_|$)"
)


def conversion(element: Element, unit_code: int | None = None) -> Conversion:
    """`unit_code` is the YYY of a C07YYY before the element. Raises LookupError if there is no conversion."""
    if unit_code is not None and unit_code not in UNIT_OF_CODE:
        raise LookupError(f"C07{unit_code:03d} names a unit that is not supported")
    written = (element.crex_unit or element.unit) if unit_code is None else UNIT_OF_CODE[unit_code]
    if written.lower() == element.unit.lower():
        return UNCHANGED
    source, target = (UNITS.get(unit, _Unit(unit, Fraction(1))) for unit in (written, element.unit))
    if element.unit == "kg m-2" and split(element.descriptor)[1] == HYDROLOGY:
        target = _WATER_DEPTH
    if source.base != target.base:
        raise LookupError(
            f"{spell_crex(element.descriptor)} cannot be converted from {written} to {element.unit}"
        )
    offset = Fraction(0) if _DIFFERENCE.search(element.name) else source.zero - target.zero
    return Conversion(source.size / target.size, offset / target.size, written)


class Figures(NamedTuple):
    """The way that CREX writes one element's number: its scale, and the conversion of its unit."""

    scale: int
    conversion: Conversion

    @property
    def step(self) -> Fraction:
        """What one in the last figure is worth in the BUFR unit."""
        return self.conversion.factor / Fraction(10) ** self.scale

    def to_bufr_unit(self, figures: int) -> int | float:
        value = figures * self.step + self.conversion.offset
        whole = self.step.denominator == self.conversion.offset.denominator == 1
        return int(value) if whole else float(value)

    def from_bufr_unit(self, value: Fraction) -> Fraction:
        return (value - self.conversion.offset) / self.step

    def in_integers(self, width: int) -> tuple[int, int, int] | None:
        """(multiplier, addend, scale), such that value = (figures * multiplier + addend) / 10^scale.

        None if the value is no finite decimal, as from knots, or may not fit in 64 bits.
        """
        step, offset, least = self.step, self.conversion.offset, min(self.scale, 0)
        denominator = lcm((step / 10**-least).denominator, (offset / 10**-least).denominator)
        for scale in range(least, max(self.scale, 0) + MAX_EXTRA_DECIMALS):
            if denominator == 1:
                multiplier, addend = (int(each * Fraction(10) ** scale) for each in (step, offset))
                fits = 10**width * abs(multiplier) + abs(addend) < 1 << 60
                return (multiplier, addend, scale) if fits else None
            denominator //= gcd(denominator, 10)
        return None
