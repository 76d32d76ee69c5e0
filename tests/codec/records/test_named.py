import pytest

import codec
from tests.codec.records.making import message, records
from tests.support.bits import bufr
from tests.support.messages import kula01


def data(*groups, **header):
    return records(message(*groups, **header), "named")[0]["data"]


def values(items):
    return [
        [values(each) for each in item["replication"]] if "replication" in item else item["value"]
        for item in items
    ]


def test_a_value_has_its_name_and_unit():
    assert data(("012101 007004", [273.15, None])) == [
        {"descriptor": "012101", "name": "air_temperature", "value": 273.15, "unit": "K"},
        {"descriptor": "007004", "name": "pressure", "value": None, "unit": "Pa"},
    ]


def test_code_figures_and_each_set_flag_have_meanings():
    known, reserved, missing, flags, none = data(("008021 008021 008021 008006 008006", [2, 0, None, 384, 0]))
    assert [known["meaning"], reserved["meaning"], missing["meaning"]] == ["Time averaged", None, None]
    assert (flags["meaning"], none["meaning"]) == (["Surface", "Standard level"], [])


def test_the_envelope_is_that_of_the_flat_record():
    [ozone] = codec.read(kula01())
    [flat], [named] = records(ozone, "flat"), records(ozone, "named")
    assert len(named.pop("data")[-1]["replication"]) == 82
    assert named == {key: flat[key] for key in flat.keys() - {"descriptors", "values", "links"}}


def test_replications_nest_and_their_counts_are_left_out():
    nested = "104000 031001 007004 101000 031001 012101 001001", [2, 1000, 2, 1.0, 2.0, 900, 0, 7]
    assert values(data(nested)) == [[[1000, [[1.0], [2.0]]], [900, []]], 7]


def test_quality_values_are_attached_with_their_maker():
    quality = "222000 101002 031031 001031 101001 033007", [1, 0, 98, 70]
    pressure, temperature, centre = data(("007004 012101", [85000, 270.0]), quality)
    [confidence] = temperature["attributes"]
    assert "attributes" not in pressure
    assert (confidence["name"], confidence["value"], confidence["unit"]) == ("per_cent_confidence", 70, "%")
    assert confidence["qualifiers"] == [centre]


def test_a_marker_has_the_unit_of_its_value_and_its_kind_of_statistic():
    first = "224000 236000 101001 031031 008023 224255", [0, 10, 0.5]
    second = "224000 237000 008023 224255", [2, 280.0]
    markers = data(("012101", [270.0]), first, second)[0]["attributes"]
    assert [(each["name"], each["unit"], each["value"], values(each["qualifiers"])) for each in markers] == [
        ("first_order_statistic", "K", 0.5, [10]),
        ("first_order_statistic", "K", 280.0, [2]),
    ]


def test_a_substituted_code_figure_has_its_meaning():
    [substitute] = data(("008021 223000 101001 031031 223255", [2, 0, 3]))[0]["attributes"]
    assert (substitute["name"], substitute["meaning"]) == ("substituted_value", "Accumulated")


def test_an_associated_field_has_the_significance_of_its_width():
    fields = "204001 031021 012101 204002 031021 012103 204000 011002 204000"
    items = data((fields, [1, 0, 270.0, 2, 7, 260.0, 1, 5.0]))
    attached = [item["attributes"][0] for item in items if "attributes" in item]
    assert [(each["descriptor"], each["value"], values(each["qualifiers"])) for each in attached] == [
        ("204001", 0, [1]),
        ("204003", 7, [2]),
        ("204001", 1, [1]),
    ]


def test_values_that_no_table_knows():
    text, local = data(("205003 206072 063250", ['a"\n', 2**70]))
    assert (text["name"], text["value"]) == ("text", 'a"\n')
    assert local == {"descriptor": "063250", "name": "element_063250", "value": 2**70, "unit": None}


def test_a_chain_of_quality_values_does_not_nest_without_end():
    link = "222000 101001 031031 033007 235000", [0, 70]
    items = data(("012101", [270.0]), *[link] * 1500)
    assert len(items) == 501
    assert "attributes" not in items[0]["attributes"][0]["attributes"][0]


def test_compressed_subsets_have_their_own_values():
    draft = codec.Draft(["101002", "012101"], [[1.0, 2.0], [3.0, None]], compressed=True)
    both = records(codec.decode(codec.encode(draft)), "named")
    assert [values(each["data"]) for each in both] == [[[[1.0], [2.0]]], [[[3.0], [None]]]]


def test_attributes_past_the_most_stand_by_themselves():
    again = "103000 031002 222000 237000 033007", [501, *[70] * 501]
    temperature, rest = data(("012101 222000 236000 101001 031031 033007", [270.0, 0, 70]), again)
    assert len(temperature["attributes"]) == 500
    assert values(rest["replication"][-1]) == [70]


@pytest.mark.parametrize("factor", ["031192", "031255"])
def test_a_local_replication_factor_is_left_out_like_any_other(tmp_path, factor):
    (tmp_path / "element.table").write_text(f"{factor}|pixels|long|Number of pixels|Numeric|0|0|32|NA|0|0")
    data = bufr(f"101000 {factor} 001001 {factor}", (2, 32), (11, 7), (12, 7), (5, 32))
    [record] = records(codec.decode(data, codec.Tables(tmp_path)), "named")
    replication, by_itself = record["data"]
    assert [[item["value"] for item in each] for each in replication["replication"]] == [[11], [12]]
    assert (by_itself["descriptor"], by_itself["value"]) == (factor, 5)
