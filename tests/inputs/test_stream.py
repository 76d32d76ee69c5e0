import bz2
import gzip
import io
import random
import tarfile
import zipfile

import pytest

from ingestd.gts.bulletin import Bulletin
from ingestd.inputs import InputLimits, read_bytes, read_stream
from tests.support.wrappers import BULLETINS, CREX, TEXT, bufr, described, raw, wrapped
from tools.archives import COMPRESSORS, tarred, zipped

PLAIN = wrapped()


class Pipe(io.BytesIO):
    """Cannot seek, and gives a few bytes at a time."""

    def seekable(self):
        return False

    def read1(self, size=-1):
        return super().read1(3)


def read(data, name="", file=io.BytesIO, **limits):
    return [item for part in read_stream(file(data), name, InputLimits(**limits)) for item in part.items]


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": COMPRESSORS["xz"],
    "zstd": COMPRESSORS["zstd"],
    "zip": lambda data: zipped(("a", data)),
    "stored zip": lambda data: zipped(("a", data), method=zipfile.ZIP_STORED),
}
each_packer = pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)


@each_packer
@pytest.mark.parametrize("file", [io.BytesIO, Pipe])
def test_archives_are_read_alone_joined_and_nested(pack, file):
    assert described(read(pack(PLAIN), file=file)) == BULLETINS
    assert described(read(pack(PLAIN) * 3 + bytes(20), file=file)) == BULLETINS * 3
    for outer in PACKERS.values():
        assert described(read(outer(pack(PLAIN)), file=file)) == BULLETINS


@each_packer
def test_content_of_many_chunks_comes_whole(pack):
    message = bufr(bytes(100_000) + random.Random(0).randbytes(20_000))
    assert described(read(pack(message * 6))) == [(None, "BUFR", message)] * 6


@each_packer
def test_a_cut_off_archive_gives_what_it_has_and_says_so(pack):
    packed = pack(PLAIN)
    for size in range(10, len(packed), 7):
        items = read(packed + packed[:size])
        assert described(items[: len(BULLETINS)]) == BULLETINS
    assert items[-1].cause == "archive" or described(items) == BULLETINS * 2
    assert "cut off" in read(packed[: len(packed) // 2])[-1].reason
    assert described(read(packed[:-3]))[: len(BULLETINS)] == BULLETINS


@each_packer
def test_no_changed_byte_of_an_archive_raises_or_goes_unnoticed(pack):
    packed = pack(bufr())
    for index in range(len(packed)):
        items = read(packed[:index] + bytes([packed[index] ^ 0xFF]) + packed[index + 1 :])
        noticed = any(not isinstance(item, Bulletin) for item in items)
        assert noticed or described(items) == [(None, "BUFR", bufr())], index


def test_a_bad_member_does_not_stop_the_others():
    packed = zipped(("a", b"spoilt"), ("b", PLAIN), method=zipfile.ZIP_STORED).replace(b"spoilt", b"SPOILT")
    assert described(read(packed)) == [("archive", b""), *BULLETINS]


def test_members_are_labelled_and_may_name_a_heading():
    inner = zipped(("../A_ISMD01OKPR211200_C_EDZW_1.bin", bufr()), ("b", bufr()))
    outer = zipped(("folder/", b""), ("in.zip", inner), ("__MACOSX/._in.zip", b"rubbish"))
    parts = [
        (part.member, described(part.items)[0][0]) for part in read_stream(io.BytesIO(outer)) if part.items
    ]
    assert parts == [("in.zip/../A_ISMD01OKPR211200_C_EDZW_1.bin", "ISMD01 OKPR 211200"), ("in.zip/b", None)]


def test_the_name_of_a_compressed_file_gives_its_heading():
    (bulletin,) = read(gzip.compress(bufr()), "A_ISMD01OKPR211200_C_EDZW_1.bin.gz")
    assert str(bulletin.heading) == "ISMD01 OKPR 211200"


@each_packer
def test_expansion_stops_at_the_limit(pack):
    *items, refusal = read(pack(PLAIN + bytes(2_000_000) + PLAIN), archive_size=1_000_000)
    assert described(items) == BULLETINS
    assert (refusal.cause, "limit of 1000000 bytes" in refusal.reason) == ("limit", True)


def test_a_bomb_is_given_up_at_the_first_stretch_that_no_bulletin_can_fill():
    stretch, refusal = read(gzip.compress(b"1" * 1_000_000) * 3000)
    assert (stretch.cause, refusal.cause, "not expanded" in refusal.reason) == ("limit", "limit", True)


def test_the_limit_is_on_all_members_together():
    assert (
        read(zipped(*((str(name), bytes(400)) for name in range(3))), archive_size=1000)[-1].cause == "limit"
    )


@each_packer
def test_nesting_stops_at_the_limit(pack):
    assert described(read(pack(pack(PLAIN)), archive_nesting=2)) == BULLETINS
    assert described(read(pack(pack(pack(PLAIN))), archive_nesting=2)) == [("limit", b"")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_text_is_read_however_it_was_saved(encoding, mark):
    data = f"{mark}KULA01 CWAO 051800\r\n{CREX.decode()}\r\n".encode(encoding)
    assert described(read(data, file=Pipe)) == described(read(gzip.compress(data))) == BULLETINS[:1]


@pytest.mark.parametrize("payload", [PLAIN, gzip.compress(PLAIN)])
def test_a_payload_may_be_compressed(payload):
    assert described(item for part in read_bytes(payload) for item in part.items) == BULLETINS


@pytest.mark.parametrize("last", COMPRESSORS)
@pytest.mark.parametrize("file", [io.BytesIO, Pipe])
def test_compressed_streams_of_different_kinds_may_follow_one_another(last, file):
    assert described(read(gzip.compress(PLAIN) + COMPRESSORS[last](PLAIN), file=file)) == BULLETINS * 2


def test_a_compress_stream_stops_at_the_limit_and_at_damage():
    packed = COMPRESSORS["compress"](PLAIN + bytes(2_000_000) + PLAIN)
    *items, refusal = read(packed, archive_size=1_000_000)
    assert (described(items), refusal.cause) == (BULLETINS, "limit")
    assert read(packed[:20] + b"\xff" * 30)[-1].cause == "archive"


@pytest.mark.parametrize("style", [tarfile.USTAR_FORMAT, tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
@pytest.mark.parametrize("file", [io.BytesIO, Pipe])
def test_a_tar_gives_what_its_unpacked_files_would(style, file):
    long_name = "d\u00e9" * 30 + "/A_SMUK01EGRR090900_C_EGRR_20260509090000.txt"
    members = [
        ("d", None),
        (long_name, TEXT),
        ("d/._b", b"\0\5\x16\7"),
        ("d/b", PLAIN),
        ("notes", b"Call Ann"),
    ]
    parts = read_stream(file(tarred(*members, style=style) * 2))
    assert [(part.member, each) for part in parts for each in described(part.items)] == 2 * [
        (long_name, BULLETINS[1]),
        *(("d/b", each) for each in BULLETINS),
        ("notes", ("stray", b"Call Ann")),
    ]


def test_a_tar_that_is_cut_off_or_damaged_says_so():
    first, second = raw("SMUK01 EGRR 090900", TEXT), raw("SMUK02 EGRR 090900", TEXT)
    packed = tarred(("a", first), ("b", second))
    for size in (1000, 1024, 1100, 1536, 1570):
        whole, *rest = read(packed[:size])
        assert (whole.raw(), rest[-1].reason) == (first, "the tar archive is cut off"), size
        assert not any(isinstance(item, Bulletin) for item in rest)
    packed = tarred(("a", first), ("b", first), ("c", second))
    *items, fault = read(packed[:1024] + b"?" + packed[1025:])
    assert ([item.raw() for item in items], "header of a member" in fault.reason) == ([first, second], True)


def test_an_image_that_starts_like_utf_16_is_kept():
    image = b"\0A\0B\0C\0D\0E" + random.Random(0).randbytes(600)
    assert [item.body for item in read(image, "A_EIDA41DEMO051200_C_DEMO_1.bin")] == [image]


def test_a_text_is_whole_if_other_bytes_follow_its_compressed_stream():
    data = gzip.compress(b"WWXX01 DEMO 051200\nGALE=\n") + b"bytes that were added"
    text, rest = (item for part in read_stream(io.BytesIO(data)) for item in part.items)
    assert text.body == b"GALE="
    assert rest.reason == "the gzip data are followed by bytes that are not compressed"
