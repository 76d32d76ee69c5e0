"""Plan once, run often: a bounded cache of plans in the kernel's form."""

from threading import Lock

from codec._crex.plan import Widths
from codec._kernel import Program
from codec._limits import Limits
from codec._plan import Plan
from codec._tables import Tables

MAX_PLANS = 1024
STEP_SIZE = 128

Key = tuple[bytes, Tables | None, Limits | None, Widths]
"""It starts with the message's table numbers and descriptors."""


class Programs:
    def __init__(self) -> None:
        self.kept: dict[Key, Program] = {}
        self._steps = 0
        self._lock = Lock()

    def add(self, key: Key, plan: Plan) -> Program:
        """Keep `plan`, and drop the oldest ones that no longer fit."""
        with self._lock:
            if key in self.kept:
                return self.kept[key]
            program, size = Program(plan), _size(key, plan)
            while self.kept and (self._steps + size > plan.limits.plan_steps or len(self.kept) >= MAX_PLANS):
                oldest = next(iter(self.kept))
                self._steps -= _size(oldest, self.kept.pop(oldest).plan)
            self.kept[key] = program
            self._steps += size
            return program


def _size(key: Key, plan: Plan) -> int:
    return len(key[0]) // STEP_SIZE + len(plan.steps) + len(plan.descriptors) + plan.tables.learnt_entries


PROGRAMS = Programs()
