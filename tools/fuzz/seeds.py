"""What the fuzzer starts from: our samples, and small messages from our encoder in every wrapper."""

import bz2
import gzip
from io import BytesIO
from itertools import count, repeat
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from codec import Draft, Tables, encode
from codec._message import Value
from codec._stream import BodyDecoder
from codec._tables import Kind
from ingestd.gts.envelope import file_record, socket_frame, wrap
from tools import reports, samples
from tools.templates import COUNTS, Template, Wanted

TEMPLATES = {
    "identity": "301150 301001 001015 301011 301013 301021 007004 012101",
    "buoy": "001003 001020 001005 001011 008021 004025 011002 008021 004015 101002 012101",
    "replication": "104002 001002 101000 031001 012101 020003 101000 031000 001015 101000 031002 020021",
    "repetition": "101000 031011 030001 102000 031012 001006 012101",
    "reshaping": "201135 202130 012101 202000 201000 207002 005001 207000 208003 001015 208000",
    "wide": "201190 012101 201000 206070 063250 206016 012101 205004",
    "references": "203012 007001 012101 203255 007001 012101 203000 007001",
    "associated": "204002 031021 012101 204005 031021 001015 204000 011002 204000",
    "quality": "012101 011002 222000 236000 101002 031031 001031 101002 033007 "
    "224000 237000 008023 101002 224255 237255 235000",
    "markers": "012101 001015 223000 101002 031031 101002 223255 232000 101002 031031 101002 232255",
    "differences": "012101 225000 101000 031002 031031 008024 225255",
    "absent": "221003 001001 012101 011002 222000 101002 031031 101002 033007 241000 012101 241255",
}
CREX: dict[str, tuple[str, list[Value]]] = {
    "plain": ("D01001 B01015 D01023 B12101 B08042", [99, 1, "A + B", 50.07, -14.42, 268.15, 256]),
    "replication": ("R02000 B07004 B12101 R01002 B11002", [2, 85000, 270.15, 70000, None, 3.5, None]),
    "operators": ("C01020 B12101 C02000 B10004 C05004 C60003 C07201 B11002", [280.15, 99000, "AB", "C", 5]),
}
TEXT_REPORTS = {
    "synop": "AAXX 05124\n11520 07560 52499 00104 10123 29087 38512 48493 58120 69902 76132 8507/ 91150 333 "
    "10156 21012 31102 43112 50124 54116 55074 21234 55305 01000 10020 55408 41200 56123 57912 59031 69937 "
    "70123 82708 83920 90710 91199 00110 91520 555 10077=\n11521 NIL=",
    "ship": "BBXX\nZZ001 05124 99512 70187 41497 82520 10112 22263 04125 10503 20604 32718 40907 51104 62051 "
    "70021 80098 ICE 21340 333 91012=",
    "metar": "METAR\nCOR LZZZ 051200Z 24013G25KT 200V280 4000 1200NE R31/M0050V1500U -SHSN FEW012 "
    "BKN020CB VV/// M07/M10 Q1000 RESN WS R31 W07/S4 R31/490295 R13/CLRD70 R/SNOCLO TEMPO 0800=\nLZZY NIL=",
    "speci": "SPECI KZZZ 051153Z AUTO VRB05KT 1 1/2SM CLR M06/M08 A3098 RMK AO2 PK WND 28045/15 SLP524 P0000 "
    "4/012 60017 70125 T10561083 11011 21072 401001015 58033=",
}
TABLE_TEMPLATE = "101000 031001 300004 105000 031001 300003 205064 101000 031001 000030 300015"
TABLE: list[Value] = [
    *(1, "0", "48", "001", "Depth", "", "CODE TABLE", "+", "0", "+", "0", "10"),
    *(1, "3", "48", "001", "POND", 2, "001001", "048001"),
    *("048001", 1, "0", "Dry"),
]


def seeds() -> dict[str, bytes]:
    found = samples.samples() | {"tables": _tables_and_data()}
    for name, descriptors in TEMPLATES.items():
        found[name] = encode(_draft(descriptors.split(), compressed=False))
        found[f"{name}-compressed"] = encode(_draft(descriptors.split(), compressed=True))
    for name, (descriptors, values) in CREX.items():
        for edition in (1, 2):
            draft = Draft(descriptors.split(), [values] * edition, form="CREX", edition=edition)
            draft.time, draft.check_digits, draft.section2 = reports.NOON, edition == 2, b"NOTE"
            found[f"crex{edition}-{name}"] = encode(draft)
    found |= {f"text-{name}": text.encode() for name, text in TEXT_REPORTS.items()}
    return found | _wrapped(found["identity"], found["crex1-plain"])


def _draft(descriptors: list[str], *, compressed: bool) -> Draft:
    turns = count()

    def choose(wanted: Wanted) -> Value:
        if wanted.descriptor in COUNTS:
            return 1 if wanted.descriptor in ("031000", "031002") else 2
        if wanted.descriptor == "031031":
            return 0
        if wanted.descriptor == "004001":
            return 2026
        turn = next(turns)
        if wanted.kind == Kind.TEXT:
            return ("É", "A+7", '"')[turn % 3]
        number: float = (1 + turn % 2 + wanted.reference) / 10**wanted.scale
        return None if wanted.may_be_missing and turn % 13 == 12 else number

    template = Template(descriptors)
    return Draft(
        descriptors,
        [template.ask(choose, repeat(-300)) for _ in range(3 if compressed else 2)],
        edition=4 if compressed else 3,
        compressed=compressed,
        references=[[-300, -300]] * (3 if compressed else 2) if "203012" in descriptors else (),
        section2=None if compressed else b"local",
        time=reports.NOON,
    )


def _tables_and_data() -> bytes:
    lesson = encode(Draft(TABLE_TEMPLATE.split(), [TABLE], category=11, centre=89))
    decoder = BodyDecoder(Tables())
    decoder.decode_one(lesson)
    return lesson + encode(Draft(["348001"], [[3, 0]], centre=89), decoder.tables)


def _wrapped(bufr: bytes, crex: bytes) -> dict[str, bytes]:
    raws = [
        b"ISMD01 DEMO 051200 CCA\r\r\n" + bufr,
        b"KSXX01 DEMO 051200\r\r\n" + crex,
        b"SMXX01 DEMO 051200\r\r\nNIL=",
        b"HTXA50 DEMO 051200\r\r\nGRIB\0\0\0\2" + (20).to_bytes(8) + b"7777",
    ]
    envelopes = b"".join(wrap(raw, "001") for raw in raws)
    zipped = BytesIO()
    with ZipFile(zipped, "w") as archive:
        archive.writestr(ZipInfo("A_ISMD01DEMO051200_C_DEMO_20260505120000.bin"), bufr)
        archive.writestr(ZipInfo("inner.gz"), gzip.compress(crex, mtime=0), ZIP_DEFLATED)
    return {
        "envelopes": envelopes,
        "socket": b"00000000AN".join(socket_frame(raw, "BUFR", "001") for raw in raws),
        "format-00": b"".join(file_record(raw, "00001") for raw in raws),
        "format-01": b"".join(file_record(raw, "", "01") for raw in raws),
        "zczc": b"ZCZC 001\r\n" + raws[1] + b"\r\nNNNN\r\n",
        "utf-16": raws[1].decode().encode("utf-16"),
        "gzip": gzip.compress(envelopes, compresslevel=0, mtime=0),
        "bzip2": bz2.compress(envelopes),
        "zip": zipped.getvalue(),
    }
