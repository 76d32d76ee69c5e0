"""Bulletins in each wrapper, written out by hand so that they do not depend on the code under test."""

from itertools import pairwise

EOL = b"\r\r\n"
CREX = b"CREX++\r\r\nT000101 A000 B05002 B01015++\r\r\n7777 C++ HILL 7777        ++\r\r\n7777"
TEXT = b"AAXX 09091\r\r\n03075 41480 62413="


def bufr(data=b"values", edition=4, stated=None, section_2=None):
    """A message whose sections are sound, and whose data are any bytes."""
    section_1 = bytearray(19 if edition == 4 else 15)
    section_1[0] = edition if edition < 2 else 0
    section_1[6 if edition == 4 else 4] = 0x80 if section_2 else 0
    sections = [section_1, *([b"\0" + section_2] if section_2 else []), b"\0\0\1\x80\1\1", b"\0" + data]
    rest = b"".join((len(section) + 3).to_bytes(3) + section for section in sections) + b"7777"
    if edition < 2:
        return b"BUFR" + rest
    return b"BUFR" + (stated or len(rest) + 8).to_bytes(3) + bytes([edition]) + rest


def grib(data=b"\0values", edition=2):
    if edition == 1:
        return b"GRIB" + (len(data) + 13).to_bytes(3) + b"\1\0" + data + b"7777"
    return b"GRIB\0\0\0\2" + (len(data) + 20).to_bytes(8) + data + b"7777"


TRAPS = (
    b"7777\r\r\n\x03\x01\r\r\n001\r\r\nSMUK01 EGRR 090900\r\r\nBUFR\0\0\x20\4 CREX++ \nNNNN 00000005BI\x01"
)
BULLETINS = [
    ("KULA01 CWAO 051800", "CREX", CREX),
    ("SMUK01 EGRR 090900", "text", TEXT),
    ("ISMD01 OKPR 211200 CCA", "BUFR", bufr() + bufr(TRAPS)),
    ("ISMD02 OKPR 211200", "NIL", b"NIL"),
    ("HTXA50 ECMF 211200", "GRIB", grib(TRAPS[:50])),
    ("ISMD03 OKPR 211800 RRA", "BUFR", bufr(edition=3)),
]


def raw(heading, body):
    return heading.encode() + EOL + body


def envelope(content, sequence=b"001"):
    return b"\x01" + EOL + sequence + EOL + content + EOL + b"\x03"


def counted(content, kind=b"00", off_by=0):
    return b"%08d" % (len(content) + off_by) + kind + content


WRAPPERS = {
    "format 00": lambda content: counted(envelope(content)),
    "format 01": lambda content: counted(EOL + content, b"01"),
    "socket": lambda content: counted(envelope(content, b"00001"), b"BI"),
    "envelope": envelope,
    "envelope with LF": lambda content: b"\x01\n001\n" + content + b"\n\x03",
    "NOAAPORT": lambda content: envelope(content, b"001 "),
    "saved NOAAPORT": lambda content: b"001 " + EOL + content + EOL,
    "Sarracenia": lambda content: counted(b"\x01" + EOL + b"123456" + EOL + content + b"\x03", b"\0\0"),
    "flag field": lambda content: b"****%010d****\n" % (len(content) + 3) + content + EOL,
    "old flag field": lambda content: b"####018%06d####\n" % (len(content) + 3) + content + EOL,
    "long flag field": lambda content: b"####026%011dxyz####\n" % (len(content) + 3) + content + EOL,
    "telex": lambda content: b"ZCZC 001" + EOL + content + EOL + b"\n" * 7 + b"NNNN" + EOL,
    "CR CR LF": lambda content: content + EOL,
    "CR LF": lambda content: content.replace(EOL, b"\r\n", 1) + b"\r\n",
    "LF": lambda content: content.replace(EOL, b"\n", 1) + b"\n\n",
    "CR": lambda content: content.replace(EOL, b"\r", 1) + b"\r",
}


def wrapped(wrapper="format 00"):
    return b"".join(WRAPPERS[wrapper](raw(heading, body)) for heading, _, body in BULLETINS)


def described(items):
    """Bulletins as in BULLETINS, and Damage as its cause and its bytes."""
    return [
        (item.cause, item.data)
        if hasattr(item, "cause")
        else (item.heading and str(item.heading), item.form, item.body)
        for item in items
    ]


def feed(framer, data, cuts=()):
    """All the items of `data`, read in pieces that end at `cuts`."""
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [item for start, end in pairwise(edges) for item in framer.feed(data[start:end])] + framer.close()
