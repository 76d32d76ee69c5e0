import pytest

from codec import Draft, decode, encode
from codec._reports import platform_named, rank_of, reports
from tests.support.reports import WHEN, WHERE, message, station, when
from tools.reports import NOON
from tools.templates import Template

WARM = [("012101", 290.0)]


def wigos(issuer, local):
    return [("001125", 0), ("001126", issuer), ("001127", 0), ("001128", local)]


def report(*items, **header):
    return reports(message(list(items), **header))[0]


@pytest.mark.parametrize(
    ("template", "category", "kind"),
    [
        (["307080"], 0, "land"),
        (["307073"], 0, "climate"),
        (["308009"], 1, "ship"),
        (["308009"], 0, "ship"),
        (["308003"], 0, "buoy"),
        (["315008"], 1, "buoy"),
        (["308015"], 31, "buoy"),
        (["315003"], 31, "ocean_profile"),
        (["309052"], 2, "sounding"),
        (["309050"], 2, "sounding"),
        (["301032", "321021", "007007", "011001"], 2, "profiler"),
        (["311010"], 4, "aircraft"),
        (["310077"], 5, "satellite_wind"),
        (["310023"], 5, "satellite"),
        (["312061"], 12, "satellite"),
        (["307022"], 0, "other"),
        (["301011"], 7, "other"),
    ],
)
def test_the_template_and_the_category_give_the_kind(template, category, kind):
    draft = Draft(template, [Template(template).fill({})], category=category)
    [found] = reports(decode(encode(draft)))
    assert (found.kind, found.is_nil) == (kind, True)


@pytest.mark.parametrize(
    ("identifiers", "platform", "is_fixed"),
    [
        ([("001001", 6), ("001002", 260), *wigos(528, "260")], "06260", True),
        (wigos(20000, "06260"), "06260", True),
        (wigos(20001, "06260"), "06260", True),
        ([*wigos(528, "260"), ("001011", "PBVO")], "0-528-0-260", True),
        ([*wigos(170, "NA"), ("001101", 404), ("001102", 21)], "404-21", True),
        ([("001001", 0), ("001002", 0), ("001101", 302), ("001102", 9221)], "302-9221", True),
        ([("001063", "EHAM")], "EHAM", True),
        ([("001011", "PBVO")], "PBVO", False),
        ([("001011", "SHIP")], None, False),
        ([("001003", 5), ("001020", 5), ("001005", 29), ("001011", "NAROOMA R")], "55029", False),
        ([("001006", "KL123"), ("001008", "EU1234")], "EU1234", False),
        ([("001015", "DE BILT")], None, False),
        ([("001101", 637), ("001102", 0)], None, False),
    ],
)
def test_platform(identifiers, platform, is_fixed):
    found = report(*identifiers, *WHEN, *WHERE, *WARM)
    assert (found.platform, found.is_fixed, found.is_nil) == (platform, is_fixed, False)


def test_a_satellite_is_known_by_its_number():
    rows = [[("001007", number), *WHEN, *WHERE, *WARM] for number in (57, 57, None, 224)]
    found = reports(message(*rows, category=21, compressed=True))
    assert [each.platform for each in found] == ["57", "57", None, "224"]


def test_what_a_user_types_names_the_same_platform():
    assert [platform_named(each) for each in ("0-20000-0-06260", "06260", "00000")] == [
        "06260",
        "06260",
        None,
    ]


def test_time_and_position():
    assert report(*station())[2:5] == (NOON.timestamp(), 50.0, 14.0)


def test_a_fixed_station_is_the_same_wherever_it_says_it_is():
    moved = [*station()[:-1], ("006001", 14.01)]
    assert report(*station()).key == report(*moved).key
    assert report(*station()).key != report(*station(minute=10)).key
    assert report(*station()).key != report(*station(), category=2).key


def test_an_aircraft_at_another_place_or_level_makes_another_report():
    def key(longitude, level):
        return report(("001008", "EU1"), *when(), WHERE[0], ("006001", longitude), level, category=4).key

    assert key(14, ("007010", 9000)) == key(14, ("007002", 9000))
    assert len({key(14, ("007010", 9000)), key(15, ("007010", 9000)), key(14, ("007010", 9100))}) == 3


def test_a_report_without_a_time_or_without_name_and_place_is_like_no_other():
    assert report(*station()[:2], *WHERE).key is None
    assert report(*WHEN, *WARM).key is None


def test_rank_goes_by_letter_then_update_then_pubtime_then_receipt():
    plain, updated = message(station()), message(station(), update=1)
    ranks = [
        rank_of(plain, "RRB", 50),
        rank_of(plain, None, 60),
        rank_of(plain, None, 20, published=70),
        rank_of(updated, None, 10),
        rank_of(plain, "CCA", 5),
        rank_of(plain, "CCB", 1),
    ]
    assert ranks == sorted(set(ranks))
    assert [rank.replaces(ranks[0]) for rank in ranks] == [False, False, False, True, True, True]


def test_a_wis2_update_replaces_only_what_was_published_before():
    plain = message(station())
    update = rank_of(plain, None, 10, published=9, is_wis2_update=True)
    assert update.replaces(rank_of(plain, None, 99, published=8))
    assert not update.replaces(rank_of(plain, None, 5, published=10))
