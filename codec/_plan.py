"""Descriptors compiled into a flat plan, which decoding, encoding and `expand` share.

The plan holds all that follows from the tables and descriptors. What depends on the data, such as delayed
counts, bitmaps and operators that outlast a replication, is left to the kernel's walk.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

from codec._descriptors import ELEMENT, OPERATOR, REPLICATION, spell_bufr, split
from codec._errors import Cause, DecodeError
from codec._kernel import MAX_SCALE, MAX_WIDTH
from codec._limits import Limits
from codec._tables import Element, Kind, TableSet

if TYPE_CHECKING:
    from codec._crex.units import Figures

MAX_REFERENCE = 1 << 60


class Op(IntEnum):
    """The kind of a step in a plan."""

    ELEMENT = 0
    FIXED = 1
    """A value whose width no operator changes."""
    ABSENT = 2
    """An element without data, which a bitmap may still count."""
    REPLICATE = 3
    DELAYED = 4
    """A replication whose count is in the data; the step describes the count."""
    OPERATOR = 5
    FAULT = 6
    """An error only if the walk gets there: a count of zero may skip it."""
    LABEL = 7
    """A sequence, or an operator that has been applied already. The kernel leaves it out."""


class Step(NamedTuple):
    """One instruction of a plan: an element to read, a replication, an operator or a fault."""

    op: Op
    descriptor: int
    kind: Kind = Kind.NUMBER
    width: int = 0
    scale: int = 0
    reference: int = 0
    multiplier: int = 0
    element: Element | None = None
    crex: Figures | None = None
    end: int = 0
    """For a replication or a sequence, the index of the first step after it."""
    replication: int = 0
    """For a delayed replication, its own descriptor."""
    fault: tuple[str, Cause] | None = None


class Plan:
    """A message's descriptors, expanded into a flat list of steps.

    BUFR and CREX each have a subclass for their elements and operators.
    """

    spell = staticmethod(spell_bufr)

    def __init__(self, descriptors: Sequence[int], tables: TableSet, limits: Limits) -> None:
        self.descriptors = tuple(descriptors)
        self.tables = tables.for_descriptors(self.descriptors)
        self.steps: list[Step] = []
        self.warnings = list(tables.warnings)
        self.opaque: set[int] = set()
        """Elements that are read as bare bits, so that their table entry says nothing about them."""
        self.mnemonics: dict[str, int] = {}
        """The elements that come from NCEP's tables, by mnemonic."""
        self.unknown: dict[str, int] = {}
        """The descriptors that are in no table, by their spelling."""
        self.disputed: dict[int, str] = {}
        """The descriptors for which another program's file overrules a bundled table, with its name."""
        self.borrowed: dict[int, str] = {}
        """The local descriptors that come from a table which may not be the sender's, with its name."""
        self.limits = limits
        self._enclosing: list[int] = []
        try:
            self.least_values = self._add_all(self.descriptors)
        except RecursionError:
            raise DecodeError("the descriptors are nested too deeply", "limit") from None

    def _add_element(self, descriptor: int) -> None:
        raise NotImplementedError

    def _add_operator(self, descriptor: int, following: Sequence[int]) -> None:
        raise NotImplementedError

    def _delayed_count(self, following: Sequence[int]) -> tuple[Step, int]:
        """The step that reads a delayed count, and how many of the following descriptors that takes."""
        raise NotImplementedError

    def _passed(self, count: int) -> None:
        """Called when that many descriptors of one list have been added."""

    def _add_all(self, descriptors: Sequence[int]) -> int:
        """Add the steps for these descriptors. Returns an estimate of the fewest values that they give."""
        values = at = 0
        while at < len(descriptors):
            descriptor = descriptors[at]
            at += 1
            taken = 0
            sort = descriptor // 100000
            if sort == ELEMENT:
                self._add_element(descriptor)
                values += 1
            elif sort == OPERATOR:
                self._add_operator(descriptor, descriptors[at : at + descriptor % 1000])
            elif sort == REPLICATION:
                taken, inner = self._add_replication(descriptor, descriptors[at : at + 100])
                at += taken
                values += inner
            else:
                values += self._add_sequence(descriptor)
            self._passed(1 + taken)
        return values

    def _add_sequence(self, descriptor: int) -> int:
        members = self.tables.sequence(descriptor)
        if members is None:
            self._add(self._unknown(descriptor))
            return 0
        if descriptor in self._enclosing:
            self._add(self._fault(descriptor, "the sequence contains itself", "tables"))
            return 0
        self._note_origin(descriptor)
        return self._add_group(Step(Op.LABEL, descriptor), members)

    def _add_replication(self, descriptor: int, following: Sequence[int]) -> tuple[int, int]:
        _, span, times = split(descriptor)
        step, skipped = (Step(Op.REPLICATE, descriptor), 0) if times else self._delayed_count(following)
        body = following[skipped : skipped + span]
        if len(body) < span:
            step = self._fault(descriptor, f"{span} descriptors are to be replicated, but {len(body)} follow")
        values = self._add_group(step._replace(replication=descriptor), body)
        return skipped + span, values * times if times else 1

    def _add_group(self, step: Step, members: Sequence[int]) -> int:
        if len(self._enclosing) >= self.limits.nesting:
            reason = f"descriptors are nested deeper than the limit of {self.limits.nesting} (limits.nesting)"
            raise DecodeError(reason, "limit", descriptor=self.spell(step.descriptor))
        index = len(self.steps)
        self._add(step)
        self._enclosing.append(step.descriptor)
        values = self._add_all(members)
        self._enclosing.pop()
        self.steps[index] = step._replace(end=len(self.steps))
        return values

    def _add(self, step: Step) -> None:
        if len(self.steps) >= self.limits.plan_steps:
            reason = f"the descriptors expand to more than the limit of {self.limits.plan_steps}"
            raise DecodeError(
                f"{reason} (limits.plan_steps)", "limit", descriptor=self.spell(step.descriptor)
            )
        self.steps.append(step)

    def _checked(self, step: Step) -> Step:
        """Tables also come from operators and from the data, so the kernel's bounds are checked here."""
        least_width = 8 if step.kind == Kind.TEXT and step.crex is None else 1
        if step.op == Op.FAULT or (
            least_width <= step.width <= MAX_WIDTH
            and abs(step.scale) <= MAX_SCALE
            and abs(step.reference) < MAX_REFERENCE
        ):
            return step
        shape = f"width {step.width}, scale {step.scale} and reference {step.reference}"
        return self._fault(step.descriptor, f"an element with {shape} cannot be read", "tables")

    def _look_up(self, descriptor: int) -> Element | None:
        element = self.tables.element(descriptor)
        if element is not None:
            self._note_origin(descriptor)
            if mnemonic := self.tables.mnemonic(descriptor):
                self.mnemonics[mnemonic] = descriptor
        return element

    def _note_origin(self, descriptor: int) -> None:
        if warning := self.tables.warning_for(descriptor):
            self._warn(warning)
            if table := self.tables.stand_in_for(descriptor):
                self.borrowed[descriptor] = table
        if file := self.tables.file_in_dispute(descriptor):
            self.disputed[descriptor] = file

    def _warn(self, warning: str) -> None:
        # Every record repeats the warnings, so their number is bounded.
        if len(self.warnings) < 12 and warning not in self.warnings:
            self.warnings.append(warning)

    def _unknown(self, descriptor: int) -> Step:
        self.unknown[self.spell(descriptor)] = descriptor
        reason = f"{self.spell(descriptor)} is in no table for {self.tables.describe()}"
        return self._fault(descriptor, reason, "tables")

    @staticmethod
    def _fault(descriptor: int, reason: str, cause: Cause = "damaged") -> Step:
        return Step(Op.FAULT, descriptor, fault=(reason, cause))
