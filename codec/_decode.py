"""Bytes to a message. The kernel reads the values; this module makes and caches its plans."""

import re
from contextlib import suppress
from enum import IntEnum
from itertools import islice
from threading import Lock

from codec._bufr.plan import BufrPlan
from codec._crex.plan import CrexPlan, Widths
from codec._descriptors import SEQUENCE, parse, split
from codec._errors import DecodeError
from codec._kernel import PADDING_BITS, Decoder, Program
from codec._limits import Limits
from codec._message import Message
from codec._plan import Plan
from codec._tables import Kind, Tables
from codec._tables.table import is_local

MAX_PLANS = 1024
STEP_SIZE = 128

_FIGURES = re.compile(rb"-?(\d+)(?=[\s+])")

BUNDLED = Tables()
DEFAULT_LIMITS = Limits()


Key = tuple[bytes, Tables | None, Limits | None, Widths]
"""The key of a cached program. Its first part holds the message's table numbers and descriptors."""


def read_header(data: bytes) -> Message:
    """Read what a message says about itself, but none of its data: the result has no subsets."""
    message = Message()
    message._read_sections(bytes(data))
    return message


class Programs:
    """The cache of compiled plans, bounded in number and in size."""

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


def _program_for(message: Message, key: Key) -> Program:
    return PROGRAMS.kept.get(key) or PROGRAMS.add(key, _plan(message, key))


def _plan(message: Message, key: Key) -> Plan:
    tables, limits, widths = key[1] or BUNDLED, key[2] or DEFAULT_LIMITS, key[3]
    descriptors = list(islice(message._listed(), limits.plan_steps + 1))
    if len(descriptors) > limits.plan_steps:
        reason = f"the message lists more than the limit of {limits.plan_steps} descriptors"
        raise DecodeError(f"{reason} (limits.plan_steps)", "limit")
    master, version = message.master_table, message.table_version
    centre, subcentre, local = message.centre, message.subcentre, message.local_table_version
    if message.form == "CREX":
        selected = tables.select_crex(master, version, message._bufr_table_version, centre, subcentre, local)
        return CrexPlan(descriptors, selected, limits, widths)
    if message.subset_count and not descriptors:
        raise DecodeError("section 3 lists no descriptors", offset=message._starts[3])
    return BufrPlan(descriptors, tables.select(master, version, centre, subcentre or 0, local), limits)


def _reconsider(message: Message, key: Key, fault: DecodeError | None) -> Message | None:
    """Try other readings after a `fault`, when data are left over, or when the tables disagree.

    Returns the message as it is best read, or None if the fault stands.
    """
    program = message._program
    if program is None or not isinstance(plan := program.plan, BufrPlan):
        return message if fault is None or _has_newer_widths(message, key, fault) else None
    if plan.disputed and (better := _with_bundled_entries(message, key, plan, fault)):
        return better
    if fault is None and _fit(message) >= Fit.PADDED:
        return message
    if message.compressed and plan.changes_references:
        # The new reference values end in a count of increment bits, except from ecCodes.
        with suppress(DecodeError):
            if message._unpack(program, bare_references=True):
                return message
        message._unpack(program)
    if fault is None:
        _report_spare_data(message, plan)
        return message
    if plan.borrowed and fault.cause == "damaged":
        descriptor, table = next(iter(plan.borrowed.items()))
        reason = (
            f"{fault.reason}; {plan.spell(descriptor)} was taken from {table}, which may not be the sender's"
        )
        raise DecodeError(
            reason, "tables", offset=fault.offset, subset=fault.subset, descriptor=fault.descriptor
        ) from None
    return None


class Fit(IntEnum):
    """How well a reading fits section 4, from the worst to the best."""

    NONE = 0
    DATA_LEFT = 1
    PADDED = 2
    """No more is left than padding may be, but it is not all zeros, as padding should be."""
    EXACT = 3


def _fit(message: Message) -> Fit:
    spare, end = message._spare_bits, message._starts[5]
    if spare > PADDING_BITS:
        return Fit.NONE if message._mostly_unread else Fit.DATA_LEFT
    return Fit.PADDED if int.from_bytes(message._data[end - 2 : end]) % (1 << spare) else Fit.EXACT


def _with_bundled_entries(
    message: Message, key: Key, plan: Plan, fault: DecodeError | None
) -> Message | None:
    """The message as the bundled tables read it, if they fit its data better than the given ones.

    OPERA's copy of version 13, for one, has a misprint in every SYNOP. WMO does not change its sequences, so
    if only those differ, it is enough that the bundled tables fit as well.
    """
    fit = Fit.NONE if fault else _fit(message)
    tables = key[1] or BUNDLED
    only_sequences = all(split(each)[0] == SEQUENCE and not is_local(each) for each in plan.disputed)
    needed = max(fit + (not only_sequences), Fit.DATA_LEFT)
    if needed > Fit.EXACT or tables._published_last:
        return None
    try:
        other = decode(message._data, tables._with_published_last(), key[2])
    except DecodeError:
        return None
    if _fit(other) < needed:
        return None
    descriptor, file = next(iter(plan.disputed.items()))
    difference = f"the file {file} has another {plan.spell(descriptor)}"
    other._warn(f"{difference}, but the bundled tables fit the data and were used")
    return other


def _has_newer_widths(message: Message, key: Key, fault: DecodeError) -> bool:
    """Try a CREX element that does not fit once more, at its newest width."""
    newer = newer_width(fault, message, key[1] or BUNDLED)
    if newer is None or newer in key[3]:
        return False
    key = (*key[:3], (*key[3], newer))
    try:
        message._unpack(_program_for(message, key))
    except DecodeError as error:
        if not _has_newer_widths(message, key, error):
            raise
    return True


def newer_width(error: DecodeError, message: Message, tables: Tables) -> tuple[int, int] | None:
    """The element at fault and its group's width, if the newest tables differ in just that width."""
    group = _FIGURES.match(message._data, error.offset or 0)
    if group is None or error.descriptor is None or error.cause != "damaged" or message._program is None:
        return None
    descriptor, width = parse(error.descriptor), len(group[1])
    sender = message.centre, message.subcentre, message.local_table_version
    stated = message._program.plan.tables.element(descriptor)
    newest = tables.select_crex(message.master_table, None, None, *sender).element(descriptor)
    if stated is None or newest is None or stated.kind == Kind.TEXT:
        return None
    meanings = {(each.name, each.kind, each.crex_unit, each.crex_scale) for each in (stated, newest)}
    fits = stated.crex_width != width == newest.crex_width
    return (descriptor, width) if fits and len(meanings) == 1 else None


def _report_spare_data(message: Message, plan: BufrPlan) -> None:
    if not message.subset_count and not any(message._data[message._starts[4] + 4 : message._starts[5]]):
        return  # No table was used. NCEP ends its tables with such a message.
    spare = f"{message._spare_bits // 8} octets of section 4 are left over"
    if plan.in_doubt:
        offset = message._starts[5] - message._spare_bits // 8
        raise DecodeError(
            f"{spare}, so the sender reads operator 221 another way", "unsupported", offset=offset
        )
    if message._mostly_unread:
        message._warn(
            f"{spare}, which is most of it: the tables are almost surely wrong, and so are the values"
        )
    else:
        message._warn(f"{spare}: the sender may have used other tables")


decode = Decoder(Message, PROGRAMS.kept, _program_for, _reconsider).decode
