"""Values as the bits of section 4, subset after subset or compressed."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from codec._kernel import Program
from codec._sink import Sink, nearest, shown
from codec._tables import Kind

if TYPE_CHECKING:
    from codec._draft import Given

WIDEST_INCREMENT = 63
NATIVE_BITS = 60
STEERING_CLASS = 31
UNEVEN = -1


def bits(number: int, width: int) -> str:
    return f"{number:0{width}b}" if width else ""


def text_bits(octets: bytes | None, width: int) -> str:
    if octets is None:
        return "1" * width
    return bits(int.from_bytes(octets.ljust(width // 8)), width // 8 * 8).ljust(width, "0")


class SubsetSink(Sink):
    def __init__(
        self, program: Program, rows: Sequence[Sequence[Given]], first_subset: int, references: Sequence[int]
    ) -> None:
        super().__init__(program, rows, first_subset)
        self.fields: list[str] = []
        self._position = 0
        self._references = iter(references)

    def put(
        self,
        step: int,
        descriptor: int,
        kind: int,
        width: int,
        scale: int,
        reference: int,
        may_be_missing: bool,
    ) -> int:
        values = self._take(descriptor)
        if kind == Kind.TEXT:
            texts = [
                None if text is None else self._octets(text, width // 8, at) for at, text in enumerate(values)
            ]
            self._write(self._texts(texts, width))
            return UNEVEN
        largest = self._largest(width, may_be_missing)
        raws: list[int | None] = []
        for index, value in enumerate(values):
            if value is None and not may_be_missing:
                raise self._refuse(value, "cannot be written: this element is never missing", index)
            raw = None if value is None else self._scaled(value, scale, index) - reference
            if raw is not None and not 0 <= raw <= largest:
                low, high = (shown((end + reference) / Fraction(10) ** scale) for end in (0, largest))
                raise self._refuse(value, f"is outside the range of {low} to {high}", index)
            raws.append(raw)
        self._write(self._numbers(raws, width, may_be_missing))
        first = raws[0]
        steers = descriptor // 1000 == STEERING_CLASS and width <= NATIVE_BITS
        return first + reference if steers and first is not None and len(set(raws)) == 1 else UNEVEN

    def put_reference(self, descriptor: int, width: int) -> int:
        self._descriptor = descriptor
        reference = next(self._references, None)
        if not isinstance(reference, int):
            raise self._error("operator 203 needs a new reference value, and there is none in `references`")
        if abs(reference) >> (width - 1):
            raise self._error(f"the new reference value {reference} does not fit in {width} bits")
        self._write(self._numbers([(reference < 0) << (width - 1) | abs(reference)], width, False))
        return reference

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        self._position = position

    def _write(self, field: str) -> None:
        if self._position == len(self.fields):
            self.fields.append(field)
        elif self.fields[self._position] != field:
            raise self._error(
                f"value {self._taken - 1} differs from the one that a delayed repetition repeats"
            )
        self._position += 1

    def _scaled(self, value: Given, scale: int, index: int) -> int:
        if type(value) is int and scale >= 0:
            return int(value * 10**scale)
        if type(value) is float and scale >= 0 and abs(product := value * 10.0**scale) < 1e12:
            rounded = round(product)
            if abs(product - rounded) < 0.4:  # Only near a half could the float's own error matter.
                return rounded
        return nearest(self._exact(value, index) * Fraction(10) ** scale)

    def _largest(self, width: int, may_be_missing: bool) -> int:
        return (1 << width) - 1 - may_be_missing

    def _numbers(self, raws: Sequence[int | None], width: int, may_be_missing: bool) -> str:
        return "1" * width if raws[0] is None else bits(raws[0], width)

    def _texts(self, texts: Sequence[bytes | None], width: int) -> str:
        return text_bits(texts[0], width)


class ColumnSink(SubsetSink):
    """Each element as its minimum, the width of the increments, and an increment for each subset."""

    def _largest(self, width: int, may_be_missing: bool) -> int:
        return (1 << width) - 1  # Here it is the increment that says missing.

    def _numbers(self, raws: Sequence[int | None], width: int, may_be_missing: bool) -> str:
        present = {raw for raw in raws if raw is not None}
        ones = (1 << width) - 1
        if not present:
            return bits(ones, width) + bits(0, 6)
        minimum = min(present)
        if minimum == ones and may_be_missing:
            minimum -= 1
        elif len(present) == 1 and None not in raws:
            return bits(minimum, width) + bits(0, 6)
        increment_width = (max(present) - minimum + 1).bit_length()
        if increment_width > (NATIVE_BITS if width <= NATIVE_BITS else WIDEST_INCREMENT):
            raise self._error(f"the subsets differ too much in value {self._taken - 1} to be compressed")
        missing = "1" * increment_width
        increments = [missing if raw is None else bits(raw - minimum, increment_width) for raw in raws]
        return bits(minimum, width) + bits(increment_width, 6) + "".join(increments)

    def _texts(self, texts: Sequence[bytes | None], width: int) -> str:
        if len(set(texts)) == 1:
            return text_bits(texts[0], width) + bits(0, 6)
        length = min(width // 8, WIDEST_INCREMENT)
        if any(len(text or b"") > length for text in texts):
            raise self._error(
                f"value {self._taken - 1} differs between subsets, and is too long to be compressed"
            )
        return bits(0, width) + bits(length, 6) + "".join(text_bits(text, length * 8) for text in texts)
