"""From the figures of a CREX group to a number in the BUFR unit, and back."""

from fractions import Fraction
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
        for scale in range(min(self.scale, 0), max(self.scale, 0) + MAX_EXTRA_DECIMALS):
            power = Fraction(10) ** scale
            multiplier, addend = self.step * power, self.conversion.offset * power
            if multiplier.denominator == addend.denominator == 1:
                fits = 10**width * abs(multiplier) + abs(addend) < 1 << 60
                return (int(multiplier), int(addend), scale) if fits else None
        return None
