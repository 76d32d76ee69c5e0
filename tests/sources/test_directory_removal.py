"""after = "delete" and after = "move"."""

import errno
import gzip
import os

import pytest
from pydantic import ValidationError

from ingestd.sources.directory import removal
from ingestd.sources.settings import DirectorySourceSettings
from ingestd.util.settings import LimitSettings
from tests.support.traffic import bodies, records
from tests.support.waiting import eventually


@pytest.fixture(params=["delete", "move"])
def after(request, tmp_path):
    return {"after": request.param, "move_to": tmp_path / "done" if request.param == "move" else None}


async def test_a_file_goes_only_after_its_commit_and_its_note_with_it(inbox, intake, after):
    inbox.put("sub/file", records(1))
    intake.room.clear()
    async with inbox.watched(settle=0, **after):
        await eventually(lambda: intake.waiting)
        assert inbox.names() == ["sub/file"]
        intake.room.set()
        await eventually(lambda: intake.items and not inbox.names() and not intake.kept_checkpoints)
        inbox.put("sub/file", records(1))
        await intake.wait_for(2)


async def test_a_file_that_was_committed_but_not_removed_is_not_read_again(inbox, intake, after):
    inbox.put("file", records(1))
    async with inbox.watched():
        await intake.wait_for(1)
    async with inbox.watched(**after):
        await eventually(lambda: not inbox.names())
    assert intake.bodies == bodies(1)


async def test_what_is_appended_during_the_commit_is_read_too(inbox, intake, after):
    inbox.put("file", records(1))
    intake.room.clear()
    async with inbox.watched(settle=0, **after):
        await eventually(lambda: intake.waiting)
        inbox.append("file", records(2))
        intake.room.set()
        await eventually(lambda: not inbox.names())
    assert intake.bodies == bodies(1, 2)


async def test_a_file_replaced_just_before_its_removal_is_not_lost(inbox, intake, after, monkeypatch):
    def replace_after_the_check(*arguments, check=removal._is_unchanged):
        monkeypatch.undo()
        unchanged = check(*arguments)
        inbox.rename_in("file", records(2))
        return unchanged

    monkeypatch.setattr(removal, "_is_unchanged", replace_after_the_check)
    inbox.put("file", records(1))
    async with inbox.watched(**after):
        await intake.wait_for(2)
        await eventually(lambda: not inbox.names())
    assert intake.bodies == bodies(1, 2)


@pytest.mark.parametrize("other_disk", [False, True])
async def test_a_move_keeps_sub_folders_and_overwrites_nothing(inbox, intake, monkeypatch, other_disk):
    def rename(source, target, really=os.rename, **folders):
        if other_disk and list(folders) == ["src_dir_fd"]:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        really(source, target, **folders)

    monkeypatch.setattr(os, "rename", rename)
    async with inbox.watched(after="move", move_to=inbox / "done"):
        for number in (1, 2):
            inbox.put("sub/file.b", records(number))
            await eventually(lambda: not (inbox / "sub/file.b").exists())
        await eventually(lambda: not intake.kept_checkpoints)
    assert intake.bodies == bodies(1, 2)
    assert sorted(path.read_bytes() for path in (inbox / "done/sub").glob("file*.b")) == [
        records(1),
        records(2),
    ]


async def test_a_file_that_cannot_be_moved_stays_and_is_reported(inbox, intake, tmp_path):
    async with inbox.watched(after="move", move_to=tmp_path / "done"):
        (tmp_path / "done/sub").write_text("in the way")
        inbox.put("sub/file", records(1))
        await eventually(lambda: intake.problems)
    assert "sub/file cannot be moved: File exists" in intake.problems[0][1]
    assert (inbox.names(), intake.bodies) == (["sub/file"], bodies(1))


async def test_a_bad_archive_that_quarantine_cannot_hold_is_not_deleted(inbox, intake):
    intake.limits = LimitSettings(bulletin_size=200)
    packed = gzip.compress(records(*range(200)))
    inbox.put("file.gz", packed[:-100])
    async with inbox.watched(after="delete"):
        await eventually(lambda: intake.problems)
        assert "file.gz is not deleted" in intake.problems[0][1]
        assert intake.damage[-1].cause == "archive"
        inbox.append("file.gz", packed[-100:])
        await eventually(lambda: not inbox.names())
    assert intake.bodies == bodies(*range(200))


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"after": "move"}, "needs move_to"),
        ({"move_to": "done"}, "has no effect"),
        ({"after": "move", "move_to": "inbox"}, "must not be the watched folder"),
    ],
)
def test_settings_that_contradict_each_other(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        DirectorySourceSettings(path="inbox", **keys)
