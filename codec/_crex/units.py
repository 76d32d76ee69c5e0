"""From the unit in which CREX writes an element to its BUFR unit, exactly."""

import re
from fractions import Fraction
from typing import NamedTuple

from codec._descriptors import spell_crex
from codec._tables import Element


class Conversion(NamedTuple):
    """BUFR value = CREX value * factor + offset."""

    factor: Fraction
    offset: Fraction


class _Unit(NamedTuple):
    base: str
    size: Fraction
    zero: Fraction = Fraction(0)


UNCHANGED = Conversion(Fraction(1), Fraction(0))
HOUR, FOOT, NAUTICAL_MILE = Fraction(3600), Fraction("0.3048"), Fraction(1852)

# Each unit as a multiple of a base unit. A millimetre of water is a kilogram on a square metre.
_MULTIPLES: dict[str, dict[str, Fraction | int | str]] = {
    "m": {
        "mm": "1e-3",
        "cm": "1e-2",
        "dm": "0.1",
        "km": 1000,
        "ft": FOOT,
        "in": "0.0254",
        "nmi": NAUTICAL_MILE,
    },
    "s": {"min": 60, "h": HOUR, "d": 24 * HOUR},
    "Pa": {"nbar": "1e-4", "mPa": "1e-3", "daPa": 10, "hPa": 100, "mbar": 100, "kPa": 1000},
    "m/s": {"m s-1": 1, "cm/s": "1e-2", "km/h": 1000 / HOUR, "kt": NAUTICAL_MILE / HOUR},
    "kg m-2 s-1": {"mm/s": 1, "mm/h": 1 / HOUR, "mm h-1": 1 / HOUR},
    "kg/kg": {"g/kg": "1e-3"},
    "/m": {"m-1": 1},
}
UNITS = {
    **{
        name: _Unit(base, Fraction(size))
        for base, sizes in _MULTIPLES.items()
        for name, size in sizes.items()
    },
    **dict.fromkeys(("C", "°C", "degC", "Cel"), _Unit("K", Fraction(1), Fraction("273.15"))),
}

# Common Code Table C-6. Table C's own example writes Celsius as 040.
UNIT_OF_CODE = {5: "K", 40: "C", 60: "C", 350: "C", 201: "kt", 740: "km", 741: "km/h"}

# A step of one degree is the same on both scales.
_DIFFERENCE = re.compile("change|deviation|uncertainty|delta|difference|index|error|anomaly|depression")


def conversion(element: Element, unit_code: int | None = None) -> Conversion:
    """`unit_code` is the YYY of a C07YYY before the element. Raises LookupError if there is no conversion."""
    if unit_code is not None and unit_code not in UNIT_OF_CODE:
        raise LookupError(f"C07{unit_code:03d} names a unit that is not supported")
    written = element.crex_unit or element.unit if unit_code is None else UNIT_OF_CODE[unit_code]
    if written.lower() == element.unit.lower():
        return UNCHANGED
    source, target = (UNITS.get(unit, _Unit(unit, Fraction(1))) for unit in (written, element.unit))
    if source.base != target.base:
        raise LookupError(
            f"{spell_crex(element.descriptor)} cannot be converted from {written} to {element.unit}"
        )
    offset = Fraction(0) if _DIFFERENCE.search(element.name) else source.zero - target.zero
    return Conversion(source.size / target.size, offset / target.size)
