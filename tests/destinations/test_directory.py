"""The directory destination, on a real file system."""

import os
import re
import shutil

import pytest

from ingestd.destinations.directory import OutputFolder
from ingestd.destinations.settings import DirectoryDestinationSettings
from ingestd.gts.heading import Heading
from tests.support.outbox import MemoryOutbox, raw, records

BULLETIN = b"SMUK01 EGRR 211800\r\r\nNIL"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "not" / "yet"


def to(folder, **keys):
    return DirectoryDestinationSettings(type="directory", path=folder, **{"max_age": "20ms"} | keys)


def files(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


async def deliver(settings, *deliveries, outbox=None):
    outbox = outbox or MemoryOutbox()
    count = len(outbox.delivered) + len(outbox.rejections) + len(deliveries)
    outbox.put(*deliveries)
    async with outbox.served_by(settings):
        await outbox.until(lambda: len(outbox.delivered) + len(outbox.rejections) == count)
    return outbox


async def test_format_00_numbers_files_and_bulletins_across_restarts(folder):
    outbox = await deliver(to(folder, cccc="EGRR"), raw(b"NIL"))
    (folder / "EGRR00000001.b").rename(folder / "fetched")
    await deliver(to(folder, cccc="EGRR"), raw(b"NIL"), outbox=outbox)
    assert files(folder) == {
        "fetched": b"0000003800\x01\r\r\n001\r\r\n" + BULLETIN + b"\r\r\n\x03",
        "EGRR00000002.b": b"0000003800\x01\r\r\n002\r\r\n" + BULLETIN + b"\r\r\n\x03",
    }


@pytest.mark.parametrize("limit", [{"max_bulletins": 3}, {"max_size": 3 * len(BULLETIN) + 1}])
async def test_a_file_is_closed_when_full_and_at_a_stop(folder, limit):
    outbox = MemoryOutbox(*(raw(b"NIL") for _ in range(7)))
    async with outbox.served_by(to(folder, format="01", max_age="1h", **limit)):
        await outbox.until(lambda: len(outbox.delivered) == 6 and outbox.taken)
        assert len(files(folder)) == 2
    record = b"0000002701\r\r\n" + BULLETIN
    assert list(files(folder).values()) == [record * 3, record * 3, record]
    assert len(outbox.delivered) == 7


async def test_a_warning_closes_its_file_at_once(folder):
    await deliver(to(folder, max_age="1h"), raw(b"NIL"), raw(b"GALE=", Heading("WWXX01", "EGRR", "211800")))
    assert list(files(folder)) == ["XXXX00000001.b"]


async def test_records_go_into_ndjson_apart_from_bulletins(folder):
    await deliver(to(folder), records(b"{}", b"[1]\n[2]"), raw(b"NIL"), records(b"[3]"))
    written = files(folder)
    [name] = [name for name in written if not name.endswith(".b")]
    assert re.fullmatch(r"flat-\d{8}T\d{6}Z-\d{8}\.ndjson", name)
    assert written[name] == b"{}\n[1]\n[2]\n[3]\n"
    assert len(written) == 2


async def test_each_bulletin_has_its_own_file_and_a_repeat_makes_no_second(folder):
    deliveries = raw(b"NIL"), raw(b"NIL"), raw(b"other"), raw(b"BUFR", None, "BUFR")
    await deliver(to(folder, format="bulletin", max_age="1h"), *deliveries)
    names = {content: re.sub("_[0-9a-f]{16}", "", name) for name, content in files(folder).items()}
    assert len(files(folder)) == 3
    assert names[BULLETIN] == "A_SMUK01EGRR211800_C_EGRR_20260321180000.txt"
    assert names[b"BUFR"] == "Z_BUFR_C_XXXX_20260321180000.bin"


async def test_a_heading_never_becomes_a_path(tmp_path, folder):
    await deliver(to(folder, format="bulletin"), raw(b"NIL", Heading("../../", "/etc", "\0", "..")))
    assert [path.parent for path in tmp_path.rglob("*") if path.is_file()] == [folder]


async def test_nothing_is_overwritten(folder):
    await deliver(to(folder, format="bulletin"), raw(b"NIL"))
    [own_name] = files(folder)
    for name in own_name, "XXXX00000001.b":
        (folder / name).write_bytes(b"somebody's")
    await deliver(to(folder), raw(b"NIL"))
    outbox = await deliver(to(folder, format="bulletin"), raw(b"NIL"))
    assert files(folder)[own_name] == files(folder)["XXXX00000001.b"] == b"somebody's"
    assert BULLETIN in files(folder)["XXXX00000002.b"]
    assert [reason for _, reason, _ in outbox.rejections] == ["undeliverable"]


def test_a_name_that_is_taken_during_the_writing_is_left_alone(folder):
    def parts():
        (folder / "name").write_bytes(b"theirs")
        yield b"ours"

    assert not OutputFolder(folder, "id").add("name", parts())
    assert files(folder) == {"name": b"theirs"}


async def test_a_file_is_synced_before_it_has_its_name_and_the_name_before_it_counts(folder, monkeypatch):
    outbox, seen, fsync = MemoryOutbox(raw(b"NIL")), [], os.fsync

    def watched_fsync(descriptor):
        status = os.fstat(descriptor)
        what = "folder" if os.path.samestat(status, folder.stat()) else f"{status.st_size} bytes"
        seen.append((what, (folder / "XXXX00000001.b").exists(), len(outbox.delivered)))
        fsync(descriptor)

    folder.mkdir(parents=True)
    monkeypatch.setattr(os, "fsync", watched_fsync)
    async with outbox.served_by(to(folder)):
        await outbox.until_delivered(1)
    assert seen[-2:] == [("48 bytes", False, 0), ("folder", True, 0)]


async def test_what_a_crash_left_is_cleared_but_not_another_daemons_work(folder):
    outbox = await deliver(to(folder), raw(b"NIL"))
    for writer in outbox.checkpoints["writer"].decode(), "other":
        (folder / f".ingestd-{writer}-1.tmp").write_bytes(b"half")
    await deliver(to(folder), raw(b"NIL"), outbox=outbox)
    assert list(files(folder)) == [".ingestd-other-1.tmp", "XXXX00000001.b", "XXXX00000002.b"]


async def test_a_folder_that_cannot_be_written_is_reported_and_waited_for(folder):
    outbox = MemoryOutbox()
    async with outbox.served_by(to(folder)):
        await outbox.until(lambda: outbox.is_up)
        shutil.rmtree(folder)
        folder.write_text("in the way")
        outbox.put(raw(b"NIL"))
        await outbox.until(lambda: outbox.faults)
        assert outbox.faults[0] == ("filesystem", f"cannot write in {folder}: Not a directory")
        assert outbox.delivered == []
        folder.unlink()
        await outbox.until_delivered(1)
    assert outbox.is_up
    assert [BULLETIN in content for content in files(folder).values()] == [True]
