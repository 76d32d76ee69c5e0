"""What the writers of both forms share: handing out a draft's values as the walk asks for them."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING

from codec._errors import EncodeError
from codec._kernel import Program, drive
from codec._text import encode_text

if TYPE_CHECKING:
    from codec._draft import Given

MAX_DECIMAL_EXPONENT = 400


class ValueWriter:
    """The base of the writers that the kernel calls for each value in one walk of a plan.

    `rows` holds the values of one subset, or of all the subsets of a compressed message.
    """

    def __init__(self, program: Program, rows: Sequence[Sequence[Given]], first_subset: int) -> None:
        self._program = program
        self._rows = rows
        self._first_subset = first_subset
        self._taken = 0
        self._descriptor: int | None = None

    def walk(self) -> None:
        try:
            drive(self._program, self)
        except EncodeError as error:
            if error.subset is None and len(self._rows) == 1:
                error.subset = self._first_subset
            raise
        self._descriptor = None
        for index, row in enumerate(self._rows):
            if len(row) > self._taken:
                raise self._error(
                    f"there are {len(row)} values, but the descriptors take {self._taken}", index
                )

    def write(
        self,
        step: int,
        descriptor: int,
        kind: int,
        width: int,
        scale: int,
        reference: int,
        may_be_missing: bool,
    ) -> int:
        """Write the next value. Returns it if it steers the walk, as a count or a bit does."""
        raise NotImplementedError

    def write_reference(self, descriptor: int, width: int) -> int:
        raise NotImplementedError

    def tell(self) -> int:
        raise NotImplementedError

    def seek(self, position: int) -> None:
        """Go back for a delayed repetition: the values from there on must equal those written before."""
        raise NotImplementedError

    def skip(self, descriptor: int) -> None:
        for index, value in enumerate(self._take(descriptor)):
            if value is not None:
                raise self._refuse(
                    value, "cannot be written: operator 221 leaves the element without data", index
                )

    def _take(self, descriptor: int) -> list[Given]:
        self._descriptor = descriptor
        try:
            values = [row[self._taken] for row in self._rows]
        except IndexError:
            index = next(index for index, row in enumerate(self._rows) if len(row) <= self._taken)
            raise self._error(
                f"there are {self._taken} values, but the descriptors take more", index
            ) from None
        self._taken += 1
        return values

    def _exact(self, value: object, index: int = 0) -> Fraction:
        """A float stands for the decimal that it prints as."""
        if isinstance(value, bool):
            raise self._refuse(value, "is not a number", index)
        if isinstance(value, Integral):
            return Fraction(int(value))
        number = Decimal(repr(float(value))) if isinstance(value, Real) else value
        if not isinstance(number, Decimal) or not number.is_finite():
            raise self._refuse(value, "is not a number", index)
        if abs(number.adjusted()) > MAX_DECIMAL_EXPONENT:
            raise self._refuse(value, "is out of all range", index)
        return Fraction(number)

    def _octets(self, value: Given, room: int, index: int = 0) -> bytes:
        if not isinstance(value, str):
            raise self._refuse(value, "is not text", index)
        octets = encode_text(value.rstrip(" \0"), room)
        if octets is None:
            raise self._refuse(value, f"does not fit in {room} characters", index)
        return octets

    def _refuse(self, value: object, why: str, index: int = 0) -> EncodeError:
        shown = "null" if value is None else repr(value) if isinstance(value, str) else str(value)
        return self._error(f"value {self._taken - 1}, {shown[:80]}, {why}", index)

    def _error(self, reason: str, index: int = 0) -> EncodeError:
        descriptor = None if self._descriptor is None else self._program.plan.spell(self._descriptor)
        return EncodeError(reason, subset=self._first_subset + index, descriptor=descriptor)


def nearest(number: Fraction) -> int:
    """The nearest integer. Halves go away from zero, as the Manual on Codes rounds them."""
    whole = (2 * abs(number.numerator) + number.denominator) // (2 * number.denominator)
    return whole if number >= 0 else -whole


def shown(number: Fraction) -> str:
    return str(number if number.denominator == 1 else float(number))


def header_field(name: str, value: int | None, largest: int, missing: int | None = None) -> int:
    if value is None and missing is not None:
        return missing
    if not isinstance(value, int) or not 0 <= value <= largest:
        raise EncodeError(f"the {name} must be from 0 to {largest} in this edition, not {value!r}")
    return value


def in_utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time
