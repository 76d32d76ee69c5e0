"""Bytes to a message. The kernel does it all, but for making a plan, and for data that do not fit one."""

from contextlib import suppress
from itertools import islice

from codec._bufr.plan import BufrPlan
from codec._crex.plan import CrexPlan
from codec._crex.widths import newer_width
from codec._errors import DecodeError
from codec._kernel import Decoder, Program
from codec._limits import Limits
from codec._message import Message
from codec._plan import Plan
from codec._programs import PROGRAMS, Key
from codec._tables import Tables

BUNDLED = Tables()
DEFAULT_LIMITS = Limits()


def read_header(data: bytes) -> Message:
    """Read what a message says about itself, but none of its data: the result has no subsets."""
    message = Message()
    message._read_sections(bytes(data))
    return message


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


def _reconsider(message: Message, key: Key, fault: DecodeError | None) -> bool:
    """The data gave a `fault`, or some are left over. Returns whether the message can be read."""
    program = message._program
    if program is None or not isinstance(plan := program.plan, BufrPlan):
        return fault is None or _has_newer_widths(message, key, fault)
    if message.compressed and plan.changes_references:
        # The new reference values end in a count of increment bits, except from ecCodes.
        with suppress(DecodeError):
            if message._unpack(program, bare_references=True):
                return True
        message._unpack(program)
    if fault is None:
        _report_spare_data(message, plan)
    return fault is None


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


def _report_spare_data(message: Message, plan: BufrPlan) -> None:
    if not message.subset_count and not any(message._data[message._starts[4] + 4 : message._starts[5]]):
        return  # No table was used. NCEP ends its tables with such a message.
    spare = f"{message._spare_bits // 8} octets of section 4 are left over"
    if plan.in_doubt:
        offset = message._starts[5] - message._spare_bits // 8
        raise DecodeError(
            f"{spare}, so the sender reads operator 221 another way", "unsupported", offset=offset
        )
    message._warn(f"{spare}: the sender may have used other tables")


decode = Decoder(Message, PROGRAMS.kept, _program_for, _reconsider).decode
