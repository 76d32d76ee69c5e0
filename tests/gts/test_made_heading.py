import eccodes
import pytest

from ingestd.gts.made_heading import made_heading, message_yygggg
from tests.support.messages import synop_bufr


@pytest.mark.parametrize(("revision", "bbb"), [(0, None), (1, "CCA"), (2, "CCB"), (24, "CCX"), (25, "CCX")])
def test_correction_letters(revision, bbb):
    assert made_heading("ISMD01", "OKPR", "211200", revision).bbb == bbb


@pytest.mark.parametrize(
    ("form", "body", "yygggg"),
    [
        ("BUFR", synop_bufr(), "051200"),
        ("BUFR", synop_bufr()[:12], None),
        ("GRIB", b"GRIB\0\0\0\2", None),
        ("text", b"AAXX 24061\r\r\n99001 NIL=", "240600"),
        ("text", b"<alert/>", None),
    ],
    ids=["BUFR", "short BUFR", "short GRIB", "SYNOP", "XML"],
)
def test_time_of_a_message(form, body, yygggg):
    assert message_yygggg(form, body) == yygggg


@pytest.mark.parametrize("sample", ["GRIB1", "GRIB2"])
def test_time_of_grib_from_eccodes(sample):
    handle = eccodes.codes_grib_new_from_samples(sample)
    eccodes.codes_set_key_vals(handle, {"dataDate": 20260321, "dataTime": 630})
    assert message_yygggg("GRIB", eccodes.codes_get_message(handle)) == "210630"
    eccodes.codes_release(handle)
