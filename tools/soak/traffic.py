"""Numbered bulletins, good and bad. Marks in their text show where each part of each has gone."""

import random
import re
from typing import NamedTuple

from codec import Draft, encode
from ingestd.gts.bulletin import END_OF_LINE
from ingestd.gts.envelope import file_record, sequence_number, socket_frame
from ingestd.gts.forms import Form
from tools.reports import NOON

JUNK_PART = 9
_MARK = re.compile(rb"SOAK(\d{8})/(\d)")
_KINDS = {"BUFR": 60, "CREX": 15, "text": 20, "unknown": 2, "damaged": 2, "after junk": 1, "image": 0.2}
_END_MARKS = [b"\n\x03", END_OF_LINE + b"\x03", b"\nNNNN", b"7777", b"\n", bytes(100)]
_MAX_IMAGE_PARTS, _IMAGE_PART_BYTES = 150, 10_000
_DESCRIPTORS = ["001015", "012101"]
"""A name and a temperature fill whole octets, so the marks can be read in the message itself."""
_IN_NO_TABLE = bytes([48, 200])
_SUBSET_COUNT, _SECOND_DESCRIPTOR = slice(34, 36), slice(39, 41)


class Mark(NamedTuple):
    """The label by which the soak recognises a subset, a text, or the junk before a bulletin."""

    number: int
    part: int

    def __str__(self) -> str:
        return f"SOAK{self.number:08}/{self.part}"


def marks_in(data: bytes) -> list[Mark]:
    return [Mark(int(number), int(part)) for number, part in _MARK.findall(data)]


class Sent(NamedTuple):
    """A bulletin that the soak sent, with what should become of it."""

    number: int
    heading: str
    form: Form
    body: bytes
    fault: str | None = None
    """The reason for which it belongs in quarantine."""
    junk: bytes = b""

    def as_frame(self) -> bytes:
        return self.junk + socket_frame(self.raw(), self.form, sequence_number(0))

    def as_record(self) -> bytes:
        return self.junk + file_record(self.raw(), sequence_number(0))

    def raw(self) -> bytes:
        return self.heading.encode() + END_OF_LINE + self.body


def make_bulletin(number: int, cccc: str, chance: random.Random) -> Sent:
    (kind,) = chance.choices(list(_KINDS), list(_KINDS.values()))
    rest = f"{chance.randint(1, 5):02} {cccc} 051200"
    if kind == "text":
        return Sent(number, f"SAXX{rest}", "text", f"METAR {Mark(number, 0)}=".encode())
    if kind == "image":
        marks = chance.choices(_END_MARKS, k=chance.randint(1, _MAX_IMAGE_PARTS))
        data = b"".join(chance.randbytes(_IMAGE_PART_BYTES) + mark for mark in marks)
        return Sent(number, f"EIXX{rest}", "binary", b"\0\0\0\x0cjP  " + str(Mark(number, 0)).encode() + data)
    subsets: list[list[str | float]] = [[str(Mark(number, i)), 280.0] for i in range(chance.randint(1, 3))]
    if kind == "CREX":
        crex = encode(Draft(_DESCRIPTORS, subsets, form="CREX", centre=89, time=NOON))
        return Sent(number, f"KSMD{rest}", "CREX", crex)
    body, fault = bytearray(encode(Draft(_DESCRIPTORS, subsets, centre=89, time=NOON))), None
    if kind == "unknown":
        body[_SECOND_DESCRIPTOR], fault = _IN_NO_TABLE, "tables"
    elif kind == "damaged":
        body[_SUBSET_COUNT], fault = (50).to_bytes(2), "damaged"
    junk = f"?? {Mark(number, JUNK_PART)} ??".encode() if kind == "after junk" else b""
    return Sent(number, f"ISMD{rest}", "BUFR", bytes(body), fault, junk)
