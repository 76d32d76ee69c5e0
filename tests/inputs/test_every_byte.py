"""Random bodies in every wrapping and archive: each comes out unchanged, or is set aside."""

import io
import random

import pytest

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.framer import Framer
from ingestd.gts.heading import heading_from_file_name
from ingestd.inputs import read_stream
from tests.support.wrappers import EOL, WRAPPERS, bufr, described, feed, grib, raw
from tools.archives import COMPRESSORS, tarred, zipped

END_MARKS = [
    b"\x03",
    b"\n\x03",
    EOL + b"\x03",
    b"\nNNNN",
    EOL + b"NNNN" + EOL,
    b"7777",
    b"=\n",
    EOL,
    b"\0" * 9,
]
START_MARKS = [b"\x01", b"\x01" + EOL + b"123" + EOL, b"ZCZC 001" + EOL, b"BUFR", b"BUFR\0\0\0\0", b"BLOK"]
WORDS = [b"AAXX", b"03075", b"BLOKHUS", b"IN BUFR.", b"NIL", b"Gale", b"\xc3\xa9", b"=", EOL, b"\n", b"7777"]

# These mark neither end of a body exactly, so line ends after binary data stay with the data.
LOOSE = {"CR LF": b"\r\n", "LF": b"\n\n", "CR": b"\r"}
ARCHIVES = {
    "plain": lambda name, data: (name, data),
    **{kind: lambda name, data, pack=pack: (name, pack(data)) for kind, pack in COMPRESSORS.items()},
    "zip": lambda name, data: ("x", zipped((name, data))),
    "tar": lambda name, data: ("x", tarred(("d", None), (f"d/{name}", data))),
    "tar.xz in zip": lambda name, data: ("x", zipped(("y", COMPRESSORS["xz"](tarred((name, data)))))),
}


def binary(chance):
    """It starts as no text does, and may end in any byte."""
    marks = END_MARKS * 2 + START_MARKS
    parts = [
        chance.randbytes(chance.randint(8, 99)) + chance.choice(marks) for _ in range(chance.randint(1, 40))
    ]
    start = chance.choice([b"\0\0\0\x0cjP  \r\n", b"CDF\1", bytes(40), b" \0\2\4\5\6\7"])
    end = chance.choice(
        [b"\xff\n", b"\xff\r\n", b"\xff\x03", b"\xff\n\x03", b"\xffNNNN", b"\0", b" ", b"\xd9"]
    )
    return start + bytes(range(4, 9)) * 6 + b"".join(parts) + end


def random_body(chance):
    kind = chance.choice(["binary", "binary", "text", "BUFR", "GRIB"])
    if kind == "text":
        return kind, b"BLOK " + b" ".join(chance.choices(WORDS, k=chance.randint(1, 200))) + b" END="
    return kind, {"binary": bytes, "BUFR": bufr, "GRIB": lambda data: grib(b"\0" + data)}[kind](
        binary(chance)
    )


def random_file(chance, wrapper):
    """The file's name, its bytes, and the bulletins in it."""
    if wrapper == "file name":
        form, body = random_body(chance)
        return "A_EIDA41DEMO051200_C_DEMO_1.bin", body, [("EIDA41 DEMO 051200", form, body)]
    sent = [(f"EIDA{number:02} DEMO 051200", *random_body(chance)) for number in range(chance.randint(1, 4))]
    data = b"".join(WRAPPERS[wrapper](raw(heading, body)) for heading, _, body in sent)
    kept = LOOSE.get(wrapper, b"")
    return "file", data, [(heading, form, body + kept * (form == "binary")) for heading, form, body in sent]


def read(name, data):
    return [item for part in read_stream(io.BytesIO(data), name) for item in part.items]


@pytest.mark.parametrize("wrapper", [*WRAPPERS, "file name"])
def test_every_body_comes_out_unchanged(wrapper):
    chance = random.Random(wrapper)
    for pack in [*ARCHIVES.values()] * 2:
        name, data, expected = random_file(chance, wrapper)
        items = read(*pack(name, data))
        assert described(items) == expected
        assert all(data.startswith(item.body, item.offset) for item in items)
        cuts = [chance.randrange(len(data)) for _ in range(20)]
        assert feed(Framer(heading=heading_from_file_name(name)), data, cuts) == items


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz", "zstd", "tar"])
def test_an_archive_that_is_cut_off_gives_no_part_of_a_text_or_an_image(kind):
    chance = random.Random(kind)
    for wrapper in ["CR CR LF", "telex", "format 00", "format 01", "file name"] * 6:
        name, data, expected = random_file(chance, wrapper)
        name, packed = ARCHIVES[kind](name, data)
        size = packed.index(data) + len(data) if kind == "tar" else len(packed)
        items = read(name, packed[: chance.randrange(min(size - 1, 520), size)])
        passed = [item for item in items if isinstance(item, Bulletin) and item.form != "BUFR"]
        assert all(each in expected for each in described(passed))
        assert any(isinstance(item, Damage) and item.cause == "archive" for item in items)
