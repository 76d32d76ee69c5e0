import json
import pickle
from datetime import datetime

import pytest

from codec import DecodeError, Draft, Limits, Tables, decode, encode, read
from codec._records import Origin, View, render_payloads

WMO_FORM = ["101000", "031001", "300004", "101000", "031001", "300010"]
NCEP_FORM = [
    "101000",
    "031001",
    "300004",
    "105000",
    "031001",
    "300003",
    "205064",
    "101000",
    "031001",
    "000030",
]


def element(
    descriptor="048001", title="Depth of the pond", unit="m", scale="+1", reference="-20", width="10"
):
    fxy = [descriptor[0], descriptor[1:3], descriptor[3:]]
    return [*fxy, title[:32], title[32:], unit, scale[0], scale[1:], reference[0], reference[1:], width]


def table_message(elements=(), sequences=None, form=WMO_FORM, centre=89):
    sequences = sequences or {}
    values = [len(elements), *(field for entry in elements for field in entry), len(sequences)]
    for descriptor, members in sequences.items():
        title = ["TITLE"] if form is NCEP_FORM else []
        values += [descriptor[0], descriptor[1:3], descriptor[3:], *title, len(members), *members]
    return encode(Draft(form, [values], category=11, centre=centre))


def learn(*messages, limits=None):
    tables = Tables()
    for message in messages:
        tables = tables.learn(decode(message, tables), limits or Limits())
    return tables


def select(tables, centre=89):
    return tables.select(0, 13, centre, 0, 1)


def test_tables_apply_to_the_messages_that_follow():
    lesson = table_message([element()], {"348001": ["001001", "048001"]})
    data = encode(Draft(["348001"], [[3, -1.5]], centre=89), learn(lesson))
    errors = []
    messages = list(read(data + lesson + data, on_error=errors.append))
    assert [error.cause for error in errors] == ["tables"]
    assert (messages[1].subsets[0]["depth_of_the_pond"], messages[1].warnings) == (-1.5, [])
    with pytest.raises(DecodeError):
        decode(data)


def test_a_title_runs_on_over_both_lines():
    title = "Depth of the pond at the middle of the village green"
    assert select(learn(table_message([element(title=title)]))).element(48001).title == title


def test_later_messages_add_and_replace_and_earlier_tables_stay_as_they_were():
    first = learn(table_message([element(), element("048002")]))
    second = first.learn(decode(table_message([element(width="12")])), Limits())
    assert [select(second).element(d).width for d in (48001, 48002)] == [12, 10]
    assert select(first).element(48001).width == 10
    assert select(pickle.loads(pickle.dumps(second))).element(48001).width == 12


def test_nothing_new_gives_the_same_tables():
    lesson = table_message([element()])
    tables = learn(lesson)
    for message in (lesson, table_message(), encode(Draft(["001001"], [[3]]))):
        assert tables.learn(decode(message), Limits()) is tables


def test_one_centre_cannot_change_what_another_s_descriptors_mean():
    tables = learn(table_message([element("012101", "Temperature", "K"), element()]))
    assert select(tables).element(12101)[1::6] == ("air_temperature", 10)
    assert select(tables, centre=85).element(12101).width == 16
    assert "the tables that centre 89 sent" in select(tables, centre=85).warning_for(48001)


def test_what_table_messages_and_replication_rest_on_cannot_be_changed():
    tables = learn(table_message([element("031001"), element("000010")], {"300004": ["001001"]}))
    assert select(tables).elements() == select(Tables()).elements()
    assert select(tables).sequence(300004) == select(Tables()).sequence(300004)


def test_code_tables_are_learnt_too():
    values = [*element(unit="CODE TABLE", scale="+0", reference="+0"), "048001", 2, "0", "Dry", "1", "Wet"]
    message = encode(Draft(["300004", "300015"], [values], category=11, centre=89))
    assert select(learn(message)).figures(48001) == {0: "Dry", 1: "Wet"}


def test_ncep_s_replications_are_spliced_and_its_mnemonics_dropped():
    sequences = {
        "360002": ["101000", "031001"],
        "361001": ["048001"],
        "348001": ["001001", "360002", "361001", "360004", "361001"],
    }
    entry = element(title="DPTH     TABLE B ENTRY - POND DEPTH")
    tables = learn(table_message([entry], sequences, NCEP_FORM))
    assert select(tables).sequence(348001) == (1001, 101000, 31001, 361001, 101000, 31000, 361001)
    assert select(tables).element(48001).name == "pond_depth"


def test_another_centre_may_use_ncep_s_numbers_for_plain_sequences():
    tables = learn(table_message([], {"360001": ["001001"], "348001": ["360001", "001002"]}))
    assert select(tables).sequence(348001) == (360001, 1002)


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (table_message([element(width="0")]), "in 048001, the width must be from 1"),
        (table_message([element(width="x")]), "the width must be a whole number"),
        (table_message([element(scale="+999")]), "the scale must be from -127 to 127"),
        (table_message([element(reference="?5")]), "the reference value must be a whole number"),
        (table_message([element(unit="CCITT IA5")]), "a multiple of 8 bits"),
        (table_message([element("948001")]), "is not a descriptor"),
        (table_message([], {"201001": ["001001"]}), "only elements and sequences"),
        (table_message([], {"348001": []}), "from 1 to 255 members"),
        (table_message([], {"348001": ["pond"]}), "is not a descriptor"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_entry_is_refused(message, reason):
    with pytest.raises(DecodeError, match=reason) as caught:
        learn(message)
    assert caught.value.cause == "tables"


def test_the_limit_counts_all_that_a_stream_has_sent():
    limits = Limits(learnt_entries=3)
    two = table_message([element("048001"), element("048002")])
    assert select(learn(two, two, two, limits=limits)).element(48002)
    for centre in (89, 85):
        with pytest.raises(DecodeError, match="more table entries than the limit") as caught:
            learn(two, table_message([element("048003"), element("048004")], centre=centre), limits=limits)
        assert caught.value.cause == "limit"


def prepbufr(*reports):
    """NCEP sends its elements first, and its sequences in later messages. The cycle is 2024-03-01T00."""
    elements = [
        element("001194", "SID      STATION IDENTIFICATION", "CCITT IA5", "+0", "+0", "64"),
        element("006240", "XOB      LONGITUDE", "DEG E", "+2", "-18000", "16"),
        element("005002", "YOB      LATITUDE", "DEG N", "+2", "-9000", "15"),
        element("004215", "DHR      OBSERVATION TIME MINUS CYCLE TIME", "HOURS", "+5", "-2400000", "23"),
        element("007245", "POB      PRESSURE OBSERVATION", "MB", "+1", "+0", "14"),
        element("012245", "TOB      TEMPERATURE OBSERVATION", "DEG C", "+1", "-2732", "14"),
        element("006241", "XDR      PROFILE LEVEL LON", "DEG E", "+2", "-18000", "16"),
        element("005241", "YDR      PROFILE LEVEL LAT", "DEG N", "+2", "-9000", "15"),
        element("004218", "HRDR     PROFILE LVL TIME-CYCLE", "HOURS", "+5", "-2400000", "23"),
    ]
    sequences = {
        "363001": [],
        "348102": ["001194", "006240", "005002", "004215", "360002", "348002"],
        "348002": ["360002", "348171", "360004", "348172", "360004", "348046"],
        "348171": ["007245"],
        "348172": ["012245"],
        "348046": ["006241", "005241", "004218"],
    }
    sent = table_message(elements, {}, NCEP_FORM, 7), table_message([], sequences, NCEP_FORM, 7)
    data = encode(Draft(["348102"], reports, centre=7, category=240, time=datetime(2024, 3, 1)), learn(*sent))
    return list(read(b"".join([*sent, data])))[-1]


def test_prepbufr_reports_have_their_station_time_and_position():
    message = prepbufr(
        ["72469", 255.13, 39.77, -0.66667, 0], ["SHIP1", 180, -5, 24.5, 0], ["X", 361, 0, None, 0]
    )
    found = [json.loads(each) for each in render_payloads(message, Origin(), View())[0]]
    assert [(each["station"], each["time"], each["latitude"], each["longitude"]) for each in found] == [
        ("72469", "2024-02-29T23:20:00Z", 39.77, -104.87),
        ("SHIP1", "2024-03-02T00:30:00Z", -5, 180),
        ("X", None, 0, None),
    ]
    assert message.subsets[0].longitude == -104.87
    assert message.subsets[0]["longitude"] == 255.13


def test_a_model_sounding_has_its_station_and_the_time_that_it_is_for():
    elements = [
        element("004194", "FTIM     FORECAST TIME", "SECONDS", "+0", "+0", "24"),
        element("001205", "STNM     STATION NUMBER", "NUMERIC", "+0", "+0", "20"),
        element("005002", "CLAT     LATITUDE", "DEG N", "+2", "-9000", "15"),
        element("006002", "CLON     LONGITUDE", "DEG E", "+2", "-18000", "16"),
    ]
    sent = table_message(elements, {}, NCEP_FORM, 7)
    descriptors, values = (
        ["004194", "001205", "005002", "006002", "012101"],
        [7200, 724690, 39.77, -104.87, 280],
    )
    data = encode(
        Draft(descriptors, [values], centre=7, category=243, time=datetime(2024, 3, 1)), learn(sent)
    )
    record = json.loads(render_payloads(list(read(sent + data))[-1], Origin(), View("observations"))[0][0])
    [feature] = record["features"]
    assert feature["geometry"]["coordinates"] == [-104.87, 39.77]
    for each in record, feature["properties"]:
        assert (each["station"], each["time"]) == ("724690", "2024-03-01T02:00:00Z")


def test_each_level_of_prepbufr_has_its_own_pressure_time_and_position():
    drifted = [2, 500, 510, 1, -20, 1, 256, 40, 0.25]  # The pressure was corrected from 510 hPa.
    message = prepbufr(["72469", 255.13, 39.77, -1, 3, *[1, 850, 1, 5, 0], *drifted, *[0, 1, -30, 0]])
    features = json.loads(render_payloads(message, Origin(), View("observations"))[0][0])["features"]
    found = [
        (
            *each["geometry"]["coordinates"],
            *map(each["properties"].get, ("station", "time", "pressure", "value")),
        )
        for each in features
    ]
    assert found == [
        (-104.87, 39.77, "72469", "2024-02-29T23:00:00Z", 85000, 5),
        (-104, 40, "72469", "2024-03-01T00:15:00Z", 50000, -20),
        (-104.87, 39.77, "72469", "2024-02-29T23:00:00Z", None, -30),
    ]
