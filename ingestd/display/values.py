"""The values of a subset, one to a line, indented by replication."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import count

from codec._subset import Value
from codec._tables import Kind
from ingestd.display.palette import Palette
from ingestd.layouts.outline import CLOSE, PASS, Outline
from ingestd.layouts.terms import Term

INDENT = "  "
NAME_WIDTH = 62
UNSPOKEN_UNITS = {None, "Numeric", "CCITT IA5", "code table", "flag table"}


def value_lines(outline: Outline, values: Sequence[Value], palette: Palette) -> Iterator[str]:
    totals = _count_passes(outline.order)
    opened: list[tuple[Iterator[int], str]] = []
    for position, step in enumerate(outline.order):
        if step >= 0:
            yield from _with_attributes(outline, values, step, INDENT * (len(opened) + 1), palette)
        elif step == PASS:
            numbers, of_all = opened[-1]
            yield palette.faint(f"{INDENT * len(opened)}[{next(numbers)}{of_all}]")
        elif step == CLOSE:
            opened.pop()
        else:
            opened.append((count(1), f" of {totals[position]}" if position in totals else ""))


def _count_passes(order: Sequence[int]) -> dict[int, int]:
    """By the position at which each replication opens. One that a fault cut short has no count."""
    totals: dict[int, int] = {}
    opened: list[int] = []
    for position, step in enumerate(order):
        if step == PASS:
            totals[opened[-1]] += 1
        elif step == CLOSE:
            opened.pop()
        elif step < 0:
            opened.append(position)
            totals[position] = 0
    return {position: total for position, total in totals.items() if position not in opened}


def _with_attributes(
    outline: Outline, values: Sequence[Value], index: int, margin: str, palette: Palette
) -> Iterator[str]:
    said = [(outline.terms[each], values[each]) for each in outline.qualifiers.get(index, ())]
    notes = [_meaning(term, value) or f"{term.name} {value}" for term, value in said if value is not None]
    yield _line(outline.terms[index], values[index], margin, notes, palette)
    for about in outline.attributes.get(index, ()):
        yield from _with_attributes(outline, values, about, " " * len(margin) + "+ ", palette)


def _line(term: Term, value: Value, margin: str, notes: list[str], palette: Palette) -> str:
    name = term.name.replace("_", " ").ljust(NAME_WIDTH - len(margin))
    start = f"{margin}{palette.faint(term.descriptor)} {palette.plain(name)} "
    if value is None:
        return start + palette.faint("missing")
    unit = "" if term.unit in UNSPOKEN_UNITS else f" {term.unit}"
    meaning = "; ".join(filter(None, [_meaning(term, value), *notes]))
    line = start + palette.strong(_spell(term, value)) + palette.plain(unit)
    return f"{line}  {palette.meaning(meaning)}" if meaning else line


def _meaning(term: Term, value: Value) -> str | None:
    meaning = term.meaning(value)
    return "; ".join(meaning) if isinstance(meaning, list) else meaning


def _spell(term: Term, value: Value) -> str:
    if term.element.kind == Kind.TEXT:
        return f'"{value}"'
    text = str(value)
    return f"{Decimal(text):f}" if isinstance(value, float) and "e" in text else text
