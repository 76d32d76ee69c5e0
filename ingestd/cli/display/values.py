"""The values of a subset, one to a line, indented by replication and coloured on a terminal."""

import os
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import count
from typing import NamedTuple, TextIO

import click

from codec._kernel import ORDER_CLOSE, ORDER_PASS, Shape
from codec._message import Value
from codec._records.elements import ElementInfo
from codec._tables import Kind
from ingestd.util.text import printable

INDENT = "  "
NAME_WIDTH = 62
UNSPOKEN_UNITS = {None, "Numeric", "CCITT IA5", "code table", "flag table"}


class Ink(NamedTuple):
    """A text style: a call makes text safe to print, and wraps it in the terminal codes of the style."""

    start: str = ""

    def __call__(self, text: str) -> str:
        return f"{self.start}{printable(text)}\x1b[0m" if self.start and text else printable(text)


class Palette(NamedTuple):
    """The text styles of `ingestd show`. By default none has a colour."""

    plain: Ink = Ink()
    strong: Ink = Ink()
    faint: Ink = Ink()
    meaning: Ink = Ink()
    fault: Ink = Ink()


def palette_for(stream: TextIO) -> Palette:
    if not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return Palette()
    return Palette(
        strong=Ink(click.style("", bold=True, reset=False)),
        faint=Ink(click.style("", dim=True, reset=False)),
        meaning=Ink(click.style("", fg="cyan", reset=False)),
        fault=Ink(click.style("", fg="red", bold=True, reset=False)),
    )


def value_lines(shape: Shape, values: Sequence[Value], palette: Palette) -> Iterator[str]:
    order = shape.steps()
    totals = _count_passes(order)
    opened: list[tuple[Iterator[int], str]] = []
    for position, step in enumerate(order):
        if step >= 0:
            yield from _with_attributes(shape, values, step, INDENT * (len(opened) + 1), palette)
        elif step == ORDER_PASS:
            numbers, of_all = opened[-1]
            yield palette.faint(f"{INDENT * len(opened)}[{next(numbers)}{of_all}]")
        elif step == ORDER_CLOSE:
            opened.pop()
        else:
            opened.append((count(1), f" of {totals[position]}" if position in totals else ""))


def chosen_value_lines(
    shape: Shape, values: Sequence[Value], indexes: Sequence[int], palette: Palette
) -> Iterator[str]:
    """The lines for those of these values that are not missing."""
    present = (index for index in indexes if values[index] is not None)
    return (_line(shape.info(index), values[index], INDENT, [], palette) for index in present)


def _count_passes(order: Sequence[int]) -> dict[int, int]:
    """The passes of each replication, by its opening position. One that a fault cut short is left out."""
    totals: dict[int, int] = {}
    opened: list[int] = []
    for position, step in enumerate(order):
        if step == ORDER_PASS:
            totals[opened[-1]] += 1
        elif step == ORDER_CLOSE:
            opened.pop()
        elif step < 0:
            opened.append(position)
            totals[position] = 0
    return {position: total for position, total in totals.items() if position not in opened}


def _with_attributes(
    shape: Shape, values: Sequence[Value], index: int, margin: str, palette: Palette
) -> Iterator[str]:
    said = [(shape.info(each), values[each]) for each in shape.qualifiers(index)]
    notes = [info.meaning_text(value) or f"{info.name} {value}" for info, value in said if value is not None]
    yield _line(shape.info(index), values[index], margin, notes, palette)
    for about in shape.attributes(index):
        yield from _with_attributes(shape, values, about, " " * len(margin) + "+ ", palette)


def _line(info: ElementInfo, value: Value, margin: str, notes: list[str], palette: Palette) -> str:
    name = info.name.replace("_", " ").ljust(NAME_WIDTH - len(margin))
    start = f"{margin}{palette.faint(info.descriptor)} {palette.plain(name)} "
    if value is None:
        return start + palette.faint("missing")
    unit = "" if info.unit in UNSPOKEN_UNITS else f" {info.unit}"
    meaning = "; ".join(filter(None, [info.meaning_text(value), *notes]))
    line = start + palette.strong(_spell(info, value)) + palette.plain(unit)
    return f"{line}  {palette.meaning(meaning)}" if meaning else line


def _spell(info: ElementInfo, value: Value) -> str:
    if info.element.kind == Kind.TEXT:
        return f'"{value}"'
    text = str(value)
    return f"{Decimal(text):f}" if isinstance(value, float) and "e" in text else text
