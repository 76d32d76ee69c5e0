"""Table entries from their fields as text. Each raises ValueError, to which the caller adds the place."""

import re
from functools import lru_cache

from codec._descriptors import ELEMENT, SEQUENCE, parse, split
from codec._kernel import MAX_SCALE
from codec._tables.names import name_from
from codec._tables.table import Element, Kind, kind_of, normal_unit

MAX_TEXT_BITS = 65528
MAX_REFERENCE = (1 << 60) - 1
MAX_CREX_WIDTH = 999
NO_VALUE = ("", "NA", "-")
# Pairs of BUFR and CREX units in the published tables that are meant to be the same.
MISPRINTED_UNITS = {("m", "/m"), ("m", "m-1"), ("/m", "m"), ("rad/m", "ADS m-1")}
MAX_FIGURES_IN_RANGE = 256
# A folder may hold a table in dozens of versions, which repeat nearly all their entries.
REMEMBERED = 8192

_NO_MEANING = re.compile(r"reserved\b.*|not used|missing value|\W*", re.IGNORECASE)


_WHOLE = re.compile(r"[-+]?[0-9]{1,20}(\.0+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_ROUNDED = re.compile(r"[-+]?[0-9]([.,][0-9]+)?[eE]\+?[0-9]+")


class AmbiguousNumberError(ValueError):
    """The error for a number that a spreadsheet has written in such a way that its value is not sure."""


@lru_cache(REMEMBERED)
def descriptor_of(text: str, sort: int | None = None) -> int:
    """Reads 012101, B12101 and 0 12 101, and 12101 or 12101.0 as a spreadsheet leaves it."""
    written = re.sub(r"^(\w)[ -](\d\d)[ -](\d{3})$", r"\1\2\3", text.strip().upper()).removesuffix(".0")
    descriptor = parse(written.zfill(6) if written.isdigit() else written)
    if sort is not None and split(descriptor)[0] != sort:
        example = {ELEMENT: "an element, such as 012101", SEQUENCE: "a sequence, such as 307080 or D07005"}
        raise ValueError(f"{text.strip()!r} is not {example[sort]}")
    return descriptor


def whole_number(text: str, what: str, least: int, most: int) -> int:
    written = "".join(text.split()).replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if _GROUPED.fullmatch(written) and least <= (grouped := int(re.sub("[.,]", "", written))) <= most:
        raise AmbiguousNumberError(
            f"the {what} {written!r} is ambiguous: its mark may set off thousands or decimals. "
            f"Write it with digits alone, such as {grouped}"
        )
    if _ROUNDED.fullmatch(written):
        raise AmbiguousNumberError(
            f"the {what} {written!r} is ambiguous: it may be rounded. Write all its digits"
        )
    if not _WHOLE.fullmatch(written):
        raise ValueError(f"the {what} must be a whole number, not {text.strip()!r}")
    number = int(written.partition(".")[0])
    if not least <= number <= most:
        raise ValueError(f"the {what} must be from {least} to {most}, not {number}")
    return number


@lru_cache(REMEMBERED)
def element_of(descriptor: int, title: str, unit: str, scale: str, reference: str, width: str) -> Element:
    title, unit = one_line(title), normal_unit(one_line(unit))
    kind = kind_of(unit)
    bits = whole_number(width, "width", 1, MAX_TEXT_BITS)
    if kind == Kind.TEXT and bits % 8:
        raise ValueError(f"the width of text must be a multiple of 8 bits, not {bits}")
    return Element(
        descriptor,
        name_from(title, descriptor),
        title,
        unit,
        kind,
        whole_number(scale, "scale", -MAX_SCALE, MAX_SCALE),
        whole_number(reference, "reference value", -MAX_REFERENCE, MAX_REFERENCE),
        bits,
    )


def with_crex_form(element: Element, unit: str, scale: str, width: str) -> Element:
    if width.strip() in (*NO_VALUE, "0"):
        return element
    unit = normal_unit(one_line(unit))
    if unit in NO_VALUE or element.kind != Kind.NUMBER or (element.unit, unit) in MISPRINTED_UNITS:
        unit = element.unit
    return element._replace(
        crex_unit=unit,
        crex_scale=whole_number(scale, "CREX scale", -MAX_SCALE, MAX_SCALE),
        crex_width=whole_number(width, "CREX width", 1, MAX_CREX_WIDTH),
    )


@lru_cache(2 * REMEMBERED)
def meaning_of(figures: str, meaning: str) -> dict[int, str]:
    """The meaning of a figure, or of a range such as 3-5. Headings, `All 4` and reserved ones give none."""
    match = re.fullmatch(r"([0-9]{1,10})(?:\.0+)?(?: *[-\u2013] *([0-9]{1,10}))?", figures.strip())
    meaning = one_line(meaning)
    if not match or _NO_MEANING.fullmatch(meaning):
        return {}
    return dict.fromkeys(range(int(match[1]), int(match[2] or match[1]) + 1)[:MAX_FIGURES_IN_RANGE], meaning)


def one_line(text: str) -> str:
    """The text on one line and without control characters, which would act on a terminal."""
    if not text.isprintable():
        text = "".join(each if each.isprintable() else " " for each in text)
    return " ".join(text.split())
