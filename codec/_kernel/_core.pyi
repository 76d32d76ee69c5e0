from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import ModuleType
from typing import Any, Literal, TypeAlias, final

from codec._decode import Key
from codec._errors import DecodeError
from codec._limits import Limits
from codec._message import Message
from codec._plan import Plan
from codec._records.elements import ElementInfo
from codec._reports.report import Report
from codec._tables import Tables
from codec._tac.report import Reading
from codec._writer import ValueWriter

_When: TypeAlias = tuple[int, int, int, int, int, int]

MARK_OPEN: int
MARK_PASS: int
MARK_CLOSE: int
MAX_SCALE: int
MAX_WIDTH: int
PADDING_BITS: int
ROLE_MEASURED: int
ROLE_IGNORED: int
ROLE_QUALIFIER: int
ROLE_NEXT_ONLY: int
ROLE_COUNT: int
ROLE_IDENTITY: int
ROLE_DATE: int
ROLE_OFFSET: int
ROLE_INCREMENT: int
ROLE_POSITION: int
ROLE_DRIFT: int
ROLE_LEVEL: int
NO_UNIT: int
YEAR: int
MONTH: int
DAY: int
HOUR: int
MINUTE: int
SECOND: int
AXIS_TIME: int
AXIS_LATITUDE: int
AXIS_LONGITUDE: int
AXIS_PRESSURE: int
AXIS_HEIGHT: int
ORDER_PASS: int
ORDER_CLOSE: int

@final
class Program:
    """A plan compiled into native steps, ready to be walked."""

    def __init__(self, plan: Plan) -> None: ...
    @property
    def plan(self) -> Plan: ...

class NativeMessage:
    """A message's header and its values in native arrays. `Message` adds the Python interface."""

    form: Literal["BUFR", "CREX", "SYNOP", "SHIP", "METAR"]
    text: str | None
    """A text report as it was sent, with one blank between its groups. None for BUFR and CREX."""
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

    _readings: list[Reading] | None
    """The groups of a text report, each with its values."""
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

    def _positions(self, most: int) -> list[tuple[float, float]]: ...
    def _records(self, origin: bytes, tail: bytes, subsets: Sequence[int] | None, batch: int) -> list[bytes]:
        """Flat records of `subsets`, or of all, up to `batch` lines in a payload.

        `origin` is the JSON members between `id` and `message`, and `tail` all that follows `links`.
        Raises `DecodeError` with the cause "limit" if they are too large to hold.
        """

class NativeElement:
    """The fields of `ElementInfo` that the kernel reads."""

    code: int
    descriptor: str
    name: str
    unit: str | None
    role: int
    axis: int
    """The coordinate that a position, drift, level or increment is about, or 0."""
    date_part: int
    offset_unit: int
    increment_unit: int
    """Each of these three is YEAR to SECOND, or NO_UNIT if the element is not of that sort."""
    own_hours: int
    spans: bool
    is_coded: bool
    is_local: bool
    is_factor: bool
    is_marker: bool
    says_what_is_counted: bool
    before_value: bytes
    after_value: bytes
    """The element's item in JSON, before and after its value."""
    missing_item: bytes
    """The whole item, for a value that is missing."""

class NativeElementCache:
    """The elements of one set of tables. A subclass has `info` and `marker`, and keeps their results."""

@final
class Shape:
    """The structure of one subset at a time: its replications, and which values are about which."""

    def __init__(
        self, message: NativeMessage, elements: NativeElementCache, wanted: frozenset[str], max_values: int
    ) -> None: ...
    def read(self, subset: int) -> int: ...
    def steps(self) -> list[int]:
        """The indexes of the values that stand by themselves, between the negative marks of replications."""

    def info(self, index: int) -> ElementInfo: ...
    def attributes(self, index: int) -> list[int]:
        """The quality values, markers and associated fields of a value."""

    def qualifiers(self, index: int) -> list[int]:
        """The values that say what an attribute means."""

_Where: TypeAlias = tuple[str | None, str | None, float | None, float | None, float | None, float | None]

@final
class CoordinateWalk:
    """The measured values of one subset at a time, each with its place, time and qualifiers."""

    def __init__(
        self,
        message: NativeMessage | None,
        elements: NativeElementCache | None,
        wanted: frozenset[str] = ...,
        with_missing: bool = False,
    ) -> None: ...
    @property
    def warning(self) -> str | None:
        """A slip of the sender that the walk of the last subset made good."""

    def listed(
        self, subset: int
    ) -> list[tuple[int, _Where, tuple[int | None, int | None], list[tuple[int, float]]]]:
        """For each value: its index, its place, its time and start of period, and its qualifiers.

        A place is station, WIGOS identifier, latitude, longitude, pressure and height. Times are in
        microseconds since 1970.
        """

class LayoutWriter:
    """The writer of one layout's records. It keeps its buffers, and writes one message at a time.

    A subclass in Python has `members(message, subset)`, which gives the JSON after the envelope, or None.
    """

    def __init__(
        self,
        wanted: frozenset[str],
        elements_of: Callable[[Message], NativeElementCache],
        to_json: Callable[[int | float | str | None], bytes],
        max_values: int,
        max_bytes: int,
    ) -> None: ...
    def records(
        self, message: NativeMessage, origin: bytes, tail: bytes, subsets: Sequence[int], as_lines: bool
    ) -> Iterator[bytes]:
        """The records one by one, or with `as_lines` some at a time, each with its line end."""

@final
class NamedWriter(LayoutWriter): ...

@final
class SelectionWriter(LayoutWriter): ...

@final
class FeatureWriter(LayoutWriter): ...

@final
class CsvWriter(LayoutWriter):
    def rows(self, message: NativeMessage, heading: str | None, subsets: Sequence[int]) -> Iterator[bytes]:
        """Some rows at a time, each with its line end."""

@final
class Decoder:
    """The decoder of one message: it reads the sections, finds the program, and unpacks the values."""

    def __init__(
        self,
        message_type: type[Message],
        programs: dict[Key, Program],
        planner: Callable[[Message, Key], Program],
        reconsider: Callable[[Message, Key, DecodeError | None], Message | None],
    ) -> None:
        """`planner` is called for a key that `programs` lacks.

        `reconsider` is called with a fault in the data, or with None if some are left over or the tables
        disagree. It returns the message as it is best read, or None if the fault stands.
        """

    def decode(self, data: bytes, tables: Tables | None = None, limits: Limits | None = None) -> Message:
        """Unpack the BUFR or CREX message at the start of `data`. Raises `DecodeError`."""

@final
class TemplateFiller:
    """The maker of the messages of one form of text report."""

    def __init__(
        self,
        message_type: type[Message],
        program: Program,
        places: tuple[str | int | None, ...],
        form: str,
        table_version: int,
        category: int,
    ) -> None:
        """`places` has a name or a constant for each count, and each value outside the replications."""

    def fill(
        self,
        fields: dict[str, Any],
        subcategory: int,
        update: int,
        identity: bytes,
        text: str,
        readings: list[Reading],
        slips: list[str] | None,
    ) -> Message:
        """A message of one subset, with a digest of `identity`. A count's field is a list of rows."""

def take_in_order(
    groups: list[str],
    known: dict[str, tuple[int, str, Reading]],
    fields: dict[str, Any],
    readings: list[Reading],
    rows: frozenset[str],
    first_part: int,
) -> tuple[int, int, int]:
    """A short cut for METAR: take groups while each has values, comes in its order and is new.

    Returns how many it took, the last part that it reached, and how many belonged to a part other than 0.
    """

def single_blanks(text: str, start: int, end: int) -> str:
    """The groups in this stretch of ASCII text, with one blank between them and without any "="."""

def plain_bufr_end(data: bytes, start: int) -> int:
    """A short cut for `codec._extent`: where a small message ends that leaves no room for doubt, or 0."""

def drive(program: Program, writer: ValueWriter) -> None:
    """Walk one subset, or all those of a compressed message."""

def platform_named(identifier: str | None) -> str | None:
    """The platform that an identifier names, or None for one such as 00000 or SHIP."""

def list_reports(
    message: NativeMessage,
    report_type: type[Report],
    kind: str,
    stays: bool,
    has_level: bool,
    by_type: Callable[[int, int], tuple[str, bool, bool, object]] | None,
) -> list[Report]: ...
def fingerprint(message: NativeMessage, subset: int) -> int:
    """A number that is equal for two subsets with the same descriptors and values, compressed or not."""

@final
class VariableMap:
    """The tables of `codec._reports.variables` in native form."""

    names: tuple[str, ...]
    descriptors: tuple[str, ...]

    def __init__(self, tables: ModuleType) -> None: ...

@final
class VariableRules:
    """The maker of rows for the messages of one template."""

    def __init__(
        self,
        variables: VariableMap,
        elements: NativeElementCache,
        walk: CoordinateWalk,
        setting: int,
        at_sea: bool,
        is_ocean_profile: bool,
        judges: set[int],
        wanted: frozenset[str],
        prepbufr: PrepbufrRules | None = None,
    ) -> None:
        """`judges` are an aircraft's quality elements. `wanted` are variables and descriptors, or empty."""

@final
class PrepbufrRules:
    """What the elements of one PREPBUFR template give."""

    def __init__(
        self, sources: dict[int, tuple[int, int]], height_kind: int, made_up_pressures: frozenset[int]
    ) -> None:
        """`sources` gives each descriptor its place in the map and the descriptor of its marker."""

@final
class Words:
    """The words of a dictionary column."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[str]: ...
    def buffers(self) -> tuple[bytes, bytes]:
        """Their offsets and their letters, as Arrow lays them out."""

@final
class Rows:
    """A run of the table's rows. Those of one report lie together."""

    def __init__(self, variables: VariableMap) -> None: ...
    def __len__(self) -> int: ...
    @property
    def reports(self) -> list[tuple[int, Report]]:
        """Each report that has rows, after the number of its first."""

    def add(
        self,
        rules: VariableRules,
        message: NativeMessage,
        subsets: Iterable[int],
        reports: list[Report],
        stamp: tuple[str, str, int | None],
    ) -> None:
        """`reports` are all those of the message. `stamp` is its digest, form and receipt in microseconds."""

    def extend(self, other: Rows) -> None: ...
    def take(self, other: Rows, start: int, end: int) -> None:
        """Add some of the rows that `add` gave to another run."""

    def fill_from(self, other: Rows) -> int:
        """Take the values that this report lacks from a version of lower rank. Returns how many."""

    def as_text(self, as_json: bool) -> bytes:
        """Lines of CSV, or JSON objects that each have a comma after them."""

    def columns(self) -> dict[str, tuple[bytes, bytes, Words | None]]:
        """Each column's validity bits and values, as Arrow lays them out, and the words that they index."""
