"""One message, whole or damaged, as lines of text."""

from collections.abc import Collection, Iterable, Iterator

from codec import DecodeError, Limits, Message, Tables, decode
from codec._extent import MAX_BUFR_LENGTH, section_4_start
from codec._records.shape import shapes
from ingestd.cli.display.header import Fact, explain_heading, explain_sections
from ingestd.cli.display.values import Palette, chosen_value_lines, value_lines
from ingestd.gts.heading import Heading

LABEL_WIDTH = 11
OCTETS_AROUND = 12
# The editions whose section 0 states a length, which `salvage` can correct.
SALVAGED_EDITIONS = (2, 3, 4)


def message_lines(
    heading: Heading | None,
    data: bytes,
    outcome: Message | DecodeError,
    subsets: Collection[int],
    palette: Palette,
) -> Iterator[str]:
    """The lines for a message's sections, its values and its fault. An empty `subsets` means all."""
    if heading:
        yield from _facts(explain_heading(heading), palette)
    message = outcome if isinstance(outcome, Message) else outcome.partial
    if message is not None and message.text is not None:
        yield from _report_lines(message, palette) if not subsets or 0 in subsets else ()
    elif message is not None:
        yield from _facts(explain_sections(message, len(data)), palette)
        yield from _facts((("Warning", warning) for warning in message.warnings), palette)
        chosen = [subset for subset in range(len(message.subsets)) if not subsets or subset in subsets]
        for subset, shape in shapes(message, chosen):
            yield ""
            yield palette.strong(_subset_title(message, subset))
            yield from value_lines(shape, message._values(subset), palette)
    if isinstance(outcome, DecodeError):
        yield from _fault(outcome, data, palette)


def _report_lines(message: Message, palette: Palette) -> Iterator[str]:
    """A text report, group by group."""
    from codec._tac.explain import explain

    title = _subset_title(message, 0).replace("Subset 0", message.form, 1)
    yield from _facts([("Report", title), ("Text", message.text or "")], palette)
    yield from _facts((("Warning", warning) for warning in message.warnings), palette)
    yield ""
    [(_, shape)], values = shapes(message, [0]), message._values(0)
    for group, kind, indexes in explain(message):
        yield f"{palette.strong(group.ljust(LABEL_WIDTH - 1))} {palette.meaning(kind)}"
        yield from chosen_value_lines(shape, values, indexes, palette)


def _facts(facts: Iterable[Fact], palette: Palette) -> Iterator[str]:
    return (palette.strong(label.ljust(LABEL_WIDTH)) + palette.plain(text) for label, text in facts)


def _subset_title(message: Message, index: int) -> str:
    subset = message.subsets[index]
    time = subset.time
    parts = [subset.station or subset.wigos_id, f"{time:%Y-%m-%d %H:%M:%S} UTC" if time else None]
    if subset.latitude is not None and subset.longitude is not None:
        north, east = subset.latitude, subset.longitude
        parts.append(f"{abs(north)} {'NS'[north < 0]} {abs(east)} {'EW'[east < 0]}")
    return f"Subset {index}: {', '.join(filter(None, parts))}".removesuffix(": ")


def _fault(error: DecodeError, data: bytes, palette: Palette) -> Iterator[str]:
    yield palette.fault(f"{'Fault':<{LABEL_WIDTH}}{error}")
    if error.offset is None:
        return
    at = min(error.offset, len(data))
    if data.startswith(b"CREX"):
        around = data[max(at - 3 * OCTETS_AROUND, 0) : at], data[at : at + 3 * OCTETS_AROUND]
        before, after = (
            "".join(chr(octet) if 32 <= octet < 127 else " " for octet in part) for part in around
        )
    else:
        before = "".join(f"{octet:02x} " for octet in data[max(at - OCTETS_AROUND, 0) : at])
        after = data[at : at + OCTETS_AROUND].hex(" ")
    margin = " " * LABEL_WIDTH
    yield f"{margin}{before}{after}".rstrip()
    yield palette.fault(f"{margin}{' ' * len(before)}^ octet {error.offset} of the message")


def salvage(data: bytes, tables: Tables, limits: Limits) -> Message | None:
    """The values that can still be read from a BUFR message that is cut off or wrongly ended.

    The decoder refuses such a message before it reads a value, so a copy is given a proper ending here.
    """
    start = section_4_start(data) if data.startswith(b"BUFR") else None
    if start is None or data[7] not in SALVAGED_EDITIONS or len(data) + 4 > MAX_BUFR_LENGTH:
        return None
    whole = bytearray(data + b"7777")
    whole[4:7] = len(whole).to_bytes(3)
    whole[start : start + 3] = (len(data) - start).to_bytes(3)
    try:
        return decode(bytes(whole), tables, limits)
    except DecodeError as error:
        return error.partial
