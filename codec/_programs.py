"""Plan once, run often: a bounded cache of plans in the kernel's form."""

from collections.abc import Hashable
from threading import Lock

from codec._kernel import Program
from codec._limits import Limits
from codec._plan import Plan

MAX_PLANS = 1024


class Programs:
    def __init__(self) -> None:
        self._programs: dict[Hashable, Program] = {}
        self._steps = 0
        self._lock = Lock()
        self.get = self._programs.get

    def add(self, key: Hashable, plan: Plan, limits: Limits) -> Program:
        """Keep `plan`, and drop the oldest ones that no longer fit."""
        with self._lock:
            if key in self._programs:
                return self._programs[key]
            program = Program(plan)
            while self._programs and (
                self._steps + _size(plan) > limits.plan_steps or len(self._programs) >= MAX_PLANS
            ):
                self._steps -= _size(self._programs.pop(next(iter(self._programs))).plan)
            self._programs[key] = program
            self._steps += _size(plan)
            return program


def _size(plan: Plan) -> int:
    return len(plan.steps) + len(plan.descriptors) + plan.tables.learnt_entries


PROGRAMS = Programs()
