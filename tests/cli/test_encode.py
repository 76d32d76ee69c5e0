import json

import pytest

import codec
from codec import Draft
from tests.support.daemon import ingestd
from tests.support.messages import bulletin, kula01, satellite_bufr, synop_bufr

WITH_EVERYTHING = Draft(
    ["203012", "007001", "203255", "007001"],
    [[-1500], [-1700]],
    references=[[-1600], [-1800]],
    edition=3,
    section2=b"ours",
    local_octets=b"\x15",
    observed=False,
)


@pytest.fixture
def records(tmp_path):
    def decode(data):
        (tmp_path / "old").write_bytes(data)
        return [
            json.loads(line) for line in ingestd("decode", "--full", tmp_path / "old").stdout.splitlines()
        ]

    return decode


@pytest.fixture
def encode(tmp_path):
    def run(text, *options):
        (tmp_path / "records").write_bytes(text if isinstance(text, bytes) else text.encode())
        return ingestd("encode", *options, "records", cwd=tmp_path, text=False)

    return run


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def test_unchanged_records_give_the_same_bytes(records, encode):
    data = synop_bufr() * 2 + satellite_bufr(subsets=3) + codec.encode(WITH_EVERYTHING)
    done = encode(lines(records(data)))
    assert (done.returncode, done.stdout, done.stderr) == (0, data, b"")


def test_correct_a_bulletin(records, encode):
    [record] = records(kula01())
    record["values"][2], record["heading"]["bbb"] = "EUREKA NU", "CCA"
    [corrected] = records(encode(lines([record]), "--bulletins").stdout)
    assert (corrected["values"], corrected["heading"]) == (record["values"], record["heading"])


def test_records_as_people_save_them(records, encode):
    data = satellite_bufr(subsets=2)
    given = records(data)
    indented = "\r\n".join(json.dumps(record, indent=2) for record in given)
    for text in (indented.encode("utf-16"), json.dumps(given).encode("utf-8-sig")):
        assert encode(text).stdout == data


def test_a_value_that_does_not_fit_is_named_and_the_rest_written(records, encode):
    given = records(bulletin("ISMD01 DEMO 051200", synop_bufr(99001) + synop_bufr(99002)))
    given[1]["values"][-1] = 700
    done = encode(lines(given))
    assert (done.returncode, done.stdout) == (1, synop_bufr(99001))
    assert done.stderr.startswith(b"records: line 2: value 10, 700, is outside the range of 0 to 655.34")


def test_descriptors_that_disagree_with_the_template_are_refused(records, encode):
    [record] = records(synop_bufr())
    record["descriptors"][-1] = "012103"
    assert b"has 012103 for value 10, but `encoding` gives 012101" in encode(lines([record])).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", b"holds no records"),
        ('\n{"values": [1,]}', b"line 2, column"),
        ('{"values": []}', b"ingestd decode --full"),
        ('{"values": [], "encoding": {}}', b"line 1: message: Field required"),
        (synop_bufr(), b"this is BUFR"),
    ],
    ids=["empty", "syntax", "not full", "incomplete", "binary"],
)
def test_bad_input(encode, text, words):
    done = encode(text)
    assert (done.returncode, done.stdout, done.stderr.count(b"\n")) == (1, b"", 1)
    assert words in done.stderr
