import pytest

from tests.codec.records.making import NOON, PRAGUE, column, message, observations, records

TEMPERATURE = "012101", [280.0]


def level(seconds, pressure, north, east):
    return [seconds, 0, pressure, 1500, north, east, 270.0, None, None, None]


def test_a_feature_for_each_measured_value_that_is_not_missing():
    report = message(("301001", [11, 518]), NOON, PRAGUE, ("012101 012103 205002", [280.0, None, "hi"]))
    assert records(report, "observations")[0]["features"] == [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [14.5, 50.0]},
            "properties": {
                "descriptor": "012101",
                "name": "air_temperature",
                "value": 280.0,
                "unit": "K",
                "station": "11518",
                "wigos_id": None,
                "time": "2026-05-05T12:00:00Z",
                "period_start": None,
                "pressure": None,
                "height": None,
                "qualifiers": [],
                "attributes": [],
            },
        }
    ]


def test_a_subset_with_no_value_is_an_empty_collection():
    assert observations(message(("012101", [None]))) == []


def test_drift_moves_the_whole_level():
    levels = [*level(0, 100000, None, None), *level(60, 85000, 0.1, -0.2), *level(120, 70000, None, None)]
    sounding = message(NOON, PRAGUE, ("101003 303054", levels), category=2)
    assert [(each["pressure"], each["position"], each["qualifiers"]) for each in observations(sounding)] == [
        *[(100000, (14.5, 50.0), {"008042": 0})] * 2,
        *[(85000, (14.3, 50.1), {"008042": 0})] * 2,
        *[(70000, None, {"008042": 0})] * 2,
    ]


def test_a_sonde_that_loses_its_fix_at_launch_stays_there():
    sounding = message(PRAGUE, ("103002 005015 006015 012101", [0.0, 0.00001, 280.0, None, None, 270.0]))
    assert column(sounding, "position") == [(14.50001, 50.0), (14.5, 50.0)]


def test_drift_across_the_date_line():
    drifting = message(("301021 005015 006015", [0.0, 179.9, 0.0, 0.3]), TEMPERATURE)
    assert column(drifting, "position") == [(-179.8, 0.0)]


def test_a_missing_or_impossible_position_replaces_the_one_before():
    report = message(PRAGUE, ("005001", [None]), TEMPERATURE, ("005001", [95.0]), TEMPERATURE)
    assert column(report, "position") == [None, None]


def test_the_standard_level_of_a_high_station_locates_only_its_height():
    assert column(message(("010004 007004 010009", [84000, 85000, 1500]), TEMPERATURE), "pressure") == [
        None,
        85000,
        None,
    ]


def test_the_height_of_release_is_no_level():
    sounding = message(("007031 007007 020011 007004", [303.0, 304, 8, 85000]), TEMPERATURE)
    assert [(each["height"], each["qualifiers"].get("007007")) for each in observations(sounding)] == [
        (None, 304),
        (None, None),
    ]


def test_pressure_and_height_replace_each_other_unless_stated_together():
    groups = ("007004 007002", [85000, 1500]), TEMPERATURE, ("007010", [3000]), TEMPERATURE
    found = observations(message(*groups, ("007004", [None]), TEMPERATURE))
    assert [(each["pressure"], each["height"]) for each in found] == [
        (85000, 1500),
        (None, 3000),
        (None, None),
    ]


def test_a_level_outlasts_an_optional_part_and_an_inner_replication():
    aircraft = message(("102000 031000 007010 012101 101002 011002 012103", [1, 3000, 1.0, 2.0, 3.0, 4.0]))
    assert column(aircraft, "height") == [3000] * 4


def test_qualifiers_hold_until_replaced_or_cancelled_even_past_a_replication():
    groups = (
        ("102001 007032 012101", [2.0, 280.0]),
        ("002002 012103", [8, 270.0]),
        ("007032 011002", [10.0, 1.0]),
    )
    assert column(message(*groups, ("007032 020001", [None, 100])), "qualifiers") == [
        {"007032": 2.0},
        {"007032": 2.0, "002002": 8},
        {"007032": 10.0, "002002": 8},
        {"002002": 8},
    ]


def test_the_last_level_holds_past_its_replication():
    levels = [*level(0, 100000, 0.0, 0.0), *level(60, 85000, 0.1, -0.2)]
    after = observations(message(NOON, PRAGUE, ("101002 303054 013003", [*levels, 50]), category=2))[-1]
    assert (after["descriptor"], after["pressure"], after["time"]) == (
        "013003",
        85000,
        "2026-05-05T12:01:00Z",
    )
    assert (after["position"], after["qualifiers"]) == ((14.3, 50.1), {"008042": 0})


def test_the_last_level_gives_way_to_a_level_of_another_kind():
    by_pressure = "102002 007004 012101", [90000, 280.0, 85000, 270.0]
    by_geopotential = "102001 007003 011002", [30000, 5.0]
    found = observations(message(by_pressure, by_geopotential, ("007007 011001", [900, 90])))
    assert [(each["pressure"], each["height"], each["qualifiers"]) for each in found[2:]] == [
        (None, None, {"007003": 30000}),
        (None, 900, {}),
    ]


@pytest.mark.parametrize("descriptor", ["007004", "007002", "007062", "005021"])
def test_two_in_a_row_bound_a_layer_or_a_sector(descriptor):
    single, pair = f"{descriptor} 012101", f"{descriptor} {descriptor} 012101"
    groups = (pair, [10, 90, 1.0]), (pair, [90, 200, 2.0]), (single, [200, 3.0]), (pair, [10, None, 4.0])
    [record] = records(message(*groups), "observations")
    bounds = [[item["value"] for item in each["properties"]["qualifiers"]] for each in record["features"]]
    has_field = descriptor in ("007004", "007002")
    assert bounds == [[10, 90], [90, 200], [] if has_field else [200], []]


def test_two_sensor_heights_in_a_row_are_no_layer():
    [record] = records(message(("007032 007032 012101", [1.0, 2.0, 280.0])), "observations")
    assert [item["value"] for item in record["features"][0]["properties"]["qualifiers"]] == [2.0]


def test_a_depth_ends_with_its_profile():
    buoy = message(("102002 007062 022043 010004", [1.0, 285.0, 5.0, 284.0, 101000]))
    assert column(buoy, "qualifiers") == [{"007062": 1.0}, {"007062": 5.0}, {}]


def test_what_is_about_the_following_value_is_about_no_other():
    assert column(message(("033041 020001 020010", [2, 50000, 50])), "qualifiers") == [{"033041": 2}, {}]


def test_quality_is_attached_and_is_no_observation():
    [temperature] = observations(message(TEMPERATURE, ("222000 101001 031031 033007", [0, 70])))
    assert [(each["descriptor"], each["value"]) for each in temperature["attributes"]] == [("033007", 70)]


def test_an_image_steps_through_rows_and_columns():
    rows = [*[9.0, 1.0, 1.0, 2.0] * 2]
    image = message(("005001 005011 104002 006001 006011 101002 012101", [49.9, 0.1, *rows]))
    assert column(image, "position") == [(10.0, 50.0), (11.0, 50.0), (10.0, 50.1), (11.0, 50.1)]


def test_heights_step_up_from_the_station_and_channels_from_the_first():
    assert column(message(("007001 007005 101002 011002", [100, 250, 1.0, 2.0])), "height") == [350, 600]
    channels = message(("005042 005052 101002 012063", [3, 2, 250.0, 251.0]))
    assert column(channels, "qualifiers") == [{"005042": 5}, {"005042": 7}]


def test_an_increment_with_nothing_to_add_to_is_passed_on():
    [wind] = observations(message(("007005 011002", [250, 1.0])))
    assert (wind["height"], wind["qualifiers"]) == (None, {"007005": 250})


def test_a_subset_may_hold_several_stations():
    stations = [0, 20000, 0, "11518", 11, 518, 1.0, 0, 20000, 0, "03075", 3, 75, 2.0]
    found = observations(message(("103002 301150 301001 012101", stations)))
    assert [(each["station"], each["wigos_id"]) for each in found] == [
        ("11518", "0-20000-0-11518"),
        ("03075", "0-20000-0-03075"),
    ]
    assert column(message(("102002 001011 012101", ["SHIP1", 1.0, "SHIP2", 2.0])), "station") == [
        "SHIP1",
        "SHIP2",
    ]


@pytest.mark.parametrize(
    ("descriptors", "first", "second", "station"),
    [
        ("001087", [6200001], [6200002], "6200002"),
        ("001003 001020 001005", [6, 2, 1], [4, 1, 7], "41007"),
        ("001001 001002 001015", [11, 518, "PRAHA"], [None, None, "BRNO"], "BRNO"),
        ("001001 001002", [11, 518], [120, 5], None),
        ("001011", [None], ["SHIP2"], "SHIP2"),
        ("001008 001006", ["EU1234", "AB1"], ["EU1234", "AB2"], "EU1234"),
    ],
)
def test_a_later_station_is_named_as_it_would_be_in_its_own_subset(descriptors, first, second, station):
    reports = [((descriptors, values), TEMPERATURE) for values in (first, second)]
    alone = [message(*report).subsets[0].station for report in reports]
    assert alone[1] == station
    assert column(message(*reports[0], *reports[1]), "station") == alone


def test_the_profiles_of_an_occultation_lie_at_the_occultation_point():
    rays = [2, 10.5, 20.5, 31.0, 1, 6360000.0, 0.02, 11.0, 21.0, 32.0, 1, 6400000.0, 0.001]
    found = observations(
        message(
            ("301021 005021", [10.0, 20.0, 30.0]),
            ("106000 031002 301021 005021 102000 031001 007040 015037", rays),
            ("102000 031002 007007 015036", [1, 500, 300.0]),
            ("102000 031002 007009 012001", [1, 600, 290.0]),
            category=3,
        )
    )
    assert [(each["descriptor"], each["position"], each["qualifiers"]["005021"]) for each in found] == [
        ("015037", (20.5, 10.5), 31.0),
        ("015037", (21.0, 11.0), 32.0),
        ("015036", (20.0, 10.0), 30.0),
        ("012001", (20.0, 10.0), 30.0),
    ]
