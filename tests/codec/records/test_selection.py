import pytest

import codec
from codec._records import parse_bbox, parse_descriptors, parse_stations
from tests.codec.records.making import message, records

LAYOUTS = ["flat", "named", "observations"]
PLACES = {"PRAGUE": (50.0, 14.5), "FIJI": (-17.0, 178.0), "SAMOA": (-14.0, -171.0), "LINE": (0.0, -180.0)}
WITH_QUALITY = (
    ("102002 007004 012101", [85000, 270.0, 70000, 260.0]),
    ("222000 101004 031031 001031 101003 033007", [0, 0, 1, 0, 98, 10, 20, 30]),
)
TEMPERATURE = frozenset({"air_temperature"})


@pytest.fixture(scope="module")
def ships():
    subsets = [
        [name, 0, 20000, 0, name, *place, 280.0] for name, place in {**PLACES, "LOST": (None, None)}.items()
    ]
    return codec.decode(codec.encode(codec.Draft(["001011", "301150", "301021", "012101"], subsets)))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ({"stations": frozenset({"FIJI", "0-20000-0-LOST"})}, ["FIJI", "LOST"]),
        ({"bbox": (14.5, 40, 20, 50)}, ["PRAGUE"]),
        ({"bbox": (170, -20, -170, 10)}, ["FIJI", "SAMOA", "LINE"]),
        ({"bbox": (170, -20, 180, 10)}, ["FIJI", "LINE"]),
        ({"bbox": (-180, -90, 180, 90), "stations": frozenset({"SAMOA", "LOST"})}, ["SAMOA"]),
        ({"descriptors": frozenset({"012103"})}, []),
    ],
)
def test_subsets_are_chosen_alike_in_every_layout(ships, layout, selection, expected):
    assert [record["station"] for record in records(ships, layout, **selection)] == expected


def test_flat_keeps_attributes_and_renumbers_their_links():
    [record] = records(message(*WITH_QUALITY), "flat", descriptors=TEMPERATURE)
    assert record["descriptors"] == ["012101", "012101", "001031", "033007", "033007"]
    assert (record["values"], record["links"]) == ([270.0, 260.0, 98, 20, 30], [[3, 0], [4, 1]])


def test_a_quality_value_can_be_chosen_without_its_value():
    [record] = records(message(*WITH_QUALITY), "flat", descriptors=frozenset({"033007"}))
    assert (record["values"], record["links"]) == ([10, 20, 30], [])


def test_named_keeps_the_nesting_and_the_attributes():
    [record] = records(message(*WITH_QUALITY), "named", descriptors=TEMPERATURE)
    [levels] = record["data"]
    assert [(item["value"], item["attributes"][0]["value"]) for [item] in levels["replication"]] == [
        (270.0, 20),
        (260.0, 30),
    ]


def test_observations_keep_their_coordinates():
    [record] = records(message(*WITH_QUALITY, ("011002", [5.0])), "observations", descriptors=TEMPERATURE)
    assert [feature["properties"]["pressure"] for feature in record["features"]] == [85000, 70000]


def test_selections_as_people_write_them():
    assert parse_descriptors(["B12101, Wind_Speed,", "224255"]) == {"012101", "wind_speed", "224255"}
    assert parse_stations(["03075, SHIP", "0-20000-0-1"]) == {"03075", "SHIP", "0-20000-0-1"}
    assert parse_bbox(" 170, -20,-170,10.5") == parse_bbox([170, -20, -170, 10.5]) == (170, -20, -170, 10.5)


@pytest.mark.parametrize(
    ("parse", "given", "words"),
    [
        (parse_descriptors, ["12101"], "neither six digits"),
        (parse_descriptors, ["air temperature"], "neither six digits"),
        (parse_descriptors, ["307080"], "no value of its own"),
        (parse_stations, [" "], "station is empty"),
        (parse_bbox, "1,2,3", "not four numbers"),
        (parse_bbox, "170,0,190,10", "date line"),
        (parse_bbox, "0,60,5,50", "south and north"),
        (parse_bbox, "nan,0,5,50", "west and east"),
    ],
)
def test_a_bad_selection_is_explained(parse, given, words):
    with pytest.raises(ValueError, match=words):
        parse(given)
