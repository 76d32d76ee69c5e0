"""Table entries as the lines that `ingestd tables` prints."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from codec._crex.plan import CrexPlan
from codec._descriptors import ELEMENT, MARKERS, NEGATIVE_SCALE, REPLICATION, SEQUENCE, spell_bufr, split
from codec._expansion import Node
from codec._plan import Op, Plan, Step
from codec._tables import Element, Kind

MAX_ALIGNED_LENGTH = 64

# Table C by X: what an operator does, where {y} is its operand, and what it does if that is 000 or 255.
BUFR_OPERATORS = {
    1: ("Change the width by {offset:+}", "Back to the table's width", None),
    2: ("Change the scale by {offset:+}", "Back to the table's scale", None),
    3: (
        "New reference values follow, of {y} bits",
        "Back to the table's references",
        "End of the new references",
    ),
    4: ("Add an associated field of {y} bits", "Drop the last associated field", None),
    5: ("Text", None, None),
    6: ("The next element has {y} bits", None, None),
    7: ("Add {y} to the scale, and widen to match", "Back to the table's scale and width", None),
    8: ("Text has {y} characters", "Back to the table's width of text", None),
    21: ("No data for the next {y} descriptors", None, None),
    22: ("Quality information follows", None, None),
    23: ("Substituted values follow", None, MARKERS[223255]),
    24: ("First-order statistics follow", None, MARKERS[224255]),
    25: ("Difference statistics follow", None, MARKERS[225255]),
    32: ("Replaced values follow", None, MARKERS[232255]),
    35: ("Cancel the backward reference", None, None),
    36: ("Define a bitmap for reuse", None, None),
    37: ("Use the defined bitmap", None, "Cancel the defined bitmap"),
    41: ("Define an event", None, "End of the event"),
    42: ("Define a conditioning event", None, "End of the conditioning event"),
    43: ("Categorical forecast values follow", None, "End of the categorical forecast"),
}
CREX_OPERATORS = {
    1: "The next element has {y} characters",
    2: "The next element has scale {y}",
    NEGATIVE_SCALE: "The next element has scale -{y}",
    7: "The next element is in unit {y:03d} of Common Code Table C-6",
}
CREX_END = 999


def element_lines(element: Element, figures: Mapping[int, str]) -> Iterator[str]:
    yield f"{spell_bufr(element.descriptor)}  {element.title}"
    rows = [["  name", element.name], ["  unit", element.unit], ["  BUFR", _bufr_form(element)]]
    yield from aligned([*rows, ["  CREX", _crex_form(element)]])
    if figures:
        yield ""
        yield from aligned(
            _flag_rows(figures, element.width) if element.kind == Kind.FLAGS else _code_rows(figures)
        )


def tree_lines(plan: Plan, nodes: Sequence[Node]) -> Iterator[str]:
    rows = [["descriptor", "characters" if isinstance(plan, CrexPlan) else "bits", "scale", "unit"]]
    for depth, step, associated_width in nodes:
        indent = "  " * depth
        if step.op == Op.DELAYED:
            rows.append([f"{indent}{plan.spell(step.replication)} {_replication(step.replication)}"])
            indent += "  "
        shape = _shape(step, associated_width) if step.width and step.op != Op.LABEL else []
        rows.append([f"{indent}{plan.spell(step.descriptor)} {_title(plan, step)}", *shape])
    return aligned(rows)


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Columns line up, except after a cell that is far longer than most."""
    widths: dict[int, int] = {}
    for row in rows:
        for column, cell in enumerate(row[:-1]):
            widths[column] = max(widths.get(column, 0), min(len(cell), MAX_ALIGNED_LENGTH))
    for row in rows:
        yield "  ".join(cell.ljust(widths.get(column, 0)) for column, cell in enumerate(row)).rstrip()


def _bufr_form(element: Element) -> str:
    if not element.width:
        return "none"
    if element.kind == Kind.TEXT:
        return f"{element.width} bits, {element.width // 8} characters"
    if element.kind != Kind.NUMBER:
        return f"{element.width} bits"
    # All ones is the missing value, except in a count or a single bit.
    most = 2**element.width - (1 if element.width == 1 or split(element.descriptor)[1] == 31 else 2)
    low, high = (Decimal(f"{bits + element.reference}e{-element.scale}") for bits in (0, most))
    packing = f"{element.width} bits, scale {element.scale}, reference {element.reference}"
    return f"{packing}: from {low:f} to {high:f}"


def _crex_form(element: Element) -> str:
    if element.crex_width is None:
        return "none"
    if element.kind == Kind.NUMBER:
        return f"{element.crex_width} characters, scale {element.crex_scale}, in {element.crex_unit}"
    return f"{element.crex_width} characters{', octal' if element.kind == Kind.FLAGS else ''}"


def _code_rows(figures: Mapping[int, str]) -> list[list[str]]:
    rows = [["  figure", "meaning"]]
    runs = groupby(enumerate(sorted(figures)), lambda pair: (pair[1] - pair[0], figures[pair[1]]))
    for (_, meaning), run in runs:
        first, *rest = (figure for _, figure in run)
        rows.append([f"  {first}-{rest[-1]}" if rest else f"  {first}", meaning])
    return rows


def _flag_rows(figures: Mapping[int, str], width: int) -> list[list[str]]:
    bits = [bit for bit in sorted(figures) if 1 <= bit <= width]
    return [
        ["  bit", "value", "meaning"],
        *([f"  {bit}", str(1 << width - bit), figures[bit]] for bit in bits),
    ]


def _shape(step: Step, associated_width: int) -> list[str]:
    width = f"{associated_width}+{step.width}" if associated_width else str(step.width)
    if step.element is None:
        return [width]
    if step.kind != Kind.NUMBER:
        return [width, "", step.element.unit]
    if step.crex is None:
        return [width, str(step.scale), step.element.unit]
    return [width, str(step.crex.scale), step.crex.conversion.unit or step.element.unit]


def _title(plan: Plan, step: Step) -> str:
    sort, x, y = split(step.descriptor)
    if step.fault:
        return f"?? {step.fault[0]}"
    if step.element:
        return step.element.name
    if step.op == Op.DELAYED:
        return "count"
    if sort == SEQUENCE and step.op == Op.LABEL:
        return plan.tables.sequence_title(step.descriptor) or ""
    if sort == REPLICATION:
        return _replication(step.descriptor)
    if sort in (ELEMENT, SEQUENCE):
        return "(in no table with this width)"
    if isinstance(plan, CrexPlan):
        if x in CREX_OPERATORS:
            return CREX_OPERATORS[x].format(y=y)
        y = 255 if y == CREX_END else y
    usual, at_0, at_255 = BUFR_OPERATORS.get(x, ("", None, None))
    return ({0: at_0, 255: at_255}.get(y) or usual).format(y=y, offset=y - 128)


def _replication(descriptor: int) -> str:
    times = descriptor % 1000
    return f"Repeat {times} times" if times else "Repeat as often as the count says"
