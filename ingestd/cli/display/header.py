"""A heading and the sections of a message, in words: pairs of a label and a text."""

from collections.abc import Iterator
from textwrap import wrap

from codec import DecodeError, Message
from codec._tables import category_name, centre_name
from ingestd.gts.heading import Heading
from ingestd.util.text import counted

Fact = tuple[str, str]

T1 = {"I": "observations in BUFR", "J": "forecasts in BUFR", "K": "data in CREX", "S": "surface data"}
BUFR_T2 = {
    "N": "satellite",
    "O": "ocean",
    "P": "pictorial",
    "S": "surface",
    "T": "text",
    "U": "upper air",
    "X": "other",
}
CREX_T2 = {
    "F": "surface forecast",
    "O": "ocean",
    "P": "ocean forecast",
    "S": "surface",
    "T": "warnings",
    "U": "upper air",
    "V": "upper-air forecast",
}
T2 = {"I": BUFR_T2, "J": BUFR_T2, "K": CREX_T2}
BBB = {"RR": "late or additional reports", "CC": "a correction", "AA": "an amendment"}
OLD_BBB = {"RTD": BBB["RR"], "COR": BBB["CC"], "AMD": BBB["AA"]}
TEXT_WIDTH = 84


def explain_heading(heading: Heading) -> Iterator[Fact]:
    ttaaii, cccc, yygggg, bbb = heading
    yield "Heading", str(heading)
    if kind := T1.get(ttaaii[0]):
        subject = T2.get(ttaaii[0], {}).get(ttaaii[1])
        yield "", f"{ttaaii[:2]}: {kind}, {subject}" if subject else f"{ttaaii[0]}: {kind}"
    yield "", f"compiled by {cccc} for day {yygggg[:2]} at {yygggg[2:4]}:{yygggg[4:]} UTC"
    if bbb and (meaning := "a segment" if bbb[0] == "P" else BBB.get(bbb[:2]) or OLD_BBB.get(bbb[:3])):
        yield "", f"{bbb}: {meaning}"


def explain_sections(message: Message, size: int) -> Iterator[Fact]:
    yield "Section 0", f"{message.form} edition {message.edition}, {size} octets"
    if message.category is None:
        return
    yield from _labelled("Section 1", _identification(message))
    if message.form == "CREX":
        yield from _labelled("", _descriptors(message))
        if message.section2:
            yield "Section 3", message.section2.decode("latin-1").strip()
        yield "Section 2", counted(message.subset_count or len(message.subsets), "subset")
        return
    _, _, _, described_at, data_at, end_at = message._starts
    if data_at > described_at:
        if local := message.section2:
            yield "Section 2", f"{counted(len(local), 'octet')} of the centre's own: {_start_of(local)}"
        nature = "observed" if message.observed else "not observed"
        packing = "compressed" if message.compressed else "not compressed"
        yield "Section 3", f"{counted(message.subset_count, 'subset')}, {nature}, {packing}"
        yield from _labelled("", _descriptors(message))
    if end_at > data_at:
        yield "Section 4", f"{counted(end_at - data_at - 4, 'octet')} of data"


def _identification(message: Message) -> list[str]:
    category = _named(message.category, category_name(message.category))
    centre = None if message.centre is None else _named(message.centre, centre_name(message.centre))
    time = message.time and f"{message.time:%Y-%m-%d %H:%M:%S} UTC"
    groups: list[dict[str, object]] = [
        {
            "category": category,
            "subcategory": message.subcategory,
            "local subcategory": message.local_subcategory,
        },
        {"centre": centre, "sub-centre": message.subcentre},
        {
            "master table": message.master_table,
            "version": message.table_version,
            "local version": message.local_table_version,
        },
        {"typical time": time, "update": message.update},
    ]
    lines = (
        ", ".join(f"{name} {value}" for name, value in group.items() if value is not None) for group in groups
    )
    return [line for line in lines if line]


def _descriptors(message: Message) -> list[str]:
    try:
        return wrap(" ".join(["descriptors", *message.descriptors]), TEXT_WIDTH)
    except DecodeError:  # `message_lines` shows this fault after the sections.
        return []


def _labelled(label: str, lines: list[str]) -> Iterator[Fact]:
    return (("" if number else label, line) for number, line in enumerate(lines))


def _named(figure: int, name: str | None) -> str:
    return f"{figure} ({name})" if name else str(figure)


def _start_of(octets: bytes) -> str:
    return octets[:16].hex(" ") + " ..." * (len(octets) > 16)
