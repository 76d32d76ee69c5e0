"""Writes a draft as BUFR: its values as bits, and the sections around them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from struct import pack
from typing import TYPE_CHECKING

from codec._bufr.plan import BufrPlan
from codec._descriptors import spell_bufr, split
from codec._draft import Draft
from codec._errors import EncodeError
from codec._extent import MAX_BUFR_LENGTH
from codec._kernel import Program
from codec._limits import Limits
from codec._tables import Kind, Tables
from codec._writer import ValueWriter, header_field, in_utc, nearest, shown

if TYPE_CHECKING:
    from codec._draft import Given

WIDEST_INCREMENT = 63
NATIVE_BITS = 60
STEERING_CLASS = 31
UNEVEN = -1

EDITION_3_YEARS = range(1951, 2156)


def write_bufr(draft: Draft, descriptors: Sequence[int], tables: Tables, limits: Limits) -> bytes:
    edition = _edition(draft)
    centre, subcentre, local_version = _origin(draft, edition)
    identification = _identification(draft, edition)
    description = _description(draft, descriptors)
    selected = tables.select(draft.master_table, draft.table_version, centre, subcentre, local_version)
    data = _data(draft, Program(BufrPlan(descriptors, selected, limits)))
    optional = [] if draft.section2 is None else [b"\0" + draft.section2]
    contents = [identification, *optional, description, b"\0" + data]
    if edition == 3:  # Sections have even lengths, and three octets of each are still to come.
        contents = [content if len(content) % 2 else content + b"\0" for content in contents]
    length = 8 + sum(3 + len(content) for content in contents) + 4
    if length > MAX_BUFR_LENGTH:
        raise EncodeError(
            f"the message would have {length} octets, and BUFR allows {MAX_BUFR_LENGTH}", "limit"
        )
    sections = b"".join((3 + len(content)).to_bytes(3) + content for content in contents)
    return b"BUFR" + length.to_bytes(3) + bytes([edition]) + sections + b"7777"


def _edition(draft: Draft) -> int:
    if draft.edition in (0, 1, 2):  # These have a centre of two octets, which edition 3 cannot hold.
        return 4
    if draft.edition not in (None, 3, 4):
        raise EncodeError(f"there is no BUFR edition {draft.edition!r}", "unsupported")
    return draft.edition or 4


def _origin(draft: Draft, edition: int) -> tuple[int, int, int]:
    largest = 65535 if edition == 4 else 255
    return (
        header_field("centre", draft.centre, largest, missing=largest),
        header_field("subcentre", draft.subcentre, largest, missing=0),
        header_field("local_table_version", draft.local_table_version, 255, missing=0),
    )


def _identification(draft: Draft, edition: int) -> bytes:
    centre, subcentre, local_version = _origin(draft, edition)
    master = header_field("master_table", draft.master_table, 255)
    update = header_field("update", draft.update, 255, missing=0)
    flags = 0 if draft.section2 is None else 0x80
    category = header_field("category", draft.category, 255)
    subcategory = header_field("subcategory", draft.subcategory, 255, missing=255)
    local_subcategory = header_field("local_subcategory", draft.local_subcategory, 255, missing=255)
    rest = local_subcategory, header_field("table_version", draft.table_version, 255), local_version
    year, *when = in_utc(draft.time).timetuple()[:6] if draft.time else (0,) * 6
    if edition == 4:
        fields = pack(
            ">BHH7BH5B", master, centre, subcentre, update, flags, category, subcategory, *rest, year, *when
        )
        return fields + draft.local_octets
    if draft.time and year not in EDITION_3_YEARS:
        raise EncodeError(f"edition 3 cannot hold the year {year}")
    year = year - 2000 if 2000 < year <= 2050 else max(year - 1900, 0)
    return (
        bytes([master, subcentre, centre, update, flags, category, *rest, year, *when[:4]])
        + draft.local_octets
    )


def _description(draft: Draft, descriptors: Sequence[int]) -> bytes:
    words = []
    for descriptor in descriptors:
        f, x, y = split(descriptor)
        if x > 63 or y > 255:
            raise EncodeError("BUFR has no room for this descriptor", descriptor=spell_bufr(descriptor))
        words.append(f << 14 | x << 8 | y)
    count = header_field("number of subsets", len(draft.subsets), 65535)
    flags = (0x80 if draft.observed else 0) | (0x40 if draft.compressed else 0)
    return pack(f">xHB{len(words)}H", count, flags, *words)


def _data(draft: Draft, program: Program) -> bytes:
    references = [*draft.references, *[()] * (len(draft.subsets) - len(draft.references))]
    if draft.compressed and draft.subsets:
        if any(list(given) != list(references[0]) for given in draft.references):
            raise EncodeError("subsets with different new reference values cannot be compressed")
        walks = [_walk(ColumnWriter(program, draft.subsets, 0, references[0]))]
    else:
        walks = [
            _walk(SubsetWriter(program, [values], subset, references[subset]))
            for subset, values in enumerate(draft.subsets)
        ]
    stream = "".join(walks)
    stream += "0" * (-len(stream) % 8)
    return int(stream or "0", 2).to_bytes(len(stream) // 8)


def _walk(writer: SubsetWriter) -> str:
    writer.walk()
    return "".join(writer.fields)


class SubsetWriter(ValueWriter):
    """The writer of one uncompressed subset, as fields of bits."""

    def __init__(
        self, program: Program, rows: Sequence[Sequence[Given]], first_subset: int, references: Sequence[int]
    ) -> None:
        super().__init__(program, rows, first_subset)
        self.fields: list[str] = []
        self._position = 0
        self._references = iter(references)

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

    def write_reference(self, descriptor: int, width: int) -> int:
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


class ColumnWriter(SubsetWriter):
    """The writer of all the subsets of a compressed message.

    Each element is written as its minimum, the width of the increments, and an increment for each subset.
    """

    def _largest(self, width: int, may_be_missing: bool) -> int:
        return (1 << width) - 1  # In compressed data, an increment of all ones marks a missing value.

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


def bits(number: int, width: int) -> str:
    return f"{number:0{width}b}" if width else ""


def text_bits(octets: bytes | None, width: int) -> str:
    if octets is None:
        return "1" * width
    return bits(int.from_bytes(octets.ljust(width // 8)), width // 8 * 8).ljust(width, "0")
