import re
from hashlib import sha256

import pytest

from codec import Tables
from codec._tables import Kind, category_name, centre_name
from codec._tables.bundled import bundled_tables, newest_master


def wmo(version=None):
    return Tables().select(0, version, None, 0, 0)


@pytest.mark.parametrize(
    ("descriptor", "name", "unit", "kind"),
    [
        (1015, "station_or_site_name", "CCITT IA5", Kind.TEXT),
        (1035, "originating_centre", "code table", Kind.CODE),
        (2011, "radiosonde_type", "code table", Kind.CODE),
        (5001, "latitude", "deg", Kind.NUMBER),
        (7004, "pressure", "Pa", Kind.NUMBER),
        (8042, "extended_vertical_sounding_significance", "flag table", Kind.FLAGS),
        (10061, "pressure_change_3_hour", "Pa", Kind.NUMBER),
        (12101, "air_temperature", "K", Kind.NUMBER),
        (15003, "measured_ozone_partial_pressure", "Pa", Kind.NUMBER),
        (33007, "per_cent_confidence", "%", Kind.NUMBER),
    ],
)
@pytest.mark.parametrize("version", [13, 46])
def test_name_unit_and_kind(version, descriptor, name, unit, kind):
    element = wmo(version).element(descriptor)
    assert (element.name, element.unit, element.kind) == (name, unit, kind)


def test_every_name_is_a_snake_case_identifier():
    names = {element.name for table in bundled_tables() for element in table.elements.values()}
    assert len(names) > 2000
    assert [name for name in names if not re.fullmatch("[a-z][a-z0-9]*(_[a-z0-9]+)*", name)] == []


def test_released_names_have_not_changed():
    table = next(table for table in bundled_tables() if table.scope.version == 46)
    names = "\n".join(f"{descriptor} {element.name}" for descriptor, element in table.elements.items())
    assert sha256(names.encode()).hexdigest()[:16] == "44a91f615931d282"


def test_a_descriptor_that_once_meant_something_else_has_a_name_for_each_meaning():
    assert wmo(14).element(15007).name == "molecular_mass"
    assert wmo(46).element(15007).name == "estimated_amount_of_chemical_constituent"
    assert wmo(13).figures(33066) == {}
    assert wmo(46).figures(33066)


def test_every_member_of_a_wmo_sequence_is_defined():
    table = newest_master()
    members = {member for members in table.sequences.values() for member in members}
    assert {m for m in members if m < 100000 and m not in table.elements} == set()
    assert {m for m in members if m >= 300000 and m not in table.sequences} == set()


@pytest.mark.parametrize(
    ("descriptor", "figure", "words"),
    [
        (1007, 4, "METOP-A"),
        (1007, 80, "AWS1"),
        (1031, 78, "Offenbach"),
        (1033, 74, "Exeter"),
        (1035, 98, "European Centre"),
        (2011, 61, "Vaisala RS80"),
        (2011, 141, "Vaisala RS41"),
        (2011, 206, "Tianjin GTH3"),
        (2019, 477, "AMSR3"),
        (2019, 620, "CRIS"),
        (8042, 3, "Tropopause"),
        (11031, 6, "Moderate, in clear air"),
        (11037, 17, "0.2 =< ave < 0.3; 0.5 =< peak < 0.8"),
        (11039, 59, "59 =< min < 60"),
        (20003, 4, "smoke"),
        (20003, 63, "continuous; moderate"),
        (20003, 123, "not at time of observation"),
        (22067, 52, "a = 6.691"),
        (31021, 2, "2 = highly suspect"),
    ],
)
def test_meanings(descriptor, figure, words):
    assert words in wmo(13).figures(descriptor)[figure]


def test_reserved_figures_and_plain_numbers_have_no_meaning():
    assert list(wmo().figures(10063)) == list(range(9))
    assert wmo().figures(12101) == wmo().figures(63255) == {}


def test_local_code_tables_belong_to_their_centre():
    assert Tables().select(0, 13, 98, 0, 1).figures(2196)[241] == "GOES"
    assert Tables().select(0, 13, 85, 0, 1).figures(2196) == {}


def test_names_for_the_header():
    assert (category_name(0), category_name(99)) == ("Surface data - land", None)
    assert "Toulouse" in centre_name(85)
    assert centre_name(60000) is None
