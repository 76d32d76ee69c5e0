"""A plan as a tree for people to read, with the widths that its operators make."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

from codec._bufr.plan import CHANGES
from codec._descriptors import split
from codec._kernel import Program, drive
from codec._plan import Op, Plan, Step
from codec._writer import ValueWriter

ASSOCIATED_FIELD = 204
NEW_REFERENCES = 3


class Node(NamedTuple):
    """One line of the tree: a step of the plan, and how deeply it is nested."""

    depth: int
    step: Step
    """The step, with the width and scale that hold at this point."""
    associated_width: int = 0


def expand(plan: Plan) -> Iterator[Node]:
    """The plan's steps as nodes, in order. Raises `EncodeError` if the operators cannot be applied."""
    probe = _Probe(plan)
    open_until: list[int] = []
    reference_width = 0
    for index, step in enumerate(probe.steps):
        _, operator, operand = split(step.descriptor)
        if step.op == Op.OPERATOR and operator == NEW_REFERENCES:
            reference_width = operand % 255
        elif step.op == Op.ELEMENT and reference_width:
            probe.associated_widths.pop(index, None)
            step = step._replace(width=reference_width)  # What stands here is the element's new reference.
        open_until = [end for end in open_until if end > index]
        yield Node(len(open_until), step, probe.associated_widths.get(index, 0))
        open_until.append(step.end)


class _Probe(ValueWriter):
    """A writer that only records the widths and scales that the kernel asks for in one straight walk."""

    def __init__(self, plan: Plan) -> None:
        self.steps = list(plan.steps)
        self.associated_widths: dict[int, int] = {}
        straight = copy(plan)
        straight.steps = [
            step if _shapes_values(step) else Step(Op.LABEL, step.descriptor) for step in plan.steps
        ]
        drive(Program(straight), self)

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
        if descriptor // 1000 == ASSOCIATED_FIELD:
            self.associated_widths[step] = width
        else:
            self.steps[step] = self.steps[step]._replace(width=width, scale=scale)
        return 0


def _shapes_values(step: Step) -> bool:
    if step.op == Op.OPERATOR:
        return split(step.descriptor)[1] in CHANGES - {NEW_REFERENCES}
    return step.op in (Op.ELEMENT, Op.FIXED) and step.crex is None
