"""One report's rows: the variable, unit, level, sensor and flag of each value."""

from datetime import timedelta
from pathlib import Path

import pytest

import codec
from codec._reports.variables import SOURCES, VARIABLES
from tests.codec.records.making import records
from tests.support.reports import WHERE, bufr, columns, message, profile, settled, station, text_report, when
from tools import reports
from tools.reports import NOON

SHIP = [("001011", "PBVO"), *when(), *WHERE]
FLIGHT = [("001008", "EU1"), *when(), *WHERE]
SONDE = [("002011", 141), *station(), ("007030", 300)]


def rows_of(*items, **header):
    return settled(message(list(items), **header))


@pytest.mark.parametrize("before", [[], [("008021", 2)]])
def test_a_buoy_that_leaves_out_the_sign_of_its_wind_period_reports_no_future(before):
    items = [("001005", 62082), *when(), *WHERE, *before, ("004025", 10), ("011002", 7.3), ("008021", None)]
    rows = rows_of(*items, ("022070", 3.6), category=1)
    assert columns(rows, "time", "period", "statistic") == [(NOON, 600, "mean"), (NOON, None, "point")]


def test_a_profiler_keeps_the_length_of_its_average():
    levels = profile([("007007", 900), ("011002", 8.9)], [("007007", 1200), ("011002", 9.5)])
    rows = rows_of(*station(), ("008021", 2), ("004025", 29), *levels, category=2, subcategory=10)
    assert columns(rows, "time", "period", "statistic") == [(NOON, 1740, "mean")] * 2


def test_a_total_that_is_stated_twice_has_one_row():
    totals = [(-6, 1.5), (-6, 1.5), (-12, 1.5), (-12, 2)]
    items = [item for hours, total in totals for item in (("004024", hours), ("013011", total))]
    assert columns(rows_of(*station(), *items), "period", "value") == [(21600, 1.5), (43200, 1.5), (43200, 2)]


def test_a_row_has_every_column():
    decoded = message([*station(), ("007030", 300), ("007032", 1.5), ("004024", -12), ("012111", 290.15)])
    assert settled((decoded, None, NOON.timestamp() + 60.5)) == [
        {
            "time": NOON,
            "period": 43200,
            "latitude": 50,
            "longitude": 14,
            "kind": "land",
            "platform": "11518",
            "elevation": 300,
            "pressure": None,
            "height": None,
            "height_kind": None,
            "sensor_height": 1.5,
            "variable": "air_temperature",
            "statistic": "maximum",
            "value": 290.15,
            "unit": "K",
            "flag": None,
            "report_time": NOON,
            "id": f"{decoded.digest}-0",
            "form": "BUFR",
            "descriptor": "012111",
            "received": NOON + timedelta(seconds=60.5),
        }
    ]


def test_the_map_names_each_descriptor_once():
    assert len({each.descriptor for each in SOURCES}) == len(SOURCES)


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        ([("012004", 280.5)], ("air_temperature", "point", None, 2, 280.5, "K")),
        ([("012023", 7)], ("air_temperature", "point", None, None, 280.15, "K")),
        ([("007032", 0.05), ("012101", 275)], ("air_temperature", "point", None, 0.05, 275, "K")),
        ([("012017", 270)], ("air_temperature", "minimum", 86400, 2, 270, "K")),
        ([("011012", 4)], ("wind_speed", "point", None, 10, 4, "m s-1")),
        ([("008021", 2), ("004025", -10), ("011002", 4)], ("wind_speed", "mean", 600, None, 4, "m s-1")),
        ([("011084", 90)], ("wind_speed", "point", None, None, 46.3, "m s-1")),
        ([("011083", 36), ("011084", 19), ("011002", 10)], ("wind_speed", "point", None, None, 10, "m s-1")),
        ([("010061", -540)], ("tendency_of_air_pressure", "mean", 10800, None, -0.05, "Pa s-1")),
        ([("013021", 2.5)], ("precipitation_amount", "sum", 21600, None, 2.5, "kg m-2")),
        ([("004024", -1), ("014031", 30)], ("duration_of_sunshine", "sum", 3600, None, 1800, "s")),
        ([("007061", 0.2), ("012130", 281)], ("soil_temperature", "point", None, -0.2, 281, "K")),
        (
            [("007030", 300.1), ("007031", 301.7), ("007032", 2), ("010004", 98000)],
            ("surface_air_pressure", "point", None, 1.6, 98000, "Pa"),
        ),
    ],
)
def test_surface_values_have_one_name_and_one_unit(items, expected):
    found = columns(
        rows_of(*station(), *items), "variable", "statistic", "period", "sensor_height", "value", "unit"
    )
    assert found == [expected]


@pytest.mark.parametrize(
    ("items", "value", "flag"),
    [
        ([("013011", -0.1)], 0, "trace"),
        ([("013013", -0.01)], 0, "trace"),
        ([("013013", -0.02)], None, "patchy"),
        ([("020010", 113)], None, "obscured"),
        ([("020010", 120)], 120, "out_of_range"),
        ([("012101", 400)], 400, "out_of_range"),
        ([("004024", -1), ("014031", 70)], 4200, "out_of_range"),
        ([("011001", 0), ("011002", 1.5)], None, "variable"),
        ([("011001", 0), ("011002", 0)], 0, None),
        ([("033020", 3), ("012101", 280), ("012103", 270)], 280, "bad"),
        (["204002", ("031021", 2), (None, 3), ("012101", 280), "204000"], 280, "bad"),
        (["204002", ("031021", 2), (None, 1), ("012101", 280), "204000"], 280, "suspect"),
        (["204002", ("031021", 8), (None, 3), ("012101", 280), "204000"], 280, None),
        (["204002", ("031021", 8), (None, 1), ("012101", 280), "204000"], 280, "suspect"),
        ([("012101", 280), "222000", "101001", ("031031", 0), ("033003", 3)], 280, "bad"),
    ],
)
def test_markers_and_verdicts_are_flags(items, value, flag):
    first, *others = rows_of(*station(), *items)
    assert (first["value"], first["flag"]) == (value, flag)
    assert not any(columns(others, "flag"))


@pytest.mark.parametrize("qualifier", [("008023", 10), ("008024", 2), ("008021", 27), ("008021", 4)])
def test_statistics_first_guesses_and_forecasts_are_no_observations(qualifier):
    rows = rows_of(*station(), qualifier, ("012101", 250), (qualifier[0], None), ("012101", 280))
    assert columns(rows, "value") == [280]


def test_a_high_station_has_a_level_for_its_geopotential_alone():
    rows = rows_of(*station(), ("010004", 84000), ("007004", 85000), ("010009", 1500), ("012101", 280))
    assert columns(rows, "value", "pressure", "height") == [
        (84000, None, None),
        (1500, 85000, None),
        (280, None, None),
    ]


def test_a_sounding_has_levels_times_and_drift():
    rows = settled(codec.decode(codec.encode(reports.temp(99001, levels=2))))
    assert len(rows) == 10
    assert set(columns(rows[5:], "pressure", "height", "height_kind", "time", "report_time")) == {
        (26360, 10000, "geopotential", NOON + timedelta(seconds=2000), NOON)
    }
    assert rows[5]["latitude"] - rows[0]["latitude"] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ([("007004", None), ("010003", 9810), ("011002", 5)], (None, 9810 / 9.80665, "geopotential")),
        ([("007003", 9810), ("011002", 5)], (None, 9810 / 9.80665, "geopotential")),
        ([("007009", 1000), ("011002", 5)], (None, 1000, "geopotential")),
        ([("007006", 500), ("011002", 5)], (None, 800, "altitude")),
        ([("007007", 900), ("011002", 5)], (None, 900, "altitude")),
        ([("011002", 5), ("010007", 900)], (None, 900, "altitude")),
        ([("010004", 85000), ("011002", 5)], (85000, None, None)),
    ],
)
def test_every_upper_air_value_has_its_level(level, expected):
    without_level = [(code, 6 if code == "011002" else None) for code, _ in level]
    rows = rows_of(*SONDE, *profile(level, without_level), category=2)
    winds = [row for row in rows if row["variable"] == "wind_speed"]
    assert columns(winds, "pressure", "height", "height_kind") == [expected, (None, None, None)]
    assert ("geopotential_height" in columns(rows, "variable")) == (expected[2] == "geopotential")


@pytest.mark.parametrize(
    ("altitude", "pressure"), [(0, 101325), (5574, 50000), (11784, 20000), (20576, 5000)]
)
@pytest.mark.parametrize("descriptor", ["007010", "007002"])
def test_a_flight_level_is_a_pressure_by_the_icao_atmosphere(descriptor, altitude, pressure):
    [row] = rows_of(*FLIGHT, (descriptor, altitude), ("012101", 230), category=4)
    assert (row["height_kind"], row["pressure"]) == ("pressure_altitude", pytest.approx(pressure, rel=1e-3))


def test_an_aircraft_judges_its_wind_by_its_roll_and_its_humidity_by_its_sensor():
    values = [("011002", 30), ("002064", 1), ("012101", 230), ("013002", 0.001), ("033026", 2)]
    rows = rows_of(*FLIGHT, ("007004", 25000), *values, category=4)
    assert columns(rows, "pressure", "flag") == [(25000, "bad"), (25000, None), (25000, "suspect")]


def test_a_missing_second_height_does_not_take_an_aircraft_off_its_level():
    items = [("007002", 6260), ("012001", 240), ("007007", None), ("013002", 0.001)]
    assert columns(rows_of(*FLIGHT, *items, category=4), "height") == [6260, 6260]


def test_a_weather_radar_is_a_profiler_that_judges_each_wind():
    gate = [("007007", 2000), ("011001", 290), ("011002", 4), ("033002", 1), ("011006", 0), ("033002", 0)]
    rows = rows_of(*station(), *profile(gate), category=6)
    assert columns(rows, "kind", "height", "flag") == [
        ("profiler", 2000, flag) for flag in ("suspect", "suspect", None)
    ]


@pytest.mark.parametrize("compressed", [False, True])
def test_a_satellite_wind_is_its_first_wind_alone(compressed):
    def wind(latitude, speed):
        result = [("007004", 30000), ("011001", 0), ("011002", speed), ("012001", 230)]
        working = [("007004", 35000), ("011001", 20), ("011002", 33)]
        return [("001007", 57), *when(), ("005001", latitude), WHERE[1], *result, *working]

    rows = settled(message(wind(1, 30), wind(2, None), category=5, compressed=compressed))
    assert columns(rows, "latitude", "pressure", "value") == [(1, 30000, 0), (1, 30000, 30), (2, 30000, 0)]


def test_radiances_have_no_rows():
    assert settled(codec.decode(codec.encode(reports.satellite(3)))) == []


def test_the_sea_has_a_surface_and_depths():
    levels = [[("007062", depth), ("022043", 285 - depth / 10), ("022062", 35)] for depth in (0, 50)]
    rows = rows_of(*SHIP, ("007063", 1.5), ("022043", 286), *profile(*levels), category=1)
    assert columns(rows, "variable", "sensor_height") == [
        ("sea_surface_temperature", -1.5),
        *[
            (name, depth)
            for depth in (0, -50)
            for name in ("sea_water_temperature", "sea_water_practical_salinity")
        ],
    ]


def test_a_float_gives_water_pressure_and_follows_each_value_with_its_verdict():
    def level(pressure, verdict):
        judged = [("022045", 283), ("008080", 11), ("033050", verdict)]
        return [("007065", pressure), ("008080", 10), ("033050", 1), *judged]

    rows = rows_of(("001087", 6901234), *when(), *WHERE, *profile(level(1e5, 4), level(2e5, 1)), category=31)
    assert columns(rows, "kind", "variable", "pressure", "flag") == [
        ("ocean_profile", "sea_water_temperature", 1e5, "bad"),
        ("ocean_profile", "sea_water_temperature", 2e5, None),
    ]


def test_a_subset_that_lists_stations_gives_each_its_values():
    listed = [[("001001", 11), ("001002", number), ("012101", 270 + number)] for number in (1, 2)]
    assert columns(rows_of(*when(), *profile(*listed)), "platform", "value") == [
        ("11001", 271),
        ("11002", 272),
    ]


def test_the_layout_has_the_rows_without_their_nulls_and_settles_nothing():
    report = [*station(), ("013011", -0.1), ("020010", 113)]
    first, second = records(message(report, report), "variables")
    common = {
        "time": "2026-05-05T12:00:00Z",
        "latitude": 50,
        "longitude": 14,
        "kind": "land",
        "platform": "11518",
    }
    rain = {
        "variable": "precipitation_amount",
        "statistic": "sum",
        "value": 0,
        "unit": "kg m-2",
        "flag": "trace",
    }
    cloud = {"variable": "cloud_area_fraction", "statistic": "point", "unit": "%", "flag": "obscured"}
    assert (first["kind"], first["platform"]) == ("land", "11518")
    assert first["rows"] == [
        common | rain | {"descriptor": "013011"},
        common | cloud | {"descriptor": "020010"},
    ]
    assert second["rows"] == first["rows"]


def test_the_layout_takes_text_reports():
    [record] = records(text_report("METAR EHAM 051200Z VRB02KT="), "variables")
    assert [(row.get("value"), row.get("flag")) for row in record["rows"]] == [(None, "variable"), (1, None)]


@pytest.mark.parametrize("wanted", ["wind_speed", "011012", "wind_speed_at_10_m"])
def test_the_layout_selects_by_variable_descriptor_or_name(wanted):
    subsets = [[*station(), ("012004", 280), ("011012", speed)] for speed in (3, None)]
    [record] = records(message(*subsets), "variables", descriptors=frozenset([wanted]))
    assert columns(record["rows"], "value") == [3]


def test_table_takes_a_path_bytes_or_messages(tmp_path):
    data = b"".join(bufr([*station(), ("012101", 280 + update)], update=update) for update in (1, 0))
    (tmp_path / "file").write_bytes(data)
    table = codec.table(data)
    assert table["value"].to_pylist() == [281]
    assert table == codec.table(tmp_path / "file") == codec.table(codec.read(data))
    assert codec.table([]).schema == table.schema


def test_the_manual_gives_each_variable_with_its_unit():
    lines = (Path(__file__).parents[3] / "docs" / "forecast.md").read_text().splitlines()
    for variable in VARIABLES:
        assert any(f"`{variable.name}`" in line and line.endswith(f"| {variable.unit} |") for line in lines)
