import gzip
import json
import re
import subprocess
import sys

import pytest

from tests.support.daemon import ingestd
from tests.support.messages import bulletin, kula01, local_bufr, satellite_bufr, synop_bufr, write_local_table


@pytest.fixture
def decode(tmp_path):
    def run(data, *options):
        (tmp_path / "input").write_bytes(data)
        done = ingestd("decode", *options, "input", cwd=tmp_path)
        return done.returncode, [json.loads(line) for line in done.stdout.splitlines()], done.stderr

    return run


def test_the_record(decode):
    status, [record], errors = decode(kula01())
    assert (status, errors) == (0, "")
    digest = record["message"].pop("digest")
    assert record.pop("id") == f"{digest}-0"
    assert record.pop("descriptors")[:3] == ["001001", "001002", "001015"]
    assert record.pop("values")[:3] == [71, 917, "EUREKA"]
    absent = [
        "centre",
        "subcentre",
        "subcategory",
        "local_subcategory",
        "local_table_version",
        "update",
        "time",
    ]
    header = {"form": "CREX", "edition": 1, "category": 8, "table_version": 1, "subsets": 1}
    assert record == {
        "schema": 1,
        "received": None,
        "source": None,
        "heading": {"ttaaii": "KULA01", "cccc": "CWAO", "yygggg": "051800", "bbb": None},
        "message": header | dict.fromkeys(absent),
        "subset": 0,
        "station": "71917",
        "wigos_id": None,
        "time": "1998-04-29T23:18:00Z",
        "latitude": 75.98,
        "longitude": -85.93,
        "links": [],
        "warnings": [],
    }


def test_a_bad_message_is_named_and_the_rest_printed(decode):
    status, records, errors = decode(
        bulletin("ISMD01 DEMO 051200", synop_bufr(99001) + local_bufr() + synop_bufr(99002))
    )
    assert (status, [record["station"] for record in records]) == (1, ["99001", "99002"])
    [line] = errors.splitlines()
    assert line.startswith(
        f"input: at byte {21 + len(synop_bufr())}: ISMD01 DEMO 051200: 048200 is in no table"
    )


def test_the_error_for_an_unknown_descriptor_says_what_to_do(decode, tmp_path):
    _, _, errors = decode(local_bufr(1.25))
    folder = re.search(
        r"Get the local table of .*centre \d+, and put it in DIR/(local/\d+/\d+/\d+),", errors
    )[1]
    assert re.search(r"Then run: ingestd decode --tables DIR \S*input$", errors)
    (tmp_path / "tables" / folder).parent.mkdir(parents=True)
    write_local_table(tmp_path / "tables" / folder)
    (tmp_path / "tables/mine.csv").write_text("Descriptor,Name\n012202,Depth\n")
    status, [record], errors = decode(local_bufr(1.25), "--tables", tmp_path / "tables")
    assert (status, record["values"][-1]) == (0, 1.25)
    assert re.match(r"Warning: .*mine.csv was passed over: .*WMO's columns", errors)


def test_own_tables(decode, tmp_path):
    status, [record], _ = decode(local_bufr(1.25), "--tables", write_local_table(tmp_path / "tables"))
    assert (status, record["values"][-1]) == (0, 1.25)


@pytest.mark.parametrize(
    ("data", "status", "words"),
    [
        (b"", 1, "the file is empty"),
        (b"a shopping list\n", 1, "holds no bulletin"),
        (bulletin("SAXX01 DEMO 051200", b"METAR="), 0, "1 text bulletin"),
    ],
)
def test_a_file_without_messages_gets_a_line(decode, data, status, words):
    outcome = decode(data)
    assert outcome[:2] == (status, [])
    assert words in outcome[2]


def test_selection_and_many_subsets(decode):
    assert [record["subset"] for record in decode(satellite_bufr(subsets=600))[1]] == list(range(600))
    _, [record], _ = decode(
        synop_bufr(99001) + synop_bufr(99002), "--station", "99002", "--descriptor", "012101"
    )
    assert (record["station"], record["values"]) == ("99002", [288.15])


def test_a_limit_can_be_changed(decode):
    status, _, errors = decode(satellite_bufr(), "--limit", "values=100")
    assert (status, "limit of 100 values" in errors) == (1, True)


@pytest.mark.parametrize(
    "options",
    [("--layout", "xml"), ("--full", "--layout", "named"), ("--bbox", "1,2"), ("--limit", "speed=1")],
)
def test_wrong_usage(decode, options):
    status, _, errors = decode(kula01(), *options)
    assert (status, "Traceback" in errors) == (2, False)


def test_stdin_and_a_closed_pipe():
    command = f"{sys.executable} -m ingestd decode - | head -c 11"
    data = gzip.compress(satellite_bufr(subsets=500) * 20)
    done = subprocess.run(command, shell=True, input=data, capture_output=True, check=True)
    assert (done.stdout, done.stderr) == (b'{"schema":1', b"")
