import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import codec
from codec._records import Origin, View, content_type, envelope, render_payloads, shape
from codec._records.csv import lines as csv_rows
from ingestd.gts.heading import Heading
from tests.codec.records.making import message, validator
from tests.support.bits import bufr
from tests.support.daemon import ingestd
from tests.support.messages import kula01, satellite_bufr

LAYOUTS = ["flat", "named", "observations"]
SAMPLES = Path(__file__).parents[3] / "config" / "samples"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_command_line_prints_what_the_broker_gets(layout, tmp_path):
    (tmp_path / "ozone").write_bytes(kula01())
    [decoded] = codec.read(kula01())
    [payload], _ = render_payloads(decoded, Origin(Heading("KULA01", "CWAO", "051800")), View(layout))
    assert ingestd("decode", "--layout", layout, tmp_path / "ozone", text=False).stdout == payload + b"\n"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_batch_is_records_on_lines(layout):
    decoded, origin = codec.decode(satellite_bufr(5)), Origin(None, 1e9 + 0.5, "rth")
    single, _ = render_payloads(decoded, origin, View(layout))
    assert render_payloads(decoded, origin, View(layout, 3)) == (
        [b"\n".join(single[:3]), b"\n".join(single[3:])],
        5,
    )
    validator(layout).validate(json.loads(single[0]))


def test_content_types():
    views = View("flat"), View("named"), View("observations"), View("observations", 2)
    assert [content_type(view).removeprefix("application/") for view in views] == [
        "json",
        "json",
        "geo+json",
        "x-ndjson",
    ]


def test_the_flat_schema_allows_full_records():
    lines = ingestd("decode", "--full", SAMPLES / "synop.bufr", SAMPLES / "ozone.crex").stdout.splitlines()
    full = [json.loads(line) for line in lines]
    assert {record["message"]["form"] for record in full if record["encoding"]} == {"BUFR", "CREX"}
    for record in full:
        validator("flat").validate(record)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_schema_refuses_the_other_layouts(layout):
    decoded = message(("012101", [280.0]))
    written = {each: json.loads(render_payloads(decoded, Origin(), View(each))[0][0]) for each in LAYOUTS}
    assert [each for each, record in written.items() if validator(layout).is_valid(record)] == [layout]


def test_flat_records_load_no_other_layout():
    program = "import sys, ingestd.cli.commands.decode; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.split()
    assert "codec._records.render" in loaded
    assert "codec._records.elements" not in loaded


@pytest.mark.parametrize("layout", ["named", "observations"])
@pytest.mark.parametrize(
    ("module", "limit"),
    [(envelope, "MAX_RECORD_BYTES"), (envelope, "MAX_OUTPUT_BYTES"), (shape, "MAX_VALUES")],
)
def test_output_is_bounded(monkeypatch, layout, module, limit):
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(codec.DecodeError, match="flat layout") as refused:
        render_payloads(message(("101200 012101", [280.0] * 200)), Origin(), View(layout))
    assert refused.value.cause == "limit"


def test_passes_without_values_are_bounded_too(monkeypatch):
    monkeypatch.setattr(shape, "MAX_VALUES", 100)
    with pytest.raises(codec.DecodeError, match="100 values or passes"):
        render_payloads(codec.decode(bufr("101200 241000")), Origin(), View("named"))


DESCRIPTORS = """
001001 001002 001011 001128 004001 004003 004004 004007 004011 004015 004022 004023 004024 004065 004074
004086 005001 005011 005015 005042 005052 006001 006011 006015 007001 007004 007005 007006 007007 008006
008021 008022 008023 008052 010004 010009 011002 012101 012111 013023 101002 102002 103001 101000/031000
102000/031000 202001 202255 202000 204001/031021 204000 206008 301011/301012 222000/101001/031031/033007
"""


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(st.sampled_from(DESCRIPTORS.split()), max_size=25), st.randoms(use_true_random=True))
def test_any_order_of_coordinates_gives_valid_output(descriptors, random):
    listed = " ".join(["301011 301012 301021", *descriptors, "012101 012101 012101"]).replace("/", " ")
    noon = (2026, 12), (5, 4), (5, 6), (12, 5), (0, 6), (9000000, 25), (18000000, 26)
    noise = [(random.choice([0, 255, 255, random.getrandbits(8)]), 8) for _ in range(500)]
    try:
        decoded = codec.decode(bufr(listed, *noon, *noise))
    except codec.DecodeError:
        return
    [named], _ = render_payloads(decoded, Origin(), View("named"))
    [collection], _ = render_payloads(decoded, Origin(), View("observations"))
    features = json.loads(collection)["features"]
    assert json.loads(named)["data"]
    assert b"".join(csv_rows(decoded, Origin())).count(b"\r\n") == len(features)
    for longitude, latitude in (each["geometry"]["coordinates"] for each in features if each["geometry"]):
        assert abs(longitude) <= 180
        assert abs(latitude) <= 90
