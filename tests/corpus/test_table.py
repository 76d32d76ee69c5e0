"""The table on real files: the shapes that mislead a simple reader, and agreement with pdbufr."""

import io
from collections import Counter

import pytest

import codec
from codec._reports import reports
from codec._reports.bufr import write_bufr
from tests.corpus.test_pdbufr import SYNOP, TEMP, WMO_NUMBER, is_missing, pdbufr, theirs
from tests.support.reports import TABLES, collect, columns, settled


@pytest.fixture
def table(corpus):
    def rows(pattern, variable=None):
        [path] = (corpus / "input").glob(pattern)
        return [row for row in codec.table(path).to_pylist() if variable in (None, row["variable"])]

    return rows


def messages(corpus, name):
    return list(codec.read(corpus / "input" / name))


def test_aircraft_at_other_positions_all_stay(corpus, table):
    found = [report for message in messages(corpus, "pybufrkit/b004_145.bufr") for report in reports(message)]
    assert len(found) - len({(report.platform, report.time) for report in found}) == 11
    assert len(set(columns(table("pybufrkit/b004_145.bufr"), "id"))) == len(found)


def test_a_buoy_has_a_surface_report_and_a_profile(table):
    rows = [row for row in table("pybufrkit/ocea_131.bufr") if row["platform"] == "52082"]
    at_first = {row["kind"] for row in rows if row["report_time"] == rows[0]["report_time"]}
    assert at_first == {"buoy", "ocean_profile"}


def test_the_parts_of_a_synop_are_merged(corpus, table):
    with collect(messages(corpus, "pybufrkit/syno_4.bufr")) as collection:
        list(collection.batches())
    counts = Counter(
        each.key for message in messages(corpus, "pybufrkit/syno_4.bufr") for each in reports(message)
    )
    assert list(counts.values()) == [2] * 25
    assert collection.counts["land"][0] == 25
    values = columns(table("pybufrkit/syno_4.bufr"), "platform", "variable", "statistic", "period")
    assert len(values) == len(set(values))


def test_a_height_in_an_elements_name_is_its_sensor_height(table):
    for variable, expected in (("air_temperature", (302.7, 2)), ("wind_speed", (3, 10))):
        rows = [row for row in table("pybufrkit/syno_1.bufr", variable) if row["statistic"] == "point"]
        assert columns(rows, "value", "sensor_height") == [expected]


def test_temperatures_at_the_ground_are_told_from_the_screen(table):
    rows = [
        row
        for row in table("pdbufr/Z__C_EDZW_20210516120400*", "air_temperature")
        if row["statistic"] == "point"
    ]
    assert columns(rows, "sensor_height").count(0.05) == 464 - 2  # Two stations are in the file twice.


def test_a_satellite_wind_is_one_wind(table):
    rows = table("pybufrkit/modw_87.bufr")
    assert Counter(columns(rows, "variable")) == {"wind_speed": 110, "wind_from_direction": 110}
    assert columns(rows[:2], "platform", "pressure", "value") == [("783", 37500, 288), ("783", 37500, 17.1)]


@pytest.mark.parametrize(
    ("name", "lowest", "height_kind"),
    [
        ("pybufrkit/b002_95.bufr", 1524 + 500, "altitude"),
        ("pybufrkit/pilo_91.bufr", 50 / 9.80665, "geopotential"),
        ("wreport/new-003.bufr", None, "altitude"),
    ],
)
def test_winds_have_their_level(corpus, table, name, lowest, height_kind):
    rows = [row for row in table(name) if "wind" in row["variable"]]
    assert set(columns(rows, "height_kind")) == {height_kind}
    if lowest:
        assert rows[0]["height"] == lowest
    else:
        subset = messages(corpus, name)[0].subsets[0]
        pairs = zip(subset.all("010007"), subset.all("011002"), strict=True)
        speeds = [row for row in rows if row["variable"] == "wind_speed"]
        assert columns(speeds, "height", "value") == [pair for pair in pairs if pair[1] is not None]


def test_zeros_give_way_to_the_national_number(corpus):
    found = [
        (report.platform, f"{subset['001101']}-{subset['001102']}")
        for message in messages(corpus, "pybufrkit/bssh_178.bufr")
        for report, subset in zip(reports(message), message.subsets, strict=True)
        if (subset["001001"], subset["001002"]) == (0, 0)
    ]
    assert len(found) == 33
    assert all(platform == national for platform, national in found)


def test_two_buoys_of_one_name_are_two(table):
    assert {"55029", "52121"} <= set(columns(table("pybufrkit/wavb_134.bufr"), "platform"))


def test_markers_are_no_numbers(table):
    rows = table("wreport/C08022.bufr") + table("wreport/table17.bufr") + table("pybufrkit/ISMD01_OKPR.bufr")
    assert {each for each in columns(rows, "variable", "value", "flag") if each[2]} == {
        ("cloud_area_fraction", None, "obscured"),
        ("precipitation_amount", 0, "trace"),
        ("surface_snow_thickness", 0, "trace"),
        ("surface_snow_thickness", None, "patchy"),
        ("wind_from_direction", None, "variable"),
    }


def rows_of_each_message(path):
    """Each message alone, since pdbufr settles nothing."""
    return [row for message in codec.read(path) for row in settled(message)]


SURFACE_KEYS = {
    "nonCoordinatePressure": "surface_air_pressure",
    "pressureReducedToMeanSeaLevel": "air_pressure_at_mean_sea_level",
    "airTemperatureAt2M": "air_temperature",
    "windSpeedAt10M": "wind_speed",
    "horizontalVisibility": "visibility_in_air",
}
LEVEL_KEYS = {
    "airTemperature": "air_temperature",
    "dewpointTemperature": "dew_point_temperature",
    "windDirection": "wind_from_direction",
    "windSpeed": "wind_speed",
}


def agreement(path, keys, level=()):
    """pdbufr's values and ours, each with its station, time and variable."""
    found = {
        (
            row["platform"],
            f"{row['report_time']:%Y-%m-%dT%H:%M}",
            row["variable"],
            *[row[each] for each in level],
            round(row["value"], 3),
        )
        for row in rows_of_each_message(path)
        if row["variable"] in keys.values()
        and row["statistic"] in ("point", "mean")
        and WMO_NUMBER.fullmatch(row["platform"] or "")
        and row["report_time"]
        and all(row[each] is not None for each in level)
    }
    return {
        (station, time, keys[key], *rest) for station, time, key, *rest in theirs(path, keys, level)
    }, found


def statistics(path):
    """The station and value of each standard deviation, which pdbufr takes for an observation."""
    for subset in (subset for message in codec.read(path) for subset in message.subsets):
        statistic = None
        for descriptor, value in zip(subset.descriptors, subset.values, strict=True):
            statistic = value if descriptor == "008023" else statistic
            if statistic:
                yield subset.station, value


@pytest.mark.parametrize("pattern", SYNOP)
def test_surface_reports_agree_with_pdbufr(corpus, pattern):
    """Where an element comes again, as for a second thermometer, pdbufr may keep only the last."""
    keys = SURFACE_KEYS | {key: LEVEL_KEYS[key] for key in ("airTemperature", "windSpeed")}
    compared = 0
    for path in sorted((corpus / "input").glob(pattern)):
        expected, found = agreement(path, keys)
        assert {(each[0], each[-1]) for each in expected - found} <= set(statistics(path)), path.name
        subsets = [subset.descriptors for message in codec.read(path) for subset in message.subsets]
        if all(each.count("012101") <= 1 and each.count("011002") <= 1 for each in subsets):
            assert found == expected, path.name
        compared += len(expected)
    assert compared


@pytest.mark.parametrize("pattern", TEMP)
def test_soundings_agree_with_pdbufr(corpus, pattern):
    pairs = [agreement(path, LEVEL_KEYS, ["pressure"]) for path in sorted((corpus / "input").glob(pattern))]
    assert all(expected == found for expected, found in pairs)
    assert any(expected for expected, _ in pairs)


@pytest.mark.parametrize(
    "pattern",
    [
        "pdbufr/aircraft_*",
        "pybufrkit/a[im][rd][ca]_14*",
        "pybufrkit/b004_145*",
        "wreport/obs4-14*",
        "wreport/mode-s*",
    ],
)
def test_aircraft_agree_with_pdbufr(corpus, pattern):
    compared = 0
    for path in sorted((corpus / "input").glob(pattern)):
        rows = codec.table(path).to_pylist()
        for key, variable in LEVEL_KEYS.items():
            frame = pdbufr.read_bufr(path, columns=("latitude", "longitude", key)).to_dict("records")
            numbers = ([row[name] for name in ("latitude", "longitude", key)] for row in frame)
            expected = sorted(
                [round(each, 5) for each in row] for row in numbers if not any(map(is_missing, row))
            )
            found = columns(
                [row for row in rows if row["variable"] == variable], "latitude", "longitude", "value"
            )
            assert sorted(map(list, found)) == expected, (path.name, key)
            compared += len(expected)
    assert compared


def test_any_real_message_can_lose_a_subset(corpus):
    """What is written again has the very values of the subsets that stay."""
    rewritten = 0
    for path in sorted((corpus / "input").glob("[pw]*/*.bufr")):
        for message in list(codec.read(path, TABLES, on_error=lambda _: None))[:3]:
            if message.subset_count < 2 or message.category in (11, 243):
                continue
            with collect([message], needs_rows=False) as collection:
                collection.drop_superseded = lambda: None
                collection.entries[0].chosen = kept = range(1, min(message.subset_count, 4))
                write_bufr(collection, file := io.BytesIO(), TABLES, pytest.fail)
            again = codec.decode(file.getvalue()).subsets
            assert [each.values for each in again] == [message.subsets[each].values for each in kept], (
                path.name
            )
            rewritten += 1
    assert rewritten > 100
