"""The benchmark runs and keeps count. No figure is judged here."""

import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import command_line, decoding, extraction, operators, text, workloads
from benchmarks.errors import FailureError
from benchmarks.live import daemon
from benchmarks.live.feed import Feed
from benchmarks.peers import libraries
from benchmarks.peers.decoder import Decoder
from benchmarks.report import Note, Row
from benchmarks.setting import Setting
from tests.support.programs import program

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def generated():
    return workloads.generate(quick=True)


@pytest.fixture
def setting(generated, tmp_path):
    return Setting(generated, tmp_path, quick=True)


@pytest.fixture
def needs_mosquitto():
    program("mosquitto", "mosquitto")


def benchmarks(*args):
    return subprocess.run(
        [sys.executable, "-m", "benchmarks", *args], cwd=ROOT, capture_output=True, text=True
    )


def rows_and_notes(findings):
    findings = list(findings)
    notes = " ".join(each.text for each in findings if isinstance(each, Note))
    return [each for each in findings if isinstance(each, Row)], notes


@pytest.mark.usefixtures("needs_mosquitto")
def test_a_run_on_a_folder_prints_the_table_machine_and_versions(generated, tmp_path):
    for workload in generated:
        workload.write(tmp_path).rename(tmp_path / f"{workload.name}.bufr")
    result = benchmarks(tmp_path, "--quick", "--only", "socket", "latency")
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("\n| Socket to Mosquitto, synop-single") == 2
    assert "Latency of 20 bulletins: median" in result.stdout
    assert "Workloads: from a folder. Machine: " in result.stdout
    assert "Versions: gts-ingestd " in result.stdout


def test_a_folder_that_lacks_a_workload_gets_one_line(tmp_path):
    result = benchmarks(tmp_path)
    assert result.returncode == 1
    assert result.stderr == f"benchmarks: cannot read {tmp_path}/aircraft.bufr: No such file or directory\n"


def test_an_absent_peer_is_named_and_the_run_goes_on(setting, monkeypatch):
    monkeypatch.setitem(sys.modules, "earth2bufr", None)
    monkeypatch.setattr(decoding, "BUFR_PEERS", {"earth2bufr": libraries.earth2bufr})
    rows, notes = rows_and_notes(decoding.bufr(setting))
    assert [row.met for row in rows] == [None] * len(workloads.NAMES)
    assert "No figure for earth2bufr on satellite: it is not installed" in notes


def test_a_peer_that_returns_other_values_is_named(setting, monkeypatch):
    monkeypatch.setattr(decoding, "BUFR_PEERS", {"careless": lambda *_: Decoder(7, lambda _: 1.0)})
    _, notes = rows_and_notes(decoding.bufr(setting))
    assert f"careless returns 7 values of sounding, not {setting.workload('sounding').values:,}." in notes


def test_text_reports_are_raced(setting):
    rows, _ = rows_and_notes(text.reports(setting))
    assert [row.peer.partition(":")[0] for row in rows] == ["pymetdecoder", "metar"]


def test_the_command_line_is_measured(setting):
    rows, _ = rows_and_notes(command_line.flat(Setting(setting.workloads[:1], setting.scratch, quick=True)))
    assert [row.measure for row in rows] == ["`ingestd decode`, aircraft"]


def test_the_layouts_are_compared_with_a_release_that_is_named(setting):
    itself = Path(sys.executable).with_name("ingestd")
    rows, _ = rows_and_notes(
        command_line.layouts(Setting(setting.workloads[:1], setting.scratch, True, itself))
    )
    assert [(row.measure, row.target) for row in rows if row.peer.startswith("first release: ")] == [
        ("`--layout named`, aircraft, beside the first release", "≥ 6"),
        ("`--layout observations`, aircraft, beside the first release", "≥ 4"),
        ("`--layout csv`, aircraft, beside the first release", "≥ 4"),
    ]


@pytest.mark.slow
def test_the_operators_questions_are_measured(setting):
    rows, _ = rows_and_notes([*operators.searches(setting), *operators.simulated_week(setting)])
    assert len(rows) == len(operators.TRACES) + 4


def test_records_that_lack_values_fail_the_part(setting):
    workload = workloads.Workload("aircraft", setting.workload("aircraft").messages)
    vars(workload)["values"] = 1
    with pytest.raises(FailureError, match="do not hold its 1 values"):
        list(command_line.flat(Setting([workload], setting.scratch, quick=True)))


@pytest.mark.usefixtures("needs_mosquitto")
def test_a_suppressed_duplicate_fails_the_part(setting):
    with daemon.running(setting) as running:
        running.feed = Feed()  # It starts again with the headings that warmed the daemon.
        with pytest.raises(FailureError, match="ingestd_duplicates_total is"):
            running.pour(setting.workload("synop-single"), 5)


@pytest.mark.slow
def test_extraction_is_measured_beside_pdbufr_and_on_a_window_of_distinct_reports(setting):
    one = Setting(setting.workloads[:1], setting.scratch, quick=True)
    rows, notes = rows_and_notes([*extraction.beside_pdbufr(one), *extraction.global_window(one)])
    assert [row.peer.partition(":")[0] for row in rows[:2]] == ["pdbufr", "`ingestd decode`"]
    assert "300 land, 600 aircraft, 3 sounding, 2,000 satellite_wind reports" in notes
