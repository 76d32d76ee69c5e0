from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, TypeAlias, final

from codec._decode import Key
from codec._errors import DecodeError
from codec._limits import Limits
from codec._message import Message
from codec._plan import Plan
from codec._reports.report import Report
from codec._tables import Tables
from codec._writer import ValueWriter

_When: TypeAlias = tuple[int, int, int, int, int, int]

MARK_OPEN: int
MARK_PASS: int
MARK_CLOSE: int
MAX_SCALE: int
MAX_WIDTH: int

@final
class Program:
    """A plan compiled into native steps, ready to be walked."""

    def __init__(self, plan: Plan) -> None: ...
    @property
    def plan(self) -> Plan: ...

class NativeMessage:
    """A message's header and its values in native arrays. `Message` adds the Python interface."""

    form: Literal["BUFR", "CREX"]
    edition: int
    master_table: int
    centre: int | None
    subcentre: int | None
    update: int | None
    category: int
    subcategory: int | None
    local_subcategory: int | None
    table_version: int
    local_table_version: int | None
    subset_count: int
    compressed: bool
    observed: bool

    _data: bytes
    _end: int
    _starts: _When
    """Where BUFR sections 0 to 5 start. In CREX, the descriptors lie between the fourth and the fifth."""
    _when: _When | None
    _rows: int
    """Subsets that have values; after a fault the last is incomplete."""
    _spare_bits: int
    _mostly_unread: bool
    """Most of the data section was left over, so the values were almost surely read with the wrong table."""
    _value_count: int
    _supplement: bytes | None
    _bufr_table_version: int | None
    _check_digits: bool
    _program: Program | None
    _slips: list[str] | None
    _references: list[tuple[int, int]] | None
    """(subset, value) for each new reference value. A compressed message has them as subset 0's."""

    @property
    def digest(self) -> str: ...
    @property
    def warnings(self) -> list[str]: ...
    def _read_sections(self, data: bytes) -> None: ...
    def _unpack(self, program: Program, bare_references: bool = False) -> bool:
        """Returns whether the data were used up, except for padding."""

    def _warn(self, slip: str) -> None: ...
    def _sizes(self, subset: int) -> tuple[int, int]:
        """How long the lists of `_values` and `_marks` would be."""

    def _codes(self, subset: int) -> list[int]: ...
    def _values(self, subset: int) -> list[int | float | str | None]: ...
    def _links(self, subset: int) -> list[list[int]]: ...
    def _marks(self, subset: int) -> list[tuple[int, int]]:
        """The events of the replications: (index of the next value, MARK_OPEN, MARK_PASS or MARK_CLOSE)."""

    def _column(self, places: Iterable[int]) -> array[float]: ...
    def _identity(
        self, subset: int
    ) -> tuple[str | None, str | None, _When | None, float | None, float | None]:
        """Station, WIGOS identifier, time, latitude and longitude."""

    def _records(
        self, origin: bytes, tail: bytes | None, subsets: Sequence[int] | None, batch: int
    ) -> list[bytes]:
        """Flat records of `subsets`, or of all, up to `batch` lines in a payload.

        `origin` is the JSON members between `id` and `message`, and `tail` all that follows `links`.
        With no tail, a record stops after `longitude`, unclosed, for another layout to finish.
        Raises `DecodeError` with the cause "limit" if they are too large to hold.
        """

@final
class StationTracker:
    """The station in force at a given value, for a subset that holds the reports of several stations.

    It starts as `_identity` has it: from the first identifier of each sort.
    """

    def __init__(self, message: NativeMessage, subset: int) -> None: ...
    @property
    def station(self) -> str | None: ...
    @property
    def wigos_id(self) -> str | None: ...
    def state(self, index: int) -> bool:
        """Put the identifier at `index` in force, in place of the earlier one of its sort.

        Returns whether it is part of a WMO number or WIGOS identifier, and so need not be listed apart.
        """

@final
class Decoder:
    """The decoder of one message: it reads the sections, finds the program, and unpacks the values."""

    def __init__(
        self,
        message_type: type[Message],
        programs: dict[Key, Program],
        planner: Callable[[Message, Key], Program],
        reconsider: Callable[[Message, Key, DecodeError | None], bool],
    ) -> None:
        """`planner` is called for a key that `programs` lacks.

        `reconsider` is called with a fault in the data, or with None if some are left over. It returns
        whether it has read them after all.
        """

    def decode(self, data: bytes, tables: Tables | None = None, limits: Limits | None = None) -> Message:
        """Unpack the BUFR or CREX message at the start of `data`. Raises `DecodeError`."""

def plain_bufr_end(data: bytes, start: int) -> int:
    """A short cut for `codec._extent`: where a small message ends that leaves no room for doubt, or 0."""

def drive(program: Program, writer: ValueWriter) -> None:
    """Walk one subset, or all those of a compressed message."""

def platform_named(identifier: str | None) -> str | None:
    """The platform that an identifier names, or None for one such as 00000 or SHIP."""

def list_reports(
    message: NativeMessage, report_type: type[Report], kind: str, stays: bool, has_level: bool
) -> list[Report]: ...
