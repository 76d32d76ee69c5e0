"""Changes to an input. Blind ones seldom get past the lengths in BUFR, so some know its structure."""

import re
from random import Random

from codec import DecodeError, read_header
from codec._descriptors import split

ELEMENTS = (1001, 1015, 2001, 4001, 5001, 7004, 8042, 12101, 31021, 31031, 33007, 63250, 301011, 301021)
FACTORS = (31000, 31001, 31002, 31011, 31012)
OPERATORS = (1, 2, 3, 4, 5, 6, 7, 8, 21, 22, 23, 24, 25, 32, 35, 36, 37, 41)
OPERANDS = (0, 0, 0, 1, 2, 8, 57, 58, 60, 61, 64, 127, 129, 170, 176, 254, 255, 255)
CREX_OPERATORS = (1, 2, 5, 7, 41, 60)
_CREX_DESCRIPTOR = re.compile(rb"[BCDR]\d{5} ?")


def mutate_bytes(data: bytes, random: Random) -> bytes:
    """For the tests; libFuzzer has its own."""
    at, size = random.randrange(len(data) + 1), random.choice((1, 1, 1, 2, 4, 30))
    other = random.randrange(len(data) + 1)
    new = random.choice((random.randbytes(size), bytes(size), b"\xff" * size, data[other : other + size]))
    return data[:at] + new + data[at + random.choice((size, size, size, 0, 2 * size)) :]


def mutate_structure(data: bytes, random: Random) -> bytes:
    start = data.find(b"BUFR")
    if start < 0:
        return _mutate_crex(data, random)
    try:
        message = read_header(data[start:])
    except DecodeError:
        return mutate_bytes(data, random)
    _, _, _, third, fourth, fifth = (start + offset for offset in message._starts)
    head, listed, values = (
        bytearray(data[third + 3 : third + 7]),
        data[third + 7 : fourth],
        data[fourth:fifth],
    )
    values = values[3:]
    match random.randrange(8):
        case 0:
            head[1:3] = random.choice((0, 1, 2, 3, 300, 65535)).to_bytes(2)
        case 1:
            head[3] ^= 0x40  # Compressed or not.
        case 2:
            values += random.choice((bytes(64), b"\xff" * 64, random.randbytes(64)))
        case _:
            at = 2 * random.randrange(len(listed) // 2 + 1)
            new = b"".join(bytes([f << 6 | x, y]) for f, x, y in map(split, _descriptors(random)))
            listed = listed[:at] + new + listed[at + random.choice((0, 0, 2, 4)) :]
    sections = b"".join((len(content) + 3).to_bytes(3) + content for content in (head + listed, values))
    length = (third - start + len(sections) + 4).to_bytes(3)
    if message.edition < 2:
        length = data[start + 4 : start + 7]
    return data[: start + 4] + length + data[start + 7 : third] + sections + data[fifth:]


def _descriptors(random: Random) -> list[int]:
    replication = 100000 + 1000 * random.randrange(4)
    choices: tuple[list[int], ...] = (
        [],
        [random.choice(ELEMENTS)],
        [1000 * random.randrange(43) + random.randrange(64)],
        [200000 + 1000 * random.choice(OPERATORS) + random.choice(OPERANDS)],
        [replication + random.choice((1, 2, 255))],
        [replication, random.choice(FACTORS)],
    )
    return random.choices(choices, weights=(1, 2, 1, 4, 1, 1))[0]


def _mutate_crex(data: bytes, random: Random) -> bytes:
    listed = list(_CREX_DESCRIPTOR.finditer(data))
    if not listed:
        return mutate_bytes(data, random)
    old = random.choice(listed)
    new = random.choice(
        (
            b"B%05d " % (random.choice(ELEMENTS) % 100000),
            b"C%02d%03d " % (random.choice(CREX_OPERATORS), random.choice(OPERANDS)),
            b"R%02d%03d " % (random.randrange(3), random.randrange(3)),
        )
    )
    return data[: old.start()] + new + data[random.choice(old.span()) :]
