"""Inputs that are made to cost as much as they can, for the tests and for `python -m tools.fuzz.limits`."""

import bz2
import gzip
from collections.abc import Callable
from functools import reduce
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

from codec import Draft, encode
from codec._descriptors import split
from tools.samples import samples

MAX_COUNT = 65535
Field = tuple[int, int]
"""A number, and its width in bits."""

_SECTION_1 = bytes([0, 0, 89, 0, 0, 0, 0, 0, 0, 0, 42, 0, 7, 234, 5, 5, 12, 0, 0])


def bufr(descriptors: str, *fields: Field, subsets: int = 1, compressed: bool = False) -> bytes:
    """The encoder would need all the values that these messages only claim."""
    bits = "".join(f"{number:0{width}b}" for number, width in fields)
    bits += "0" * (-len(bits) % 8)
    listed = b"".join(bytes([f << 6 | x, y]) for f, x, y in map(split, map(int, descriptors.split())))
    description = subsets.to_bytes(3) + bytes([0xC0 if compressed else 0x80]) + listed
    contents = _SECTION_1, description, int(bits or "0", 2).to_bytes(1 + len(bits) // 8)
    body = b"".join((len(content) + 3).to_bytes(3) + content for content in contents)
    return b"BUFR" + (len(body) + 12).to_bytes(3) + b"\4" + body + b"7777"


def crex(descriptors: str, data: str) -> bytes:
    return f"CREX++\nT000142 A000 {descriptors}++\n{data}++\n7777".encode()


def repeated(times: int, descriptor: str, *fields: Field, operator: str = "") -> bytes:
    """One subset that stores a value once, and has it repeated about `times` times."""
    inner = min(times // 250, MAX_COUNT)
    counts = (min(times // inner, MAX_COUNT), 16), (inner, 16)
    return bufr(f"{operator} 103000 031012 101000 031012 {descriptor}", *counts, *fields)


def compressed(columns: int, descriptor: str, value: Field) -> bytes:
    """The most subsets there can be, each with the same `columns` values."""
    fields = (columns, 16), (0, 6), value, (0, 6)
    return bufr(f"101000 031012 {descriptor}", *fields, subsets=MAX_COUNT, compressed=True)


def tables(first: int, count: int, centre: int = 89) -> bytes:
    """A table message with `count` elements, out of 4,000 local ones."""
    values: list[int | str] = [count]
    for number in range(first, first + count):
        x, y = divmod(number % 4000, 250)
        values += ["0", str(48 + x), str(y), f"Thing {number}", "", "m", "+", "0", "+", "0", "8"]
    return encode(Draft(["101000", "031002", "300004"], [values], category=11, centre=centre))


def _zip_of(content: bytes, copies: int) -> bytes:
    archive = BytesIO()
    with ZipFile(archive, "w", ZIP_DEFLATED) as file:
        for number in range(copies):
            file.writestr(str(number), content)
    return archive.getvalue()


def _nested(wrap: Callable[[bytes], bytes], depth: int, content: bytes) -> bytes:
    return reduce(lambda inner, _: wrap(inner), range(depth), content)


KELVIN = (28815, 16)
Inputs = dict[str, Callable[[], bytes]]

PAST_A_LIMIT: Inputs = {
    "compressed": lambda: compressed(MAX_COUNT, "012101", KELVIN),
    "compressed text": lambda: compressed(MAX_COUNT, "205255", (0, 2040)),
    "compressed text that is not used": lambda: bufr(
        "103000 031012 101000 031012 205255",
        *[(MAX_COUNT, 16), (0, 6)] * 2,
        *[(int.from_bytes(b"A" * 255), 2040), (1, 6), (65, 8)],
        compressed=True,
    ),
    "run lengths": lambda: repeated(MAX_COUNT**2, "012101", KELVIN),
    "run lengths of text": lambda: repeated(MAX_COUNT**2, "205255", (int.from_bytes(b"A" * 255), 2040)),
    "run lengths of wide numbers": lambda: repeated(MAX_COUNT**2, "012101", (1, 143), operator="201255"),
    "run lengths of references": lambda: repeated(MAX_COUNT**2, "012101", (1, 8), operator="203008"),
    "operators only": lambda: bufr("105255 104255 103255 102255 101255 201129"),
    "operators that warn": lambda: bufr("154255 153255 152255 151255 150255" + " 237000" * 50),
    "empty replications": lambda: bufr("103255 102255 101255 241000", subsets=MAX_COUNT),
    "CREX operators only": lambda: crex("R04999 R03999 R02999 R01999 C41000 B01001", "01"),
    "deep replications": lambda: crex(
        " ".join(f"R{99 - level:02d}001" for level in range(99)) + " B01001", "01"
    ),
    "long BUFR template": lambda: bufr("307080 " * 50_000),
    "long CREX template": lambda: crex("B01001 " * 4_000_000, "01"),
    "long CREX template with scales": lambda: crex("C02099 B11002 " * 99_000 + "D07005 " * 200, "01"),
    "learnt tables": lambda: b"".join(tables(0, 1000, centre) for centre in range(22)),
    "text reports": lambda: b"SAXX01 DEMO 051200\n" + b"LZZZ 051200Z 24005KT=" * 1_000_000,
    "text of equals signs": lambda: b"SMXX01 DEMO 051200\nAAXX 05121\n" + b"1=" * 10_000_000,
    "nested gzip": lambda: _nested(gzip.compress, 50, bufr("012101", KELVIN)),
    "nested zip": lambda: _nested(lambda inner: _zip_of(inner, 1), 50, bufr("012101", KELVIN)),
    "gzip of 10 GB": lambda: gzip.compress(gzip.compress(bytes(10_000_000)) * 1000),
    "gzip of 10 GB of letters": lambda: gzip.compress(gzip.compress(b"A" * 10_000_000) * 1000),
    "bzip2 of 10 GB": lambda: bz2.compress(bytes(10_000_000)) * 1000,
    "zip of zips of 100 GB": lambda: _nested(lambda inner: _zip_of(inner, 22), 3, _zip_of(bytes(10**7), 1)),
}

NEAR_THE_LIMIT: Inputs = {
    "compressed numbers": lambda: compressed(243, "012101", KELVIN),
    "numbers in one subset": lambda: repeated(15_900_000, "012101", KELVIN),
    "numbers of 130 figures": lambda: repeated(15_900_000, "012101", KELVIN, operator="202001"),
    "coordinates in one subset": lambda: repeated(1_900_000, "007004", (8500, 14)),
    "values in one subset": lambda: repeated(1_900_000, "012101", KELVIN),
    "Latin-1 letters": lambda: repeated(1_900_000, "205001", (0xE9, 8)),
    "control characters": lambda: repeated(400_000, "205255", (int.from_bytes(b"\1" * 255), 2040)),
    "associated fields": lambda: repeated(7_900_000, "012101", (0, 1), KELVIN, operator="204001"),
    "passes without values": lambda: bufr("103240 102255 101255 241000", subsets=4),
    "passes in compressed subsets": lambda: bufr("102255 101255 241000", subsets=MAX_COUNT, compressed=True),
}

FLOODS: Inputs = {
    "BUFR repeated": lambda: b"BUFR" * 2_500_000,
    "CREX++ repeated": lambda: b"CREX++" * 1_666_667,
    "text of one endless METAR": lambda: b"SAXX01 DEMO 051200\nLZZZ 051200Z" + b" RA" * 5_000_000,
    "text of one endless SYNOP": lambda: (
        b"SMXX01 DEMO 051200\nAAXX 05121\n" + b"11520 12560 52405 10123 " * 500_000
    ),
    "text of blanks": lambda: (
        b"SAXX01 DEMO 051200\nLZZZ" + b"\n    " * 1_000_000 + b" " * 5_000_000 + b"NIL X"
    ),
    "text of one group": lambda: b"SMXX01 DEMO 051200\nBBXX " + b"9" * 20_000_000,
    "distinct templates": lambda: b"".join(
        bufr(f"307080 101{1 + number % 250:03d} 201{1 + number // 250:03d}", (0, 2000))
        for number in range(5000)
    ),
    "table messages": lambda: b"".join(tables(number, 1) + bufr("012101", KELVIN) for number in range(5000)),
}


def _samples(size: int) -> bytes:
    some = b"".join(data for name, data in samples().items() if name.endswith(".bufr"))
    return some * (size // len(some) + 1)


IN_PROPORTION: Inputs = {
    "message of 1.5 million values": lambda: compressed(23, "012101", KELVIN),
    "message of 15 million values": lambda: compressed(230, "012101", KELVIN),
    "file of 100 MB": lambda: _samples(10**8),
    "file of 1 GB": lambda: _samples(10**9),
}
