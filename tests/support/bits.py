"""BUFR put together field by field, so that the decoder is checked against the rules, not the encoder."""

import codec


def text(string, width=None):
    octets = string if isinstance(string, bytes) else string.encode().ljust(width or 0)
    return int.from_bytes(octets), 8 * len(octets)


def pack(fields):
    """Each field is (number, width)."""
    assert all(0 <= number < 1 << width for number, width in fields)
    stream = "".join(f"{number:0{width}b}" for number, width in fields if width)
    stream += "0" * (-len(stream) % 8)
    return int(stream or "0", 2).to_bytes(len(stream) // 8)


def section(content):
    return (len(content) + 3).to_bytes(3) + content


def section_1(edition=4, version=35, year=2026, flags=0, master=0):
    return {
        4: bytes([master, 0, 89, 0, 7, 1, flags, 2, 4, 9, version, 0, *year.to_bytes(2), 5, 6, 12, 30, 45]),
        3: bytes([master, 7, 89, 1, flags, 2, 9, version, 0, year % 256, 5, 6, 12, 30]),
        2: bytes([master, 0, 89, 1, flags, 2, 9, version, 0, year % 256, 5, 6, 12, 30, 0]),
    }.get(edition) or bytes([edition, 0, 89, 1, flags, 2, 9, 0, 0, year % 256, 5, 6, 12, 30, version])


def bufr(descriptors, *fields, subsets=1, compressed=False, edition=4, optional=None, flags=0x80, **header):
    words = [(int(d[0]) << 14 | int(d[1:3]) << 8 | int(d[3:])).to_bytes(2) for d in descriptors.split()]
    body = section(section_1(edition, flags=0 if optional is None else 0x80, **header))
    body += b"" if optional is None else section(b"\0" + optional)
    body += section(b"\0" + subsets.to_bytes(2) + bytes([flags | 0x40 * compressed]) + b"".join(words))
    body += section(b"\0" + pack(fields)) + b"7777"
    return b"BUFR" + (b"" if edition < 2 else (len(body) + 8).to_bytes(3) + bytes([edition])) + body


def subset_of(descriptors, *fields, **options):
    message = codec.decode(bufr(descriptors, *fields, **options))
    assert message.warnings == []
    [subset] = message.subsets
    return subset


def values_of(data):
    return [subset.values for subset in codec.decode(data).subsets]
