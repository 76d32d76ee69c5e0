"""The elements and operators of CREX, as steps of a plan. Widths are in characters."""

from collections.abc import Sequence
from fractions import Fraction

from codec._crex.units import Conversion, Figures, conversion
from codec._descriptors import NEGATIVE_SCALE, spell_crex, split
from codec._kernel import MAX_SCALE
from codec._limits import Limits
from codec._plan import Op, Plan, Step
from codec._tables import Element, Kind, TableSet

WIDTH, SCALE, UNIT = 1, 2, 7
INSERTED_TEXT = {5, 60}
EVENTS = {41, 42, 43}
MAX_FIGURES = 100
AS_WRITTEN = Figures(0, Conversion(Fraction(1), Fraction(0)))
COUNT = Step(Op.DELAYED, 31002, width=4, multiplier=1, crex=AS_WRITTEN)

Widths = tuple[tuple[int, int], ...]
"""Pairs of an element's descriptor and its width."""


class CrexPlan(Plan):
    """The plan of a CREX message, with widths in characters."""

    spell = staticmethod(spell_crex)

    def __init__(
        self, descriptors: Sequence[int], tables: TableSet, limits: Limits, newer_widths: Widths = ()
    ) -> None:
        self._newer_widths = dict(newer_widths)
        self._changes: dict[int, int] = {}
        super().__init__(descriptors, tables, limits)
        for descriptor, width in newer_widths:
            self._warn(f"{spell_crex(descriptor)} has {width} figures, as in later tables than those stated")

    def _add_element(self, descriptor: int) -> None:
        changes, self._changes = self._changes, {}  # C01, C02 and C07 act on the next element only.
        element = self._look_up(descriptor)
        if element is None:
            self._add(self._unknown(descriptor))
        elif element.crex_width is None or element.crex_scale is None:
            self._add(self._fault(descriptor, f"{spell_crex(descriptor)} has no CREX form", "tables"))
        else:
            width = changes.get(WIDTH, self._newer_widths.get(descriptor, element.crex_width))
            scale = changes.get(SCALE, element.crex_scale)
            self._add(self._checked(self._describe(element, width, scale, changes.get(UNIT))))

    def _describe(self, element: Element, width: int, scale: int, unit: int | None) -> Step:
        step = Step(Op.ELEMENT, element.descriptor, element.kind, width, element=element, crex=AS_WRITTEN)
        if element.kind == Kind.TEXT:
            return step._replace(width=width if width <= 999 else 0)
        if width > MAX_FIGURES or abs(scale) > MAX_SCALE:
            reason = f"a number of {width} figures with scale {scale} is not supported"
            return self._fault(element.descriptor, reason, "unsupported")
        try:
            figures = Figures(scale, conversion(element, unit)) if element.kind == Kind.NUMBER else AS_WRITTEN
        except LookupError as error:
            return self._fault(element.descriptor, str(error.args[0]), "unsupported")
        multiplier, addend, scale = figures.in_integers(width) or (0, 0, 0)
        return step._replace(scale=scale, reference=addend, multiplier=multiplier, crex=figures)

    def _delayed_count(self, following: Sequence[int]) -> tuple[Step, int]:
        # A template carried over from BUFR may still list the factor, which has no CREX form of its own.
        listed = bool(following) and following[0] in (31000, 31001, 31002)
        return COUNT, int(listed)

    def _add_operator(self, descriptor: int, following: Sequence[int]) -> None:
        _, operator, operand = split(descriptor)
        if operator in INSERTED_TEXT and operand:
            self._add(Step(Op.ELEMENT, 205000 + operand, Kind.TEXT, operand, crex=AS_WRITTEN))
            return
        if operator in (WIDTH, SCALE, UNIT):
            self._changes[operator] = operand
        elif operator == NEGATIVE_SCALE:
            self._changes[SCALE] = -operand
        elif operator not in EVENTS | INSERTED_TEXT:
            self._add(self._fault(descriptor, "CREX Table C has no such operator", "unsupported"))
            return
        self._add(Step(Op.LABEL, descriptor))
