"""The sections of a BUFR message, edition 3 or 4."""

from collections.abc import Sequence
from struct import pack

from codec._bufr.bits import ColumnSink, SubsetSink
from codec._bufr.plan import BufrPlan
from codec._descriptors import spell_bufr, split
from codec._draft import Draft
from codec._errors import EncodeError
from codec._kernel import Program
from codec._limits import Limits
from codec._sink import header_field, in_utc
from codec._tables import Tables

LONGEST = (1 << 24) - 1
EDITION_3_YEARS = range(1951, 2156)


def write_bufr(draft: Draft, descriptors: Sequence[int], tables: Tables, limits: Limits) -> bytes:
    edition = _edition(draft)
    centre, subcentre, local_version = _origin(draft, edition)
    identification = _identification(draft, edition)
    description = _description(draft, descriptors)
    selected = tables.select(draft.master_table, draft.table_version, centre, subcentre, local_version)
    data = _data(draft, Program(BufrPlan(descriptors, selected, limits)))
    optional = [] if draft.section2 is None else [b"\0" + draft.section2]
    contents = [identification, *optional, description, b"\0" + data]
    if edition == 3:  # Sections have even lengths, and three octets of each are still to come.
        contents = [content if len(content) % 2 else content + b"\0" for content in contents]
    length = 8 + sum(3 + len(content) for content in contents) + 4
    if length > LONGEST:
        raise EncodeError(f"the message would have {length} octets, and BUFR allows {LONGEST}", "limit")
    sections = b"".join((3 + len(content)).to_bytes(3) + content for content in contents)
    return b"BUFR" + length.to_bytes(3) + bytes([edition]) + sections + b"7777"


def _edition(draft: Draft) -> int:
    if draft.edition in (0, 1, 2):  # Their centre has two octets, as only edition 4's has.
        return 4
    if draft.edition not in (None, 3, 4):
        raise EncodeError(f"there is no BUFR edition {draft.edition!r}", "unsupported")
    return draft.edition or 4


def _origin(draft: Draft, edition: int) -> tuple[int, int, int]:
    largest = 65535 if edition == 4 else 255
    return (
        header_field("centre", draft.centre, largest, missing=largest),
        header_field("subcentre", draft.subcentre, largest, missing=0),
        header_field("local_table_version", draft.local_table_version, 255, missing=0),
    )


def _identification(draft: Draft, edition: int) -> bytes:
    centre, subcentre, local_version = _origin(draft, edition)
    master = header_field("master_table", draft.master_table, 255)
    update = header_field("update", draft.update, 255, missing=0)
    flags = 0 if draft.section2 is None else 0x80
    category = header_field("category", draft.category, 255)
    subcategory = header_field("subcategory", draft.subcategory, 255, missing=255)
    local_subcategory = header_field("local_subcategory", draft.local_subcategory, 255, missing=255)
    rest = local_subcategory, header_field("table_version", draft.table_version, 255), local_version
    year, *when = in_utc(draft.time).timetuple()[:6] if draft.time else (0,) * 6
    if edition == 4:
        fields = pack(
            ">BHH7BH5B", master, centre, subcentre, update, flags, category, subcategory, *rest, year, *when
        )
        return fields + draft.local_octets
    if draft.time and year not in EDITION_3_YEARS:
        raise EncodeError(f"edition 3 cannot hold the year {year}")
    year = year - 2000 if 2000 < year <= 2050 else max(year - 1900, 0)
    return (
        bytes([master, subcentre, centre, update, flags, category, *rest, year, *when[:4]])
        + draft.local_octets
    )


def _description(draft: Draft, descriptors: Sequence[int]) -> bytes:
    words = []
    for descriptor in descriptors:
        f, x, y = split(descriptor)
        if x > 63 or y > 255:
            raise EncodeError("BUFR has no room for this descriptor", descriptor=spell_bufr(descriptor))
        words.append(f << 14 | x << 8 | y)
    count = header_field("number of subsets", len(draft.subsets), 65535)
    flags = (0x80 if draft.observed else 0) | (0x40 if draft.compressed else 0)
    return pack(f">xHB{len(words)}H", count, flags, *words)


def _data(draft: Draft, program: Program) -> bytes:
    references = [*draft.references, *[()] * (len(draft.subsets) - len(draft.references))]
    if draft.compressed and draft.subsets:
        if any(list(given) != list(references[0]) for given in draft.references):
            raise EncodeError("subsets with different new reference values cannot be compressed")
        walks = [_walk(ColumnSink(program, draft.subsets, 0, references[0]))]
    else:
        walks = [
            _walk(SubsetSink(program, [values], subset, references[subset]))
            for subset, values in enumerate(draft.subsets)
        ]
    stream = "".join(walks)
    stream += "0" * (-len(stream) % 8)
    return int(stream or "0", 2).to_bytes(len(stream) // 8)


def _walk(sink: SubsetSink) -> str:
    sink.walk()
    return "".join(sink.fields)
