import pytest

from codec import DecodeError, Tables

NARROW, WIDE = 12, 17  # 014002, before version 14 and from it


def select(version, centre=0, subcentre=0, local_version=0):
    return Tables().select(0, version, centre, subcentre, local_version)


@pytest.mark.parametrize(("version", "width"), [(7, NARROW), (13, NARROW), (14, WIDE), (46, WIDE)])
def test_the_stated_version_is_used(version, width):
    tables = select(version)
    assert tables.element(14002).width == width
    assert (tables.warnings, tables.warning_for(14002)) == ((), None)


@pytest.mark.parametrize(
    ("version", "width", "warning"),
    [
        (5, NARROW, "master version 5 is not among our tables, so version 6 was used"),
        (200, WIDE, "master version 200 is newer than our tables, so version 46 was used"),
    ],
)
def test_the_nearest_version_stands_in_with_a_warning(version, width, warning):
    tables = select(version)
    assert (tables.element(14002).width, tables.warnings) == (width, (warning,))


def test_what_a_version_lacks_comes_from_the_nearest_later_one():
    tables = select(13)
    assert tables.element(1128).name == "wigos_local_identifier_character"
    assert tables.sequence(301150) == (1125, 1126, 1127, 1128)
    assert "301150 is not in the stated tables, and was taken from master version" in tables.warning_for(
        301150
    )
    assert tables.warning_for(1128).startswith("001128 is not")


def test_nothing_is_taken_from_an_earlier_version():
    assert select(18).element(15007).name == "molecular_mass"
    assert select(19).element(15007).name != "molecular_mass"


def test_an_unknown_descriptor_is_not_guessed():
    tables = select(13, 85, 0, 1)
    assert (tables.element(2196), tables.sequence(363255), tables.warning_for(2196)) == (None, None, None)
    assert tables.describe() == "master version 13, centre 85, sub-centre 0, local version 1"


def test_a_local_table_wins_even_for_a_wmo_descriptor():
    local, standard = select(13, 98, 0, 101).element(15021), select(13).element(15021)
    assert (local.width, local.name) == (24, standard.name)
    assert standard.width != 24


def test_a_local_table_may_be_for_one_master_version():
    assert select(19, 254, 0, 1).elements() != select(19).elements()
    only_19 = {e.descriptor for e in select(19, 254, 0, 1).elements()}
    assert only_19 - {e.descriptor for e in select(20, 254, 0, 1).elements()}


def test_the_centre_s_table_only_fills_the_gaps_of_a_subcentre():
    tables = select(13, 98, 77, 101)
    assert tables.element(15021) == select(13).element(15021)
    tables = select(13, 98, 77, 1)
    assert tables.element(2196) == select(13, 98, 0, 1).element(2196)
    assert "the local table of centre 98, sub-centre 0, local version 1" in tables.warning_for(2196)


def test_another_master_table_is_refused():
    for choose in (lambda: Tables().select(10, 13, 0, 0, 0), lambda: Tables().select_crex(10, 1)):
        with pytest.raises(DecodeError, match=r"master table 10 .* no table was given") as caught:
            choose()
        assert caught.value.cause == "tables"


@pytest.mark.parametrize(
    ("crex_version", "bufr_version", "width"),
    [(1, None, 4), (5, 19, 4), (6, None, 5), (19, 19, 5), (0, 19, 5)],
)
def test_crex_versions_have_numbers_of_their_own(crex_version, bufr_version, width):
    tables = Tables().select_crex(0, crex_version, bufr_version)
    assert (tables.element(14002).crex_width, tables.warnings) == (width, ())


def test_crex_has_a_table_d_of_its_own():
    assert Tables().select_crex(0, 1).sequence(309030)[2:4] == (104000, 4015)
    assert select(13).sequence(309030)[2:4] == (104000, 31001)


def test_crex_borrows_a_bufr_sequence_unless_it_has_operators():
    tables = Tables().select_crex(0, 42)
    assert tables.sequence(301028) == select(42).sequence(301028)
    assert tables.warning_for(301028).endswith("was taken from BUFR Table D")
    assert select(42).sequence(311010)
    assert tables.sequence(311010) is None
