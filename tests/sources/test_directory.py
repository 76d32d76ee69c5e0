"""Which files are found, and that each is read once."""

import asyncio
import errno
import gzip
import os
import shutil
import zipfile

import pytest

from ingestd.model import StartError
from ingestd.sources.directory import known, reader, watcher
from ingestd.sources.directory.inotify import InotifyEvents
from tests.support.inbox import NEVER
from tests.support.messages import synop_bufr
from tests.support.traffic import bodies, records
from tests.support.waiting import eventually


@pytest.fixture(autouse=True)
def frequent_scans(monkeypatch):
    monkeypatch.setattr(watcher, "SCAN_CPU_SHARE", 0.5)


@pytest.fixture
def no_routine_scans(monkeypatch, frequent_scans):
    """As in a very large folder, where they are minutes apart."""
    monkeypatch.setattr(watcher, "SCAN_CPU_SHARE", 1e-9)


async def test_files_from_before_the_start_are_read_oldest_first(inbox, intake):
    for number, name in enumerate(["z", "deep/er/m", "a"]):
        inbox.put(name, records(number))
        os.utime(inbox / name, (number, number))
    async with inbox.watched():
        await intake.wait_for(3)
    assert intake.bodies == bodies(0, 1, 2)


async def test_a_new_file_waits_for_no_timer(inbox, intake, tmp_path):
    (tmp_path / "elsewhere").write_bytes(records(4))
    async with inbox.watched(settle=NEVER, patience=NEVER, scan_interval=NEVER):
        await inbox.caught_up()
        inbox.put("written", records(1))
        inbox.rename_in("renamed", records(2))
        inbox.put("new/folder/packed.gz", gzip.compress(records(3)))
        (tmp_path / "elsewhere").rename(inbox / "moved")
        inbox.put("A_ISMD01OKPR211800_C_EDZW_20260321181003.bin", synop_bufr())
        await intake.wait_for(5)
    assert sorted(intake.bodies) == [*bodies(1, 2, 3, 4), synop_bufr()]
    assert {str(each.heading) for each in intake.bulletins if each.form == "BUFR"} == {"ISMD01 OKPR 211800"}


async def test_scans_find_what_the_kernel_does_not_report(inbox, intake, monkeypatch):
    def no_watches(_):
        raise OSError(errno.ENOSPC, "inotify watch limit reached")

    monkeypatch.setattr(InotifyEvents, "start", no_watches)
    async with inbox.watched():
        await inbox.caught_up()
        inbox.put("sub/file", records(1))
        await intake.wait_for(1)
        inbox.append("sub/file", records(2))
        await intake.wait_for(2)
    assert intake.bodies == bodies(1, 2)
    assert [fault for fault, _ in intake.problems] == ["limit"]


@pytest.mark.usefixtures("no_routine_scans")
@pytest.mark.parametrize("there_before", [0, 350])
async def test_more_files_than_hints_or_one_scan_can_hold(inbox, intake, monkeypatch, there_before):
    monkeypatch.setattr("ingestd.sources.directory.inotify.MAX_EVENTS", 5)
    monkeypatch.setattr(watcher, "MAX_FILES_PER_SCAN", 100)
    for number in range(there_before):
        inbox.put(str(number), records(number))
    async with inbox.watched():
        await inbox.caught_up()
        for number in range(there_before, 350):
            inbox.put(str(number), records(number))
        await intake.wait_for(350)
    assert sorted(intake.bodies) == bodies(*range(350))


async def test_hidden_and_temporary_files_and_the_state_folder_are_ignored(inbox, intake):
    intake.state_dir = inbox / "state"
    names = [".hidden", "a.tmp", "B.TMP", ".folder/file", "upload.tmp/file", "state/spool"]
    for name in names:
        inbox.put(name, records(1))
    async with inbox.watched(after="delete"):
        await inbox.caught_up()
        for name in names:
            inbox.append(name, records(2))
        await inbox.caught_up()
    assert (intake.items, inbox.names()) == ([], sorted(names))


async def test_a_temporary_name_that_stays_is_reported_once(inbox, intake, monkeypatch):
    monkeypatch.setattr("ingestd.sources.directory.watcher.ABANDONED_SECONDS", -1)
    for name in ("sounding.temp", ".hidden.part", "known.tmp"):
        inbox.put(name, records(1))
    async with inbox.watched(ignore=["*.tmp"]):
        await eventually(lambda: intake.problems)
        await inbox.caught_up()
    ((_, detail),) = intake.problems
    assert "/sounding.temp is not read: it has a temporary name" in detail
    assert intake.items == []


async def test_links_and_pipes_are_reported_and_not_opened(inbox, intake, tmp_path):
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside/private").write_bytes(records(1))
    (inbox / "file").symlink_to(tmp_path / "outside/private")
    os.mkfifo(inbox / "pipe")
    async with inbox.watched(after="delete"):
        await inbox.caught_up()
        (inbox / "folder").symlink_to(tmp_path / "outside")
        await eventually(lambda: len(set(intake.problems)) >= 3)
        await inbox.caught_up()
    assert intake.items == []
    assert (tmp_path / "outside/private").exists()
    assert sorted(detail.rpartition("/")[2] for _, detail in set(intake.problems)) == [
        "file is ignored: it is a symbolic link",
        "folder is ignored: it is a symbolic link",
        "pipe is ignored: it is not a regular file",
    ]


async def test_a_folder_swapped_for_a_link_after_it_was_listed_leads_nowhere(inbox, intake, tmp_path):
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside/file").write_bytes(records(2))
    inbox.put("large", records(*range(10, 20_000)))
    inbox.put("sub/file", records(1))
    intake.room.clear()
    async with inbox.watched():
        await eventually(lambda: intake.waiting)
        shutil.rmtree(inbox / "sub")
        (inbox / "sub").symlink_to(tmp_path / "outside")
        intake.room.set()
        await inbox.caught_up()
    assert bodies(2)[0] not in intake.bodies


async def test_an_unreadable_file_is_reported_and_read_once_it_may_be(inbox, intake, monkeypatch):
    def as_any_user(parent, leaf, really_open=reader.open_to_read):
        if not os.stat(leaf, dir_fd=parent).st_mode & 0o400:  # The kernel would let root in.
            raise PermissionError(errno.EACCES, "Permission denied")
        return really_open(parent, leaf)

    monkeypatch.setattr(reader, "open_to_read", as_any_user)
    inbox.put("locked", records(1))
    (inbox / "locked").chmod(0)
    async with inbox.watched():
        await inbox.caught_up()
        assert intake.problems == [("filesystem", f"{inbox / 'locked'} cannot be read: Permission denied")]
        (inbox / "locked").chmod(0o644)
        await intake.wait_for(1)


async def test_a_restart_reads_only_what_is_new(inbox, intake):
    odd_name = os.fsdecode(b"caf\xe9")
    inbox.put(odd_name, records(1))
    inbox.put("grows", records(2))
    inbox.put("touched", records(*range(100, 1100)))
    inbox.put("packed.gz", gzip.compress(records(3)))
    before = (inbox / odd_name).stat()
    async with inbox.watched():
        await intake.wait_for(1003)
    intake.items.clear()
    inbox.append("grows", records(4))
    os.utime(inbox / "touched", (1, 1))
    (inbox / "packed.gz").chmod(0o600)
    async with inbox.watched():
        await inbox.caught_up()
    assert intake.bodies == bodies(4)
    assert (inbox / odd_name).stat().st_ctime_ns == before.st_ctime_ns


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
async def test_a_file_that_was_half_read_at_a_stop_is_taken_up_there(inbox, intake, pack):
    inbox.put("large", pack(records(*range(20_000))))
    intake.commits_left = 2
    async with inbox.watched(after="delete"):
        await eventually(lambda: not intake.room.is_set())
    assert 0 < len(intake.items) < 20_000
    intake.room.set()
    async with inbox.watched(after="delete"):
        await eventually(lambda: not inbox.names())
    assert intake.bodies == bodies(*range(20_000))


async def test_notes_of_vanished_files_are_dropped(inbox, intake, monkeypatch):
    monkeypatch.setattr(known, "GONE_SECONDS", 0.2)
    inbox.put("early", records(1))
    inbox.put("sub/late", records(2))
    async with inbox.watched():
        await intake.wait_for(2)
    (inbox / "early").unlink()
    async with inbox.watched():
        await eventually(lambda: list(intake.kept_checkpoints) == ["file/sub/late"])
        shutil.rmtree(inbox / "sub")
        await eventually(lambda: not intake.kept_checkpoints)


@pytest.mark.usefixtures("no_routine_scans")
@pytest.mark.parametrize("remove", [shutil.rmtree, lambda path: path.rename(path.with_name("old"))])
async def test_the_folder_is_removed_and_made_again(inbox, intake, remove):
    async with inbox.watched():
        await inbox.caught_up()
        remove(inbox.path)
        await eventually(lambda: not intake.is_up)
        inbox.put("file", records(1))
        await intake.wait_for(1)
        await eventually(lambda: intake.is_up)
        inbox.put("later", records(2))
        await intake.wait_for(2)
    assert intake.outages[0] == ("filesystem", f"cannot read {inbox.path}: No such file or directory")


async def test_small_files_share_their_commits(inbox, intake):
    for number in range(50):
        inbox.put(str(number), records(number))
    intake.room.clear()
    async with inbox.watched():
        await eventually(lambda: intake.waiting)
        await asyncio.sleep(0)
        assert intake.waiting > 1


async def test_a_missing_folder_is_made_but_not_its_parent(inbox):
    inbox.path /= "new"
    async with inbox.watched():
        assert inbox.path.is_dir()
    inbox.path /= "mistyped/inbox"
    with pytest.raises(StartError, match=r"cannot use the folder .*mistyped/inbox: No such file"):
        async with inbox.watched():
            pass


async def test_each_bulletin_has_the_file_and_member_that_it_came_from(inbox, intake):
    inbox.put(os.fsdecode(b"sub/caf\xe9"), records(1))
    with zipfile.ZipFile(inbox / "two.zip", "w") as archive:
        archive.writestr("a", records(2, 3))
        archive.writestr("empty", b"")
        archive.writestr("d/b", records(4))
    async with inbox.watched():
        await intake.wait_for(4)
    places = [place for _, (place, _) in sorted(zip(intake.bodies, intake.provenances, strict=True))]
    assert places == ["sub/caf\\xe9", "two.zip[a]", "two.zip[a]", "two.zip[d/b]"]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, ["a.b", "a.log", "old/a.b", "sub/a.b"]),
        ({"ignore": ["*.log", "old"]}, ["a.b", "sub/a.b"]),
        ({"include": "**/*.b", "ignore": "old/*"}, ["a.b", "sub/a.b"]),
        ({"include": ["sub/", "*.part"]}, ["a.b.part", "sub/a.b"]),
    ],
)
async def test_include_and_ignore_choose_among_the_files_that_are_not_temporary(
    inbox, intake, keys, expected
):
    names = ["a.b", "a.log", "a.b.part", "old/a.b", "sub/a.b", "sub/a.b.FILEPART", "sub/a.b~"]
    for name in names:
        inbox.put(name, records(1))
    async with inbox.watched(after="delete", **keys):
        await eventually(lambda: len(inbox.names()) <= len(names) - len(expected))
    assert sorted(place for place, _ in intake.provenances) == expected


async def test_a_kept_file_that_is_renamed_or_comes_back_is_not_read_again(inbox, intake, tmp_path):
    inbox.put("log", records(1))
    inbox.put("sub/file", records(2))
    async with inbox.watched():
        await intake.wait_for(2)
        (inbox / "sub").rename(tmp_path / "away")
        inbox.append("log", records(3))
        (inbox / "log").rename(inbox / "log.1")
        inbox.put("log", records(4))
        await intake.wait_for(4)
        await eventually(lambda: b'"gone":0.0' not in intake.kept_checkpoints["file/sub/file"])
    (inbox / "log.1").rename(inbox / "log.2")
    (inbox / "log").rename(inbox / "log.1")
    shutil.copytree(tmp_path / "away", inbox / "sub")  # A disk that is mounted again may have other inodes.
    async with inbox.watched():
        await inbox.caught_up()
    assert sorted(intake.bodies) == bodies(1, 2, 3, 4)


async def test_a_file_that_is_taken_away_and_delivered_anew_is_read_again(inbox, intake):
    inbox.put("file", records(1))
    async with inbox.watched():
        await intake.wait_for(1)
        (inbox / "file").unlink()
        await eventually(lambda: b'"gone":0.0' not in intake.kept_checkpoints["file/file"])
        inbox.put("file", records(1))
        await intake.wait_for(2)
