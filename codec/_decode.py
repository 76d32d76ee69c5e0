"""Bytes to a message."""

from codec._bufr.plan import BufrPlan
from codec._crex import sections
from codec._crex.plan import CrexPlan, Widths
from codec._crex.widths import newer_width
from codec._errors import DecodeError
from codec._kernel import Program
from codec._limits import Limits
from codec._message import Message
from codec._programs import PROGRAMS
from codec._tables import Tables

BUNDLED = Tables()
DEFAULT_LIMITS = Limits()
# The last octet is filled up, and editions before 4 add one more for an even length.
PADDING_BITS = 15


def decode(data: bytes, tables: Tables | None = None, limits: Limits | None = None) -> Message:
    """Unpack the BUFR or CREX message at the start of `data`, every value of it.

    Raises `DecodeError`, which says what is wrong and where.
    """
    if type(data) is not bytes:
        data = bytes(memoryview(data))
    message = Message()
    try:
        if data.startswith(b"BUFR"):
            _decode_bufr(message, data, tables or BUNDLED, limits or DEFAULT_LIMITS)
        else:
            _decode_crex(message, data, tables or BUNDLED, limits or DEFAULT_LIMITS)
    except DecodeError as error:
        error.partial = message if message.form else None
        raise
    except MemoryError:
        raise DecodeError("there is not enough memory for the values of this message", "limit") from None
    return message


def read_header(data: bytes) -> Message:
    """Read what a message says about itself, but none of its data: the result has no subsets."""
    message = Message()
    if data[:4] == b"BUFR":
        message._read_bufr_sections(bytes(data))
    else:
        _read_crex_header(message, bytes(data))
    return message


def _decode_bufr(message: Message, data: bytes, tables: Tables, limits: Limits) -> None:
    key = message._read_bufr_sections(data), tables, limits
    program = PROGRAMS.get(key) or PROGRAMS.add(key, _plan_bufr(message, tables, limits), limits)
    if message.compressed and _plan_of(program).changes_references:
        _unpack_either_way(message, program, limits)
    else:
        message._unpack_bufr(program, limits.values)
    if message._spare_bits > PADDING_BITS:
        _report_spare_data(message, _plan_of(program))


def _plan_bufr(message: Message, tables: Tables, limits: Limits) -> BufrPlan:
    if message._starts[4] - message._starts[3] > 2 * limits.plan_steps:
        raise DecodeError(f"section 3 lists more than the limit of {limits.plan_steps} descriptors", "limit")
    descriptors = message._listed()
    if message.subset_count and not descriptors:
        raise DecodeError("section 3 lists no descriptors", offset=message._starts[3])
    selected = tables.select(
        message.master_table,
        message.table_version,
        message.centre or 0,
        message.subcentre or 0,
        message.local_table_version or 0,
    )
    return BufrPlan(descriptors, selected, limits)


def _plan_of(program: Program) -> BufrPlan:
    assert isinstance(program.plan, BufrPlan)
    return program.plan


def _unpack_either_way(message: Message, program: Program, limits: Limits) -> None:
    """Compressed reference values end in a count of increment bits, except from ecCodes."""
    for bare in (False, True):
        try:
            message._unpack_bufr(program, limits.values, bare)
        except DecodeError:
            continue
        if message._spare_bits <= PADDING_BITS:
            return
    message._unpack_bufr(program, limits.values)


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


def _read_crex_header(message: Message, data: bytes) -> sections.Section1:
    if data[:4] == b"BLOK":
        raise DecodeError("this is a BLOK segment, which cannot be decoded", "unsupported", offset=0)
    if data[:4] != b"CREX":
        raise DecodeError(f"a message starts with BUFR or CREX, not {data[:4]!r}", offset=0)
    section = sections.read_section_1(data)
    message._describe_crex(data, section.header, section.when)
    return section


def _decode_crex(message: Message, data: bytes, tables: Tables, limits: Limits) -> None:
    section = _read_crex_header(message, data)
    data_end = _unpack_crex(message, section, tables, limits)
    message._supplement, end = sections.read_ending(data, data_end)
    message._end_at(end)
    if section.stated_subsets not in (None, message.subset_count):
        message._warn(
            f"section 1 states {section.stated_subsets} subsets, but there are {message.subset_count}"
        )


def _unpack_crex(
    message: Message, section: sections.Section1, tables: Tables, limits: Limits, widths: Widths = ()
) -> int:
    """Returns where the data end. An element that does not fit is tried once more, at its newest width."""
    key = section.tables, b" ".join(section.listed.split()), tables, limits, widths
    program = PROGRAMS.get(key)
    if program is None:
        descriptors = sections.read_descriptors(message._data, section)
        plan = CrexPlan(descriptors, tables.select_crex(*section.tables), limits, widths)
        program = PROGRAMS.add(key, plan, limits)
    try:
        return message._unpack_crex(program, limits.values, section.end, section.check_digits)
    except DecodeError as error:
        newer = newer_width(error, message._data, section, tables)
        if newer is None or newer in widths:
            raise
    return _unpack_crex(message, section, tables, limits, (*widths, newer))
