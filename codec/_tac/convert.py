"""A text report as a BUFR message."""

from codec._draft import Draft
from codec._encode import encode
from codec._message import Message, Value
from codec._tables import Kind

GREATEST_VISIBILITY = 81900  # B/C1 writes any greater one so.


def as_bufr(message: Message) -> bytes:
    """SYNOP in template 307080, SHIP in 308009, and METAR in the descriptors of its records.

    A number that its element cannot hold is written as missing, and a text that is too long is cut.
    """
    draft, [subset] = Draft.of(message), message.subsets
    pairs = zip(subset.descriptors, subset.values, strict=True)
    draft.subsets = [[None if value is None else _fitted(message, key, value) for key, value in pairs]]
    return encode(draft)


def _fitted(message: Message, descriptor: str, value: float | str) -> Value:
    element = message.element(descriptor)
    assert element is not None
    if isinstance(value, str):
        return value.encode()[: element.width // 8].decode(errors="ignore")
    if descriptor == "020001":
        return min(value, GREATEST_VISIBILITY)
    if descriptor.startswith("031"):
        return value
    stored = round(value * 10.0**element.scale) - element.reference if element.kind == Kind.NUMBER else value
    return value if 0 <= stored < (1 << element.width) - 1 else None
