"""What can still be read of a BUFR message that has lost its end."""

from codec import DecodeError, Limits, Message, Tables, decode

FLAGS_OCTET = {2: 7, 3: 7, 4: 9}
"""Where section 1 says whether a section 2 follows, by edition."""


def salvage(data: bytes, tables: Tables, limits: Limits) -> Message | None:
    """The decoder refuses such a message before it reads a value, so it is given a proper ending here."""
    start = _start_of_section_4(data)
    if start is None or len(data) + 4 >= 1 << 24:
        return None
    whole = bytearray(data + b"7777")
    whole[4:7] = len(whole).to_bytes(3)
    whole[start : start + 3] = (len(data) - start).to_bytes(3)
    try:
        return decode(bytes(whole), tables, limits)
    except DecodeError as error:
        return error.partial


def _start_of_section_4(data: bytes) -> int | None:
    if len(data) < 18 or not data.startswith(b"BUFR") or data[7] not in FLAGS_OCTET:
        return None
    has_section_2 = data[8 + FLAGS_OCTET[data[7]]] & 0x80
    start = 8
    for _ in range(3 if has_section_2 else 2):
        start += int.from_bytes(data[start : start + 3])
    return start if start + 4 <= len(data) else None
