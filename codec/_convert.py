"""CREX into BUFR and back. The values are the same in both; the descriptors must be translated."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

from codec._bufr.plan import BufrPlan
from codec._crex.plan import CrexPlan
from codec._decode import DEFAULT_LIMITS, decode
from codec._descriptors import REPETITION_FACTORS, spell_bufr, split
from codec._draft import DEFAULT_TABLE_VERSION, Draft
from codec._encode import encode
from codec._errors import DecodeError, EncodeError
from codec._message import Message, Value
from codec._plan import Op, Plan, Step
from codec._tables import Kind, Tables, TableSet
from codec._tables.selection import FIRST_COMMON_VERSION, crex_version_of
from codec._writer import nearest

Form = Literal["BUFR", "CREX"]

LONG_COUNT = 31002
CREX_WIDTH = 201000
# These operators change how a value is written, not what it is; the other form has its own widths.
RESHAPING = {"BUFR": {1, 2, 3, 7, 8}, "CREX": {1, 2, 7, 99}}
EVENTS = {41, 42, 43}
EVENT_END = {"BUFR": 255, "CREX": 999}


class Loss(NamedTuple):
    """The values of one descriptor that a conversion changed, with the first as an example."""

    descriptor: str
    times: int
    before: Value
    after: Value


def convert(message: Message, tables: Tables, *, check_digits: bool = False) -> tuple[bytes, list[Loss]]:
    """The message in the other form, and the losses. Raises `EncodeError` if the form cannot hold it."""
    assert message._program is not None
    original = Draft.of(message)
    draft = _as_crex(original, check_digits) if message.form == "BUFR" else _as_bufr(original)
    selected = _tables_of(draft, tables)
    widths = _wider_groups(message, selected) if draft.form == "CREX" else {}
    translator = _Translator(message._program.plan, draft.form, selected, widths)
    try:
        data = encode(replace(draft, descriptors=translator.descriptors(keep_sequences=True)), tables)
    except EncodeError:  # A sequence's own count may be too narrow.
        data = encode(replace(draft, descriptors=translator.descriptors(keep_sequences=False)), tables)
    return data, _losses(message, decode(data, tables))


def _as_crex(draft: Draft, check_digits: bool) -> Draft:
    version = draft.table_version
    local_version = draft.local_table_version or 0
    return replace(
        draft,
        form="CREX",
        edition=2 if len(draft.subsets) < 1000 else 1,
        subsets=[
            [(v.strip() or None) if isinstance(v, str) else v for v in values] for values in draft.subsets
        ],
        table_version=min(crex_version_of(version), DEFAULT_TABLE_VERSION),
        bufr_table_version=version,
        local_table_version=local_version if local_version < 100 else 0,
        subcentre=draft.subcentre if (draft.subcentre or 0) < 1000 else 0,
        section2=None,
        compressed=False,
        check_digits=check_digits,
    )


def _as_bufr(draft: Draft) -> Draft:
    # Old CREX versions number their tables differently, and old BUFR tables are too narrow for radiation.
    version = max(draft.bufr_table_version or 0, draft.table_version)
    version = version if version >= FIRST_COMMON_VERSION else DEFAULT_TABLE_VERSION
    return replace(draft, form="BUFR", edition=4, table_version=version)


def _tables_of(draft: Draft, tables: Tables) -> TableSet:
    origin = draft.centre or 0, draft.subcentre or 0, draft.local_table_version or 0
    try:
        if draft.form == "BUFR":
            return tables.select(draft.master_table, draft.table_version, *origin)
        return tables.select_crex(draft.master_table, draft.table_version, draft.bufr_table_version, *origin)
    except DecodeError as error:
        raise EncodeError(error.reason, error.cause) from None


def _wider_groups(message: Message, tables: TableSet) -> dict[int, int]:
    """The widths of the elements that have a value too long for their CREX groups."""
    found: defaultdict[int, set[Value]] = defaultdict(set)
    for subset in message.subsets:
        for descriptor, value in zip(subset.descriptors, subset.values, strict=True):
            if value is not None and descriptor[0] == "0":
                found[int(descriptor)].add(value)
    steps = (CrexPlan([descriptor], tables, DEFAULT_LIMITS).steps[0] for descriptor in found)
    needs = (
        (step, max(_length(step, value) for value in found[step.descriptor])) for step in steps if step.crex
    )
    return {step.descriptor: need for step, need in needs if step.width < need <= 999}


def _length(step: Step, value: Value) -> int:
    if isinstance(value, str):
        return len(value.encode())
    assert step.crex is not None
    figures = abs(nearest(step.crex.from_bufr_unit(Fraction(str(value)))))
    return len(format(figures, "o" if step.kind == Kind.FLAGS else "d"))


class _Translator:
    def __init__(self, plan: Plan, target: Form, tables: TableSet, widths: Mapping[int, int]) -> None:
        self._widths = widths
        self._plan = plan
        self._target = target
        self._tables = tables

    def descriptors(self, *, keep_sequences: bool) -> list[str]:
        return [spell_bufr(code) for code in self._translate(0, len(self._plan.steps), keep_sequences)]

    def _translate(self, start: int, end: int, keep_sequences: bool) -> list[int]:
        result: list[int] = []
        for at, step in _members(self._plan, start, end):
            if step.op in (Op.REPLICATE, Op.DELAYED):
                result += self._replication(step, self._translate(at + 1, step.end, keep_sequences))
            elif not step.end:
                if step.descriptor in self._widths:
                    result.append(CREX_WIDTH + self._widths[step.descriptor])
                result.append(self._single(step))
            elif keep_sequences and self._has_twin(at):
                result.append(step.descriptor)
            else:
                result += self._translate(at + 1, step.end, keep_sequences)
        return result

    def _single(self, step: Step) -> int:
        f, x, y = split(step.descriptor)
        if step.op == Op.FAULT:
            raise EncodeError(step.fault[0] if step.fault else "", "tables")
        if f == 0 or x == 5:
            return step.descriptor
        if x in EVENTS:
            return step.descriptor - y + (EVENT_END[self._target] if y else 0)
        reason = f"{self._target} has nothing like operator {self._plan.spell(step.descriptor)}"
        raise EncodeError(reason, "unsupported")

    def _replication(self, step: Step, body: Sequence[int]) -> list[int]:
        if len(body) > (63 if self._target == "BUFR" else 99):
            reason = f"{self._target} cannot replicate {len(body)} descriptors at once"
            raise EncodeError(reason, "unsupported", descriptor=self._plan.spell(step.replication))
        factor = [LONG_COUNT] if step.op == Op.DELAYED and self._target == "BUFR" else []
        return [100000 + len(body) * 1000 + step.replication % 1000, *factor, *body]

    def _has_twin(self, at: int) -> bool:
        """Whether the other form's sequence with this number holds the same values."""
        step = self._plan.steps[at]
        if any(member.descriptor in self._widths for member in self._plan.steps[at : step.end]):
            return False
        twin = (BufrPlan if self._target == "BUFR" else CrexPlan)(
            [step.descriptor], self._tables, DEFAULT_LIMITS
        )
        return list(_shape(twin, 0, len(twin.steps))) == list(_shape(self._plan, at, step.end))


def _members(plan: Plan, start: int, end: int) -> Iterator[tuple[int, Step]]:
    """The steps of one list of descriptors, without those that only reshape values."""
    reshaping = RESHAPING["BUFR" if isinstance(plan, BufrPlan) else "CREX"]
    defining_references = False
    while start < end:
        step = plan.steps[start]
        f, x, y = split(step.descriptor)
        if (f, x) == (2, 3):
            defining_references = 0 < y < 255
        if not defining_references and not (f == 2 and x in reshaping):
            yield start, step
        start = step.end or start + 1


def _shape(plan: Plan, start: int, end: int) -> Iterator[object]:
    for at, step in _members(plan, start, end):
        if step.op in (Op.REPLICATE, Op.DELAYED):
            repeats = step.descriptor in REPETITION_FACTORS
            yield step.replication % 1000, repeats, list(_shape(plan, at + 1, step.end))
        elif step.end:
            yield from _shape(plan, at + 1, step.end)
        else:
            yield step.descriptor, step.op == Op.FAULT


def _losses(before: Message, after: Message) -> list[Loss]:
    losses: dict[str, Loss] = {}
    for old, new in zip(before.subsets, after.subsets, strict=True):
        for descriptor, was, now in zip(old.descriptors, old.values, new.values, strict=True):
            if was != now:
                loss = losses.get(descriptor, Loss(descriptor, 0, was, now))
                losses[descriptor] = loss._replace(times=loss.times + 1)
    return list(losses.values())
