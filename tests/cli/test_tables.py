import pytest
from click.testing import CliRunner

from ingestd.cli.commands.tables import command
from tests.support.messages import write_local_table


def run(arguments, exit_code=0):
    result = CliRunner().invoke(command, arguments.split(), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def lines(arguments):
    """With their indentation, but without the padding between columns."""
    found = run(arguments).stdout.splitlines()
    return [line[: len(line) - len(line.lstrip())] + " ".join(line.split()) for line in found]


@pytest.mark.parametrize("spelling", ["012101", "12101", "B12101", "b12101", "0-12-101"])
def test_an_element(spelling):
    assert lines(spelling) == [
        "012101 Temperature/air temperature",
        "  name air_temperature",
        "  unit K",
        "  BUFR 16 bits, scale 2, reference 0: from 0.00 to 655.34",
        "  CREX 4 characters, scale 2, in C",
    ]


def test_code_and_flag_tables():
    assert "  10 Mist" in lines("020003")
    assert "  3 32768 Tropopause level" in lines("008042")


@pytest.mark.parametrize("query", ["Gust wind", "search gust wind", "wind_gust"])
def test_search(query):
    assert "011041 maximum_wind_gust_speed m/s" in lines(query)


def test_search_finds_sequences_too():
    assert any(line.startswith("307080 ") for line in lines("synop"))


def test_a_bufr_sequence_is_a_tree():
    assert lines("expand 301001 102000 031001 012101 020003") == [
        "descriptor bits scale unit",
        "301001 WMO block and station numbers",
        "  001001 wmo_block_number 7 0 Numeric",
        "  001002 wmo_station_number 10 0 Numeric",
        "102000 Repeat as often as the count says",
        "  031001 delayed_descriptor_replication_factor 8 0 Numeric",
        "  012101 air_temperature 16 2 K",
        "  020003 present_weather 9 code table",
    ]


def test_widths_are_those_that_operators_make():
    tree = lines("expand 201130 202129 012101 201000 202000 204002 031021 012101 203009 012101 203255")
    assert [line for line in tree if "air_temperature" in line] == [
        "012101 air_temperature 18 3 K",
        "012101 air_temperature 2+16 2 K",
        "012101 air_temperature 9 2 K",
    ]
    assert "201130 Change the width by +2" in tree


def test_a_crex_sequence_has_widths_in_characters_and_crex_units():
    tree = lines("expand D09040")
    assert tree[0] == "descriptor characters scale unit"
    assert tree[-1] == "      B15003 measured_ozone_partial_pressure 3 0 nbar"
    assert "  B12001 air_temperature 4 1 K" in lines("D05006")


def test_versions_centres_and_own_tables(tmp_path):
    assert "12 bits" in run("014002 --table-version 13").stdout
    assert "17 bits" in run("014002").stdout
    assert "GOES" in run("002196 --centre 98").stdout
    assert "depth_of_the_duck_pond" in run(f"--tables {write_local_table(tmp_path)} duck").stdout
    assert "was taken from master version" in run("001128 --table-version 13").stderr


@pytest.mark.parametrize(
    ("arguments", "exit_code", "error"),
    [
        ("063255", 1, "063255 is in no table"),
        ("expand D07999", 1, "D07999 is in no table"),
        ("expand 301001 363255", 1, "363255 is in no table"),
        ("duck pond", 1, "nothing in the tables is called 'duck pond'"),
        ("012101 --master-table 10", 1, "master table 10"),
        ("expand pond", 2, "is not a descriptor"),
        ("expand", 2, "Try: ingestd tables expand 307080"),
    ],
)
def test_errors(arguments, exit_code, error):
    assert error in run(arguments, exit_code).stderr
