"""Files that are written slowly, added to, replaced or cut short."""

import errno
import gzip
import os

import pytest

from ingestd.sources.directory import reader, removal, writer
from tests.support.inbox import NEVER
from tests.support.messages import kula01, synop_bufr
from tests.support.traffic import EOL, bodies, body, envelope, raw, records
from tests.support.waiting import eventually
from tools.archives import tarred, zipped

HEADING = b"ISMD01 OKPR 211800" + EOL
BUFR = synop_bufr(name="7777 BUFR")


FILES = {
    "bare": (BUFR, [BUFR]),
    "headed": (HEADING + BUFR, [BUFR]),
    "envelope": (envelope(raw(1)), bodies(1)),
    "message in an envelope": (envelope(HEADING + BUFR + EOL * 3), [BUFR + EOL * 3]),
    "format 00": (records(1, 2), bodies(1, 2)),
    "gzip": (gzip.compress(records(1, 2)), bodies(1, 2)),
    "zip": (zipped(("member", records(1, 2))), bodies(1, 2)),
}


@pytest.mark.parametrize(("data", "expected"), FILES.values(), ids=FILES)
async def test_a_writer_that_closes_the_file_between_pieces(inbox, intake, data, expected):
    async with inbox.watched(settle=NEVER, patience=NEVER):
        for start in range(0, len(data), 7):
            inbox.append("file", data[start : start + 7])
            await inbox.caught_up()
    assert (intake.bodies, intake.damage) == (expected, [])


@pytest.mark.parametrize("kernel_tells", [True, False])
@pytest.mark.parametrize("after", ["keep", "delete"])
async def test_a_writer_that_keeps_the_file_open_may_pause(inbox, intake, monkeypatch, after, kernel_tells):
    if not kernel_tells:
        monkeypatch.setattr(reader, "has_writer", lambda _: None)
        monkeypatch.setattr(removal, "has_writer", lambda _: None)
    async with inbox.watched(settle=0, patience=0, scan_interval=NEVER, after=after):
        await inbox.caught_up()
        with (inbox / "file").open("wb", buffering=0) as file:
            await inbox.caught_up()
            assert inbox.names() == ["file"]
            file.write(records(1) + HEADING + BUFR[:40])
            await intake.wait_for(1)
            await inbox.caught_up()
            file.write(BUFR[40:])
            await intake.wait_for(2)
            assert inbox.names() == ["file"]
    assert (intake.bodies, intake.damage) == ([body(1), BUFR], [])


async def test_a_cut_off_end_is_given_up_and_still_read_if_the_rest_comes(inbox, intake):
    data = records(1, 2, 3)
    async with inbox.watched():
        inbox.put("file", data[:-90])
        await eventually(lambda: intake.damage)
    given_up = intake.damage
    async with inbox.watched():
        await inbox.caught_up()
        inbox.append("file", data[-90:])
        await intake.wait_for(3)
    assert (intake.bodies, intake.damage) == (bodies(1, 2, 3), given_up)
    assert given_up[0].reason.endswith(", in file")


async def test_a_file_renamed_into_place_is_complete(inbox, intake):
    async with inbox.watched(settle=NEVER, patience=NEVER, scan_interval=NEVER):
        await inbox.caught_up()
        inbox.rename_in("text", raw(1))
        inbox.rename_in("cut", BUFR[:40])
        await intake.wait_for(2)
    assert intake.bodies == [body(1), BUFR[:40]]


@pytest.mark.parametrize("encoding", ["ascii", "utf-16-le"])
async def test_text_with_no_end_mark_is_taken_once_when_more_is_appended(inbox, intake, encoding):
    async with inbox.watched():
        for number in range(3):
            inbox.append("log", (raw(number) + EOL).decode().encode(encoding))
            await intake.wait_for(number + 1)
        await inbox.caught_up()
    assert intake.bodies == bodies(0, 1, 2)


async def test_appended_messages_stay_under_their_heading(inbox, intake):
    async with inbox.watched():
        inbox.put("file", HEADING + BUFR)
        await intake.wait_for(1)
        inbox.append("file", synop_bufr())
        await intake.wait_for(2)
        inbox.append("file", EOL + kula01())
        await intake.wait_for(3)
    assert [bulletin.heading.ttaaii for bulletin in intake.items] == ["ISMD01", "ISMD01", "KULA01"]
    assert intake.bodies[:2] == [BUFR, synop_bufr()]


@pytest.mark.parametrize("how", ["put", "rename_in"])
@pytest.mark.parametrize("numbers", [(7,), (7, 8), (7, 8, 9)], ids=["shorter", "as long", "longer"])
async def test_a_replaced_file_is_read_from_its_start(inbox, intake, how, numbers):
    async with inbox.watched():
        inbox.put("file", records(1, 2))
        await intake.wait_for(2)
        getattr(inbox, how)("file", records(*numbers))
        await intake.wait_for(2 + len(numbers))
    assert intake.bodies == bodies(1, 2, *numbers)
    assert ("file", 0, True) in intake.calls  # The tables of the old content end with it.


async def test_a_change_in_the_middle_of_a_large_file_is_noticed(inbox, intake):
    data = records(*range(2000))
    async with inbox.watched():
        inbox.put("file", data)
        await intake.wait_for(2000)
        await inbox.caught_up()
        inbox.rename_in("file", data.replace(body(1000), body(5000)))
        await eventually(lambda: body(5000) in intake.bodies)


@pytest.fixture
def other_user(monkeypatch):
    """The kernel does not say whether another user's file is open."""
    monkeypatch.setattr(reader, "has_writer", lambda _: None)
    monkeypatch.setattr(removal, "has_writer", lambda _: None)


@pytest.mark.parametrize("allocate", [os.ftruncate, lambda file, size: os.write(file, bytes(size))])
async def test_a_file_that_has_its_size_first_may_be_filled_in_any_order(inbox, intake, allocate):
    image = bytes(range(1, 256)) * 60 + bytes(100)
    data = records(1) + b"%08d00" % len(wrapped := envelope(HEADING + image)) + wrapped + records(2)
    async with inbox.watched(after="delete"):
        with (inbox / "file").open("wb", buffering=0) as file:
            allocate(file.fileno(), len(data))
            for start, end in [(0, 40), (40, 3000), (9000, len(data)), (3000, 9000)]:
                await inbox.caught_up()
                os.pwrite(file.fileno(), data[start:end], start)
        await eventually(lambda: not inbox.names())
    assert (intake.bodies, intake.damage) == ([body(1), image, body(2)], [])


def held(intake):
    return [path for path in (intake.state_dir / "held").rglob("*") if path.is_file()]


@pytest.mark.usefixtures("other_user")
async def test_a_file_that_was_seen_to_be_closed_goes_at_once_and_another_after_hold(inbox, intake):
    inbox.put("before", records(1))
    async with inbox.watched(after="delete", scan_interval=NEVER):
        await inbox.caught_up()
        inbox.put("written", records(2))
        inbox.rename_in("renamed", tarred(("a", records(3))))
        await eventually(lambda: not inbox.names())
        assert records(1) in [path.read_bytes() for path in held(intake)]
        assert not any(path.name.startswith(("written", "renamed")) for path in held(intake))
    async with inbox.watched(after="delete", hold=0.1):
        await eventually(lambda: not held(intake))
    assert intake.bodies == bodies(1, 2, 3)


@pytest.mark.usefixtures("other_user")
async def test_a_held_file_is_followed_and_moved_again_only_if_it_has_grown(inbox, intake, tmp_path):
    done = tmp_path / "done"
    inbox.put("sub/finished", records(1))
    with (inbox / "open").open("wb", buffering=0) as file:
        file.write(records(2))
        async with inbox.watched(after="move", move_to=done):
            await eventually(lambda: not inbox.names())
            assert (done / "sub/finished").read_bytes() == records(1)
        file.write(records(3))
        async with inbox.watched(after="move", move_to=done):
            await intake.wait_for(3)
            file.write(records(4))
            file.close()
            await eventually(lambda: len(held(intake)) == 1)
    async with inbox.watched(after="move", move_to=done, hold=0):
        await eventually(lambda: not held(intake))
    assert sorted(intake.bodies) == bodies(1, 2, 3, 4)
    moved = sorted(path.read_bytes() for path in done.rglob("*") if path.is_file())
    assert moved == [records(1), records(2), records(2) + records(3) + records(4)]


@pytest.mark.usefixtures("other_user")
async def test_a_file_waits_in_place_if_the_state_folder_is_on_another_mount(inbox, intake, monkeypatch):
    def across_mounts(*_):
        raise OSError(errno.EXDEV, "Invalid cross-device link")

    monkeypatch.setattr(removal, "hold", across_mounts)
    inbox.put("before", records(1))
    async with inbox.watched(after="delete"):
        await inbox.caught_up()
        await inbox.caught_up()
        assert "before" in inbox.names()
    async with inbox.watched(after="delete", hold=0.1):
        await eventually(lambda: not inbox.names())
    assert intake.bodies == bodies(1)


async def test_a_file_of_zeros_waits_to_be_filled_by_another_program(inbox, intake):
    inbox.put("file", bytes(len(records(1, 2))))
    async with inbox.watched(after="delete", settle=0, patience=NEVER):
        await inbox.caught_up()
        with (inbox / "file").open("r+b") as file:
            file.write(records(1, 2))
        await eventually(lambda: not inbox.names())
    assert intake.bodies == bodies(1, 2)


@pytest.mark.usefixtures("other_user")
async def test_half_a_line_waits_longer_if_the_file_may_be_open(inbox, intake, monkeypatch):
    inbox.put("half", HEADING + b"WIND 45 KT IS ")
    inbox.put("whole", raw(1))
    async with inbox.watched(settle=0, patience=0):
        await inbox.caught_up()
        assert intake.bodies == bodies(1)
        monkeypatch.setattr(writer, "DOUBT_SECONDS", 0)
        await intake.wait_for(2)
