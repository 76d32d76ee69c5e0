"""Descriptors as numbers, FXXYYY in decimal, and as they are written."""

import re

ELEMENT, REPLICATION, OPERATOR, SEQUENCE = range(4)
CREX_LETTERS = "BRCD"

_WRITTEN = re.compile(r"([0-3BRCD])(\d\d)(\d\d\d)|C02-(\d\d)", re.ASCII)
# C02 takes a scale down to -99, which FXXYYY cannot hold: it is kept as operator 99, which CREX lacks.
NEGATIVE_SCALE = 99

# The elements that hold the count of a delayed replication. A repetition stores its data only once.
SHORT_FACTOR = 31000
REPETITION_FACTORS = {31011, 31012}
# Meteo-France counts the pixels of its radar images with a local factor of 32 bits.
LOCAL_FACTORS = range(31192, 31256)
FACTORS = {SHORT_FACTOR, 31001, 31002, *REPETITION_FACTORS, *LOCAL_FACTORS}

# The operators of Table C that stand for a value, with their titles.
MARKERS = {
    223255: "Substituted value",
    224255: "First-order statistic",
    225255: "Difference statistic",
    232255: "Replaced value",
}


def split(descriptor: int) -> tuple[int, int, int]:
    return descriptor // 100000, descriptor // 1000 % 100, descriptor % 1000


def parse(text: str) -> int:
    """Read either spelling: 012101 or B12101."""
    match = _WRITTEN.fullmatch(text)
    if not match:
        raise ValueError(f"{text!r} is not a descriptor, such as 012101 or B12101")
    if match[4]:
        return OPERATOR * 100000 + NEGATIVE_SCALE * 1000 + int(match[4])
    f = int(match[1]) if match[1].isdigit() else CREX_LETTERS.index(match[1])
    return f * 100000 + int(match[2] + match[3])


def spell_bufr(descriptor: int) -> str:
    return f"{descriptor:06d}"


def spell_crex(descriptor: int) -> str:
    f, x, y = split(descriptor)
    if (f, x) == (OPERATOR, NEGATIVE_SCALE):
        return f"C02-{y:02d}"
    return f"{CREX_LETTERS[f]}{x:02d}{y:03d}"
