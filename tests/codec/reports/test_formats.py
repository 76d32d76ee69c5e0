"""Each format, read by a program that is not ours."""

import csv
import io
from pathlib import Path

import duckdb
import eccodes
import pyarrow.csv
import pyarrow.parquet
import pytest

import codec
from codec._reports import collection as collection_module
from codec._reports.arrow import write_parquet
from codec._reports.bufr import write_bufr
from codec._reports.csv import COLUMNS, write_csv
from codec._reports.little_r import write_little_r
from tests.support.programs import program, run
from tests.support.reports import (
    TABLES,
    WHERE,
    bufr,
    collect,
    message,
    profile,
    settled,
    station,
    text_report,
    when,
)
from tools import reports

NO = -888888
METAR = "METAR EHAM 051200Z 27012KT 9999 18/09 Q1016="


@pytest.fixture
def mixed(monkeypatch):
    monkeypatch.setattr(collection_module, "ROWS_AT_ONCE", 7)
    drafts = reports.synop([6260, 99002]), reports.temp(99001, levels=5), reports.aircraft()
    nameless = message([("001011", "SHIP"), *WHERE, ("020010", 113)], category=1)
    return [*((codec.decode(codec.encode(draft)), None, 1777982460.25) for draft in drafts), nameless]


def written(writer, arrivals):
    with collect(arrivals) as collection:
        writer(collection.batches(), file := io.BytesIO())
    return file.getvalue()


def test_pyarrow_and_duckdb_read_the_parquet(mixed, tmp_path):
    (file := tmp_path / "cycle.parquet").write_bytes(written(write_parquet, mixed))
    table, expected = pyarrow.parquet.read_table(file), settled(*mixed)
    assert table.schema == codec.table([]).schema
    assert tuple(table.column_names) == COLUMNS
    assert table.to_pylist() == expected
    assert pyarrow.table(duckdb.read_parquet(str(file))).to_pylist() == expected


def test_pyarrow_and_duckdb_read_the_csv(mixed, tmp_path):
    (file := tmp_path / "cycle.csv").write_bytes(written(write_csv, mixed))
    types = pyarrow.csv.ConvertOptions(column_types=codec.table([]).schema, strings_can_be_null=True)
    assert pyarrow.csv.read_csv(file, convert_options=types).to_pylist() == settled(*mixed)
    assert pyarrow.table(duckdb.read_csv(str(file))).to_pylist() == settled(*mixed)


def test_a_table_without_rows_still_has_its_columns():
    assert written(write_csv, []).decode() == ",".join(COLUMNS) + "\r\n"
    assert tuple(pyarrow.parquet.read_table(io.BytesIO(written(write_parquet, []))).column_names) == COLUMNS


def test_a_call_sign_stays_text_in_csv():
    ship = message([("001011", '=A1,"B"'), *when(), *WHERE, ("012101", 280)], category=1)
    [row] = csv.DictReader(io.StringIO(written(write_csv, [ship]).decode()))
    assert (row["platform"], row["value"]) == ('\'=A1,"B"', "280.0")


def as_bufr(*arrivals, **choice):
    with collect(arrivals, needs_rows=False, **choice) as collection:
        write_bufr(collection, file := io.BytesIO(), TABLES, pytest.fail)
    return file.getvalue()


def by_eccodes(data, tmp_path, key="airTemperature"):
    (file := tmp_path / "cycle.bufr").write_bytes(data)
    found = []
    with file.open("rb") as stream:
        while handle := eccodes.codes_bufr_new_from_file(stream):
            eccodes.codes_set(handle, "unpack", 1)
            found.append([round(float(each), 2) for each in eccodes.codes_get_array(handle, key)])
            eccodes.codes_release(handle)
    return found


def land(number, temperature):
    return [*station(number), ("012101", temperature)]


def test_untouched_messages_stay_byte_for_byte_satellite_data_too():
    data = [bufr(land(11001, 280), land(11002, None)), codec.encode(reports.satellite(40))]
    assert as_bufr(*map(codec.decode, data + data)) == b"".join(data)


@pytest.mark.parametrize("compressed", [False, True])
def test_eccodes_finds_no_superseded_subset(compressed, tmp_path):
    original = message(*[land(11001 + n, 280 + n) for n in range(5)], compressed=compressed)
    correction, late = message(land(11002, 291)), message(land(11003, 282), land(11004, 293))
    data = as_bufr((correction, "CCA"), original, (late, "RRA"))
    assert by_eccodes(data, tmp_path) == [[291], [280, 284], [282, 293]]
    assert data.startswith(correction._data)
    assert data.endswith(late._data)


def test_both_parts_of_a_report_stay_and_a_nil_beside_them_goes():
    parts = [bufr(land(11001, 280)), bufr([*land(11001, 280), ("020003", 61)])]
    assert as_bufr(*map(codec.decode, parts), (message(land(11001, None)), "CCA")) == b"".join(parts)


def test_an_empty_part_in_a_template_of_its_own_leaves_its_message_whole():
    second = bufr([*station(11001), ("020003", None)], [*station(11002), ("020003", 61)])
    parts = [bufr(land(11001, 280)), second]
    assert as_bufr(*map(codec.decode, parts)) == b"".join(parts)


def test_subsets_outside_the_window_go(tmp_path):
    subsets = [[*station(hour=hour), ("012101", 270 + hour)] for hour in (6, 12)]
    noon = reports.NOON.timestamp()
    assert by_eccodes(as_bufr(message(*subsets), window=(noon, noon + 1)), tmp_path) == [[282]]


def test_crex_and_text_become_bufr(tmp_path):
    crex = message(land(11001, 280.15), land(11002, 281.15), form="CREX")
    data = as_bufr(crex, message(land(11002, 290)), text_report(METAR))
    assert by_eccodes(data, tmp_path) == [[280.15], [290], [291.15]]


def test_text_that_adds_nothing_to_its_bufr_goes():
    coded = message([("001063", "EHAM"), *when(), *WHERE, ("012101", 291.2)])
    assert as_bufr(coded, text_report("METAR EHAM 051200Z 18///=")) == coded._data


@pytest.fixture(scope="module")
def by_fortran(tmp_path_factory):
    reader = tmp_path_factory.mktemp("fortran") / "read_little_r"
    source = Path(__file__).with_name("read_little_r.f90")
    assert run(program("gfortran", "gfortran"), source, "-o", reader) == (0, "")

    def read(*arrivals):
        text = written(write_little_r, arrivals).decode("ascii")
        assert set(map(len, text.splitlines())) <= {600, 200, 21}
        status, printed = run(reader, input=text)
        assert status == 0, printed
        lines = [line.split("|") for line in printed.splitlines()]
        return [
            [*line[1:5], *map(float, line[5:])] if line[0] == "report" else list(map(float, line[1:]))
            for line in lines
        ]

    return read


def test_fortran_reads_a_surface_report(by_fortran):
    items = [
        *[("007030", 364), ("010004", 97000), ("010051", 101300), ("010061", -120), ("020010", 95)],
        *[
            ("007032", 0.05),
            ("012101", 275),
            ("007032", 2),
            ("012101", 280.5),
            ("012103", 400),
            ("013003", 80),
        ],
        *[("013019", 1), ("013021", -0.1), ("012016", 285), ("007032", 10), ("011001", 270), ("011002", 5)],
    ]
    header, level = by_fortran(message([*station(6260), *items]))
    assert header[:7] == ["06260", "FM-12 SYNOP", "20260505120000", "F", 50, 14, 364]
    assert header[7:] == [101300, NO, NO, NO, 97000, 0, 285, NO, NO, -120, NO, 7, NO]
    assert level == [97000, 364, 280.5, NO, 5, 270, NO, NO, 80, NO]


def test_fortran_reads_a_merged_sounding_from_the_ground_up(by_fortran):
    def part(*levels):
        listed = [list(zip(("007004", "010009", "012101"), level, strict=True)) for level in levels]
        return message([("002011", 141), *station(), *profile(*listed)], category=2)

    header, *levels = by_fortran(part((85000, 1500, 280), (50000, 5600, 250)), part((70000, None, 270)))
    assert header[1:4] == ["FM-35 TEMP", "20260505120000", "T"]
    assert [level[:3] for level in levels] == [[85000, 1500, 280], [70000, NO, 270], [50000, 5600, 250]]


def test_fortran_reads_aircraft_profilers_and_any_call_sign(by_fortran):
    flight = message([("001008", "EU1"), *when(), *WHERE, ("007010", 0), ("012101", 288)], category=4)
    gate = [("007007", 900), ("011003", -3), ("011004", 0)]
    profiler = message([*station(), *profile(gate)], category=2, subcategory=10)
    ship = message([("001011", "Å\nB"), *when(), *WHERE, ("012101", 280)], category=1)
    found = by_fortran(flight, profiler, ship, text_report(METAR))
    assert [header[:2] for header in found[::2]] == [
        ["EU1", "FM-97 AMDAR"],
        ["11518", "FM-132 PROFL"],
        ["??B", "FM-13 SHIP"],
    ]
    assert [level[:6] for level in found[1::2]] == [
        [101325, 0, 288, NO, NO, NO],
        [NO, 900, NO, NO, 3, 90],
        [NO, 0, 280, NO, NO, NO],
    ]
