"""What all file commands share, seen through `ingestd decode`."""

import gzip
import io
import json
import os
import subprocess
import sys

import pytest

from ingestd.cli import console
from ingestd.cli.inputs import TEXT_HINT
from tests.support.messages import synop_bufr
from tests.support.wrappers import TEXT, grib, raw

DECODE = [sys.executable, "-m", "ingestd", "decode"]


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decode(*arguments, stdin=b""):
    done = subprocess.run([*DECODE, *arguments], input=stdin, capture_output=True)
    stations = [json.loads(line)["station"] for line in done.stdout.splitlines()]
    return done.returncode, stations, done.stderr.decode().splitlines()


def test_folders_globs_and_stdin(tmp_path):
    (tmp_path / "in/deep").mkdir(parents=True)
    for name, station in [("in/a", 99001), ("in/deep/b.bufr", 99002), ("in/.hidden", 99003), ("[x]", 99004)]:
        (tmp_path / name).write_bytes(synop_bufr(station))
    result = decode("in", "**/*.bufr", "[x]", "-", stdin=gzip.compress(synop_bufr(99005)))
    assert result == (0, ["99001", "99002", "99002", "99004", "99005"], [])


def test_what_cannot_be_read_does_not_stop_the_rest(tmp_path):
    (tmp_path / "good").write_bytes(synop_bufr())
    (tmp_path / "folder").mkdir()
    assert decode("folder", "no\nsuch", "good") == (
        1,
        ["99001"],
        ["folder: the folder holds no files", "no\\nsuch: No such file or directory"],
    )


@pytest.mark.parametrize(
    ("content", "status", "line"),
    [
        (b"", 1, "the file is empty"),
        (b"BUFR is a code", 1, "holds no bulletin: there is no heading, BUFR, CREX or GRIB in its 14 bytes"),
        (grib() * 2, 0, "holds 2 GRIB messages, but no BUFR or CREX"),
        (raw("SMUK01 EGRR 090900", TEXT), 0, f"holds 1 text bulletin, but no BUFR or CREX. {TEXT_HINT}"),
        (raw("FXUK01 EGRR 090900", b"FAIR"), 0, "holds 1 text bulletin, but no BUFR or CREX"),
        (raw("ISMD01 OKPR 090900", b"NIL"), 0, "holds 1 NIL bulletin, but no BUFR or CREX"),
        (gzip.compress(bytes(100))[:12], 1, "the gzip data are cut off"),
    ],
    ids=["empty", "prose", "GRIB", "reports", "text", "NIL", "archive"],
)
def test_a_file_without_messages_gets_a_line_that_says_what_it_is(tmp_path, content, status, line):
    (tmp_path / "file").write_bytes(content)
    assert decode("file") == (status, [], [f"file: {line}"])


def test_stray_bytes_are_no_error_but_a_long_stretch_is_mentioned():
    assert decode("-", stdin=b"A title\n" + synop_bufr()) == (0, ["99001"], [])
    status, stations, (line,) = decode("-", stdin=synop_bufr() + b"x" * 100)
    assert (status, stations, "passed over 100 bytes" in line) == (0, ["99001"], True)


def test_a_flood_of_problems_is_summarised():
    status, stations, lines = decode("-", stdin=synop_bufr()[:40] * 500 + synop_bufr())
    assert (status, stations, len(lines)) == (1, ["99001"], 11)
    assert lines[1].startswith("stdin: at byte 40: ")
    assert lines[-1].endswith("(and 489 more problems before it)")


def run_into(output):
    done = subprocess.run([*DECODE, "-"], input=synop_bufr() * 100, stdout=output, stderr=subprocess.PIPE)
    return done.returncode, done.stderr


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as closed:
        assert run_into(closed) == (0, b"")


def test_a_full_disk_is_one_line():
    with open("/dev/full", "wb") as full:  # noqa: PTH123
        assert run_into(full) == (1, b"output: No space left on device\n")


def test_progress_shows_the_share_of_all_files_and_is_wiped(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(console, "FIRST_DRAW_SECONDS", 0)
    (tmp_path / "file").write_bytes(bytes(100))
    bar, file = console.Progress(), io.BytesIO(bytes(100))
    assert not bar.enabled
    bar.enabled = True
    bar.expect(["file", "file"])
    file.seek(50)
    bar.show(file)
    bar.clear()
    assert capsys.readouterr().err.endswith(" 25% of 0.0 MB\r\x1b[K")
