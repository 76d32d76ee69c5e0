"""The elements and operators of BUFR, as steps of a plan."""

from collections.abc import Sequence

from codec._descriptors import ELEMENT, FACTORS, MARKERS, split
from codec._limits import Limits
from codec._plan import Op, Plan, Step
from codec._tables import Element, Kind, TableSet

CHANGES = {1, 2, 3, 4, 7, 8}
BITMAP_OPERATORS = {222000, 223000, 224000, 225000, 232000, 235000, 236000, 237000, 237255}
EVENTS = {241000, 241255, 242000, 242255, 243000, 243255}
ALWAYS_PRESENT = {*range(1, 10), 31}


class BufrPlan(Plan):
    """The plan of a BUFR message, with widths in bits."""

    def __init__(self, descriptors: Sequence[int], tables: TableSet, limits: Limits) -> None:
        self.in_doubt = False
        """The rules leave room for another reading, so the data must fit this one exactly."""
        self._stated_width: int | None = None
        self._absent_depth = self._absent_left = 0
        super().__init__(descriptors, tables, limits)
        operators = {step.descriptor for step in self.steps if step.op == Op.OPERATOR}
        self.changes_references = any(203000 < operator < 203255 for operator in operators)
        if not operators & BITMAP_OPERATORS:
            self.steps = [step._replace(op=Op.LABEL) if step.op == Op.ABSENT else step for step in self.steps]

    def _add_element(self, descriptor: int) -> None:
        element = self._look_up(descriptor)
        stated_width, self._stated_width = self._stated_width, None
        if stated_width is not None:
            self._add_with_width(descriptor, element, stated_width)
        elif element is None:
            self._add(self._unknown(descriptor))
        elif self._absent_left and split(descriptor)[1] not in ALWAYS_PRESENT:
            self._add(self._describe(Op.ABSENT, element))
        else:
            self._add(self._describe(Op.ELEMENT, element))

    def _add_with_width(self, descriptor: int, element: Element | None, width: int) -> None:
        if element is not None and element.width == width:
            self._add(self._describe(Op.FIXED, element))
            return
        self.opaque.add(descriptor)
        self._add(Step(Op.FIXED, descriptor, Kind.CODE, width))

    def _describe(self, op: Op, element: Element) -> Step:
        shape = element.kind, element.width, element.scale, element.reference
        return self._checked(Step(op, element.descriptor, *shape, element=element))

    def _add_sequence(self, descriptor: int) -> int:
        if self._stated_width is None or self.tables.sequence(descriptor) is not None:
            return super()._add_sequence(descriptor)
        self._add_element(descriptor)
        return 1

    def _delayed_count(self, following: Sequence[int]) -> tuple[Step, int]:
        if not following or following[0] not in FACTORS:
            reason = "a delayed replication must be followed by a factor, such as 031001"
            return self._fault(following[0] if following else 100000, reason), 0
        factor = self._look_up(following[0])
        return self._describe(Op.DELAYED, factor) if factor else self._unknown(following[0]), 1

    def _add_operator(self, descriptor: int, following: Sequence[int]) -> None:
        _, operator, operand = split(descriptor)
        if operator in CHANGES or descriptor in BITMAP_OPERATORS or descriptor in MARKERS:
            self._add(Step(Op.OPERATOR, descriptor))
        elif operator == 5 and operand:
            self._add(Step(Op.FIXED, descriptor, Kind.TEXT, operand * 8))
        elif operator in (5, 6, 21) or descriptor in EVENTS:
            self._add(Step(Op.LABEL, descriptor))
            if operator == 6:
                self._stated_width = operand or None
            elif operator == 21:
                self._leave_out_data(descriptor, following)
        elif operator == 23:
            reason = "this is the Met Office's private use of operator 223YYY, which is not supported"
            self._add(self._fault(descriptor, reason, "unsupported"))
        else:
            self._add(self._fault(descriptor, "Table C has no such operator", "unsupported"))

    def _leave_out_data(self, descriptor: int, covered: Sequence[int]) -> None:
        if any(split(member)[0] != ELEMENT for member in covered):
            self.in_doubt = True
            self._warn(f"{descriptor} is taken to count descriptors as listed, a sequence as one")
        if not self._absent_left or self._absent_depth == len(self._enclosing):
            self._absent_depth = len(self._enclosing)
            self._absent_left = len(covered) + 1  # The operator itself is still to be counted.

    def _passed(self, count: int) -> None:
        if self._absent_left and self._absent_depth == len(self._enclosing):
            self._absent_left = max(self._absent_left - count, 0)
