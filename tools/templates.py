"""Values for a template, in the order in which it asks for them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import NamedTuple

from codec import Limits, Tables
from codec._bufr.plan import BufrPlan
from codec._descriptors import parse
from codec._draft import DEFAULT_TABLE_VERSION
from codec._kernel import Program, drive
from codec._message import Value
from codec._writer import ValueWriter

TABLES = Tables()
COUNTS = ("031000", "031001", "031002", "031011", "031012")


class Wanted(NamedTuple):
    """A value that a template asks for, as the operators in force have shaped it."""

    descriptor: str
    kind: int
    width: int
    scale: int
    reference: int
    may_be_missing: bool


class _Asker(ValueWriter):
    def __init__(self, choose: Callable[[Wanted], Value], references: Iterable[int]) -> None:
        self.values: list[Value] = []
        self._choose = choose
        self._references = iter(references)
        self._stored: list[Value] = []
        self._position = 0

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
        if self._position == len(self._stored):
            wanted = Wanted(f"{descriptor:06d}", kind, width, scale, reference, may_be_missing)
            self._stored.append(self._choose(wanted))
        value = self._stored[self._position]
        self._position += 1
        self.values.append(value)
        return value if isinstance(value, int) and descriptor // 1000 == 31 else 0

    def skip(self, descriptor: int) -> None:
        self.values.append(None)

    def write_reference(self, descriptor: int, width: int) -> int:
        return next(self._references)

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        self._position = position


class Template:
    """A list of BUFR descriptors that asks a function for each of its values."""

    def __init__(self, descriptors: Sequence[str], version: int = DEFAULT_TABLE_VERSION) -> None:
        self.descriptors = descriptors
        tables = TABLES.select(0, version, 65535, 0, 0)
        self._program = Program(BufrPlan([parse(text) for text in descriptors], tables, Limits()))

    def ask(self, choose: Callable[[Wanted], Value], references: Iterable[int] = ()) -> list[Value]:
        asker = _Asker(choose, references)
        drive(self._program, asker)
        return asker.values

    def fill(self, given: Mapping[str, Value | Sequence[Value]]) -> list[Value]:
        """A list gives a descriptor's values in turn. What is not given is missing, or a count of 0."""
        queues: dict[str, Iterator[Value]] = {
            descriptor: chain(value if isinstance(value, list) else [value], repeat(None))  # type: ignore[list-item]
            for descriptor, value in given.items()
        }

        def choose(wanted: Wanted) -> Value:
            value = next(queues.get(wanted.descriptor, iter(())), None)
            return 0 if value is None and not wanted.may_be_missing else value

        return self.ask(choose)
