"""From the figures of a CREX group to a number in the BUFR unit, and back."""

from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

from codec._crex.units import Conversion

MAX_EXTRA_DECIMALS = 12


class Figures(NamedTuple):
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
