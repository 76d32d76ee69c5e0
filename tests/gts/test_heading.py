import pytest

from ingestd.gts.designators import default_priority, designators, topic_parts
from ingestd.gts.heading import Heading, heading_from_file_name, parse_heading, segment_of, wmo_file_name

HEADING = Heading("ISMD03", "OKPR", "211800", "RRA")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" ismd03 okpr 211800 rra\n", "ISMD03 OKPR 211800 RRA"),
        ("SMUK1  EGRR  090900Z", "SMUK01 EGRR 090900"),
        ("SMUK EGRR 090900 UTC", "SMUK00 EGRR 090900"),
        ("SMUK01 EGRR 090900 RTD01", "SMUK01 EGRR 090900 RTD"),
        ("SMUK01 EGRR 090900 CCA RRB", "SMUK01 EGRR 090900 CCA"),
        ("SMUK01 EGRR 090900 RESENT", "SMUK01 EGRR 090900"),
    ],
)
def test_a_heading_is_read_as_senders_write_it(text, expected):
    assert str(parse_heading(text)) == expected


@pytest.mark.parametrize(
    "text", ["", "SMUK01 EGRR", "SMUK01 EGRR 0909001", "SM/#01 EGRR 090900", "SMÜK01 EGRR 090900"]
)
def test_other_text_is_no_heading(text):
    assert parse_heading(text) is None


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("in/A_ISMD03OKPR211800RRA_C_EDZW_20260321181003_1.bin.gz", HEADING),
        ("in\\a_ismd03okpr211800_c_edzw_20260321181003.bin", HEADING._replace(bbb=None)),
        ("A_ISMD03OKPR211800RRA_C/other.bin", None),
        ("A_ISMD03OKPR2118001_C_EDZW.bin", None),
        ("CWAO00000001.b", None),
    ],
)
def test_a_file_name_may_hold_a_heading(name, expected):
    assert heading_from_file_name(name) == expected


def test_file_names_follow_the_convention_and_are_safe():
    assert wmo_file_name(HEADING, "BUFR", 86400, "ab") == "A_ISMD03OKPR211800RRA_C_OKPR_19700102000000_ab.bin"
    assert wmo_file_name(None, "CREX", 0, "../a") == "Z_CREX_C_XXXX_19700101000000_a.txt"


@pytest.mark.parametrize(
    ("bbb", "expected"),
    [("PAA", (0, False)), ("PBC", (28, False)), ("PZC", (2, True)), ("CCA", None), (None, None)],
)
def test_segments(bbb, expected):
    assert segment_of(HEADING._replace(bbb=bbb)) == expected


def test_topic_parts_come_from_the_heading_or_else_the_message():
    assert "/".join(topic_parts(HEADING, "CREX", 31)) == "I/S/M/D/03/OKPR"
    assert "/".join(topic_parts(None, "CREX", 8)) == "K/X/_/_/_/_"
    t2 = [designators(None, "BUFR", category)[0][:2] for category in (0, 1, 2, 4, 3, 21, 31, 7, None)]
    assert t2 == ["IS", "IS", "IU", "IU", "IN", "IN", "IO", "IX", "IX"]


def test_warnings_come_first_and_surface_reports_before_satellite_data():
    assert [default_priority(ttaaii) for ttaaii in ("WSUK31", "ISMD01", "INAX01", "CSUK01")] == [1, 2, 3, 4]
