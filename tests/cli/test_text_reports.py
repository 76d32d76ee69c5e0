"""Text reports in the commands that read files."""

import csv
import json

import eccodes
import pytest

import codec
from tests.support.daemon import ingestd
from tests.support.text import METAR, SHIP, SYNOP, decode_text

LAND = f"SIUK01 EGRR 090900\nAAXX 09091\n{SYNOP}=\n"
DATED = ("--date", "2026-01-10", "--station-list", "list.csv")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "list.csv").write_text("03075,58.45,-3.08,36\n")

    def run(command, name, content, *options, text=True):
        (tmp_path / name).write_text(content)
        return ingestd(command, name, *options, cwd=tmp_path, text=text)

    return run


def test_a_wmo_file_name_dates_reports_before_the_option_does(run):
    done = run(
        "decode", "A_SIUK01EGRR090900_C_EGRR_19890109091000.txt", f"{LAND}123 45 67=", "--text", *DATED
    )
    record = json.loads(done.stdout)
    assert (done.returncode, record["time"], record["latitude"]) == (0, "1989-01-09T09:00:00Z", 58.45)
    assert "1 report passed over" in done.stderr


def test_reports_need_no_heading_and_are_read_only_on_request(run):
    assert (
        json.loads(run("decode", "metars", METAR, "--text", *DATED).stdout)["time"] == "2026-01-09T09:20:00Z"
    )
    refused = run("decode", "metars", METAR)
    assert (refused.stdout, "--text" in refused.stderr) == ("", True)


def test_show_explains_each_group(run):
    lines = [" ".join(line.split()) for line in run("show", "land", LAND, *DATED).stdout.splitlines()]
    assert "Report SYNOP: 03075, 2026-01-09 09:00:00 UTC, 58.45 N 3.08 W" in lines
    at = lines.index("11073 air temperature")
    assert lines[at + 1] == "012101 air temperature 265.85 K"


def test_eccodes_reads_what_convert_makes(run, tmp_path):
    done = run("convert", "both", f"{LAND}SMVX01 EGRR 090600\nBBXX\n{SHIP}=\n", *DATED, text=False)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (b"ISIX01 EGRR 090900" in done.stdout, b"ISSX01 EGRR 090600" in done.stdout) == (True, True)
    (tmp_path / "out").write_bytes(done.stdout)
    found = []
    with (tmp_path / "out").open("rb") as file:
        while handle := eccodes.codes_bufr_new_from_file(file):
            eccodes.codes_set(handle, "unpack", 1)
            keys = "unexpandedDescriptors", "latitude", "airTemperature"
            found.append([round(eccodes.codes_get(handle, key), 2) for key in keys])
            eccodes.codes_release(handle)
    assert found == [[307080, 58.45, 265.85], [308009, 51.2, 284.35]]


def twin_of(text, changes):
    """The report as its service might send it in BUFR. `changes` has new values by descriptor and offset."""
    [message] = decode_text(text)
    draft, descriptors = codec.Draft.of(message), message.subsets[0].descriptors
    values = list(draft.subsets[0])
    for (descriptor, offset), value in changes.items():
        values[descriptors.index(descriptor) + offset] = value
    draft.subsets = [values]
    return codec.encode(draft)


@pytest.mark.parametrize(
    ("text", "changes", "forms"),
    [
        (f"AAXX 09091 {SYNOP} 333 10012 91120=", {("012111", -2): -12, ("012111", -1): 0}, {"BUFR"}),
        (f"BBXX {SHIP}=", {("005002", 0): 51.27, ("006002", 0): -18.66}, {"BUFR"}),
        (f"BBXX {SHIP}=", {("005002", 0): 51.5}, {"BUFR", "SHIP"}),
    ],
)
def test_a_station_that_sends_both_forms_has_each_value_once_from_the_bufr(
    run, tmp_path, text, changes, forms
):
    (tmp_path / "twin").write_bytes(twin_of(text, changes | {("012101", 0): 270}))
    rows = list(csv.DictReader(run("extract", "text", text, "twin", *DATED).stdout.splitlines()))
    assert {row["form"] for row in rows} == forms
    assert [row["value"] for row in rows if (row["descriptor"], row["form"]) == ("012101", "BUFR")] == [
        "270.0"
    ]


def test_extracted_bufr_includes_text_reports(run):
    done = run("extract", "land", LAND, *DATED, "--format", "bufr", text=False)
    [message] = codec.read(done.stdout)
    assert (message.descriptors, message.subsets[0]["012101"]) == (["307080"], 265.85)
