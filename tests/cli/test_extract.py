import csv
import io
import os
import pty
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pyarrow.parquet
import pytest
from click.testing import CliRunner

from ingestd.cli.commands.extract import command
from tests.support.daemon import INGESTD, environment, ingestd
from tests.support.messages import bulletin, write_local_table
from tests.support.reports import bufr, columns, spool_of, station
from tests.support.waiting import wait_until
from tools.reports import NOON
from tools.samples import FOLDER as SAMPLES

T = NOON.timestamp()
CYCLE = "--cycle", "2026-05-05T12"
METAR = b"METAR EHAM 051200Z 18/09="


def synop(temperature, number=11518, **time):
    return bufr([*station(number, **time), ("012101", temperature)])


def extract(*arguments, **options):
    done = ingestd("extract", *arguments, **options)
    return done.returncode, list(csv.DictReader(io.StringIO(done.stdout))), done.stderr


def test_the_output_does_not_overwrite_an_input(tmp_path):
    (path := tmp_path / "in.bufr").write_bytes(data := synop(280) * 2)
    status, _, errors = extract(path, "--output", path)
    assert (status, path.read_bytes()) == (2, data)
    assert "is an input" in errors


def test_files_count_as_received_in_their_order_or_at_the_time_in_their_name(tmp_path):
    files = {
        "A_ISMD01DEMO051200_C_DEMO_20260505125000.bin": synop(281),
        "A_ISMD02DEMO051200_C_DEMO_20260505121000.bin": synop(280),
        "A_ISMD01DEMO051200CCA_C_DEMO_20260505133001.bin": synop(282),
        "z": synop(270, 11520) + synop(260, 11520, hour=15),
        "a": synop(271, 11520),
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    status, rows, said = extract(*files, "--cycle", "2026050512", "--cut-off", "1h30m", cwd=tmp_path)
    assert (status, columns(rows, "value", "received")) == (
        0,
        [("281.0", "2026-05-05T12:50:00Z"), ("271.0", "")],
    )
    assert said == "land: 2 reports taken, 2 merged, 1 after the cut-off, 1 outside the window or selection\n"


def test_text_takes_its_month_from_the_cycle_and_its_position_from_a_list(tmp_path):
    (tmp_path / "text").write_bytes(bulletin("SANL31 EHDB 051200", METAR + METAR.replace(b"EHAM", b"EHRD")))
    (tmp_path / "list.csv").write_text("station,latitude,longitude\nEHAM,52.3,4.8\n")
    options = *CYCLE, "--station-list", "list.csv", "--variable", "air_temperature"
    _, rows, said = extract("text", *options, cwd=tmp_path)
    assert columns(rows, "time", "platform", "latitude", "form") == [
        ("2026-05-05T12:00:00Z", "EHAM", "52.3", "METAR"),
        ("2026-05-05T12:00:00Z", "EHRD", "", "METAR"),
    ]
    assert "1 station of text reports had no position" in said


def test_the_suffix_gives_the_format_and_a_damaged_message_costs_only_itself(tmp_path):
    (tmp_path / "in").write_bytes(synop(280).replace(b"\x0c\x65", b"\x3f\xfe") + synop(281, 11520))
    status, _, said = extract("in", "--output", "out.PARQUET", cwd=tmp_path)
    assert (status, said.splitlines()[-1]) == (1, "land: 1 report taken")
    assert pyarrow.parquet.read_table(tmp_path / "out.PARQUET")["value"].to_pylist() == [281]


@pytest.mark.parametrize("fault", ["unreadable input", "full disk", "signal"])
def test_an_output_file_is_whole_or_as_it_was(tmp_path, fault):
    (output := tmp_path / "cycle.csv").write_text("the last cycle")
    inputs = {"unreadable input": [SAMPLES, "absent"], "full disk": [SAMPLES], "signal": [SAMPLES, "-"]}[
        fault
    ]
    with subprocess.Popen(
        [*INGESTD, "extract", *inputs, "--output", output],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment(),
    ) as process:
        if fault == "full disk":
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (2000, 2000))
        if fault == "signal":
            wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
            process.send_signal(signal.SIGTERM)
            process.wait()
        said = process.communicate()[1]
    assert process.returncode
    assert "Traceback" not in said
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(output, "the last cycle")]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--cycle", "noon"], "'noon' is not a time"),
        (["--window", "-1h,1h"], "give --cycle too"),
        ([*CYCLE, "--window", "3h,-3h"], "not a start and a later end"),
        ([*CYCLE, "--window", "-3,3"], "not a start and a later end"),
        (["--cut-off", "2h"], "give --cycle too"),
        ([*CYCLE, "--cut-off", "2"], "nor a duration"),
        (["--kind", "aircarft"], "choose from aircraft"),
        (["--variable", "gust"], "choose from wind_speed_of_gust, wind_gust_from_direction"),
        (["--variable", "wind_speed", "--format", "bufr"], "leave out --variable"),
        (["--state-dir", "state"], "either files or --state-dir"),
    ],
)
def test_a_wrong_option_is_explained(options, reason):
    result = CliRunner().invoke(command, [str(SAMPLES), *options])
    assert result.exit_code == 2
    assert reason in result.stderr


@pytest.mark.slow
def test_parquet_without_pyarrow_names_the_extra(tmp_path):
    program = "import sys; sys.modules['pyarrow'] = None; from ingestd.cli import main; main()"
    arguments = [sys.executable, "-c", program, "extract", SAMPLES, "--output", tmp_path / "out.parquet"]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "[parquet] extra" in done.stderr


@pytest.mark.slow
def test_progress_shows_on_a_terminal(tmp_path):
    state = spool_of(tmp_path / "state", (T, "", synop(280)))
    program = "from ingestd.cli import console, main; console.FIRST_DRAW_SECONDS = 0; main()"
    ours, theirs = pty.openpty()
    arguments = [sys.executable, "-c", program, "extract", "--state-dir", state, "-o", tmp_path / "out"]
    subprocess.run(arguments, stdout=theirs, stderr=theirs, env=environment(), check=True)
    os.close(theirs)
    with os.fdopen(ours, "rb", 0) as terminal:
        assert b"% of the spool\r\x1b[Kland: 1 report taken" in terminal.read(1000)


def test_a_spool_of_format_1_is_read_whole_and_left_as_it_is(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "spool" / "format-1.tar.gz", tmp_path)
    before = (tmp_path / "state" / "spool.db").read_bytes()
    (tmp_path / "ingestd.toml").write_text(f'tables = ["{write_local_table(tmp_path / "tables")}"]\n')
    done = ingestd("extract", "--config", "ingestd.toml", "--output", "all.bufr", cwd=tmp_path)
    assert done.returncode == 0
    assert "PART 051200: its set of segments is not complete" in done.stderr
    # Its pond depths need the local table, or the table message that came before them.
    decoded = ingestd("decode", "--tables", "tables", "all.bufr", cwd=tmp_path)
    assert (decoded.returncode, decoded.stderr) == (0, "")
    for found in ('"station":"99003"', '"station":"71917"', '"station":"XMPL"', "[99,1,1.25]", "[1.5]"):
        assert found in decoded.stdout
    assert (tmp_path / "state" / "spool.db").read_bytes() == before


@pytest.mark.slow
def test_it_warns_only_when_the_window_reaches_back_past_what_is_retained(tmp_path):
    now = time.time()
    state = spool_of(tmp_path / "state", *[(now - age, "", synop(280)) for age in (7200, 3600, 60)])

    def warns(window):
        cycle = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(now))
        return (
            "retains all bulletins only from"
            in extract("--state-dir", state, "--cycle", cycle, "--window", window)[2]
        )

    assert (warns("-3h,0"), warns("-2d,0")) == (False, True)
    with closing(sqlite3.connect(state / "spool.db")) as db, db:
        db.execute("DELETE FROM bulletins WHERE id = 2")
    assert (warns("-90m,0"), warns("-30s,0")) == (True, False)


@pytest.mark.slow
def test_a_bulletin_that_the_disk_has_changed_is_named_and_left_out(tmp_path):
    state = spool_of(tmp_path / "state", (T, "", synop(280)), (T, "", synop(281, 11520)))
    with closing(sqlite3.connect(state / "spool.db")) as db, db:
        db.execute("UPDATE bulletins SET body = ? WHERE id = 1", (synop(299),))
    status, rows, said = extract("--state-dir", state)
    assert (status, columns(rows, "value")) == (1, ["281.0"])
    assert "bulletin 1 has changed on the disk" in said


def test_the_map_of_variables_can_be_read():
    lines = ingestd("tables", "variables").stdout.splitlines()
    start = lines.index("precipitation_amount [kg m-2]  from 0 to 10000; -0.1 is flagged trace")
    assert lines[start + 1].split() == ["013011", "sum", "surface"]
    assert any("011084" in line and "times 1852, divided by 3600" in line for line in lines)


def test_decode_knows_the_name_of_a_variable_in_its_layout():
    done = ingestd(
        "decode", "--layout", "variables", "--descriptor", "surface_air_pressure", SAMPLES / "synop.bufr"
    )
    assert (done.stdout.count('"unit":"Pa"'), done.stderr) == (3, "")


def test_a_station_that_no_report_has_earns_a_warning(tmp_path):
    (tmp_path / "a").write_bytes(synop(280, 3075) + synop(281))
    status, rows, errors = extract(tmp_path / "a", "--station", "3075,11581,0-20000-0-11518")
    assert (status, len(rows)) == (0, 2)
    assert errors.count("no report has") == 1
    assert "no report has the station 11581; did you mean 11518?" in errors
