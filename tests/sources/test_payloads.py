import gzip
import io
import zipfile

import pytest

from ingestd.sources.payloads import items_or_file
from ingestd.util.settings import LimitSettings
from tests.support.messages import synop_bufr

LIMITS = LimitSettings(bulletin_size=10_000)
ALERT = b"<alert>\nWEXX01 XXXX 240600\nTEST\n</alert>"
TOO_MUCH = gzip.compress(b"CDF\x01" + b"abcd" * 10_000)


@pytest.mark.parametrize(
    "data",
    [gzip.compress(ALERT), TOO_MUCH, b"2026122400\x01" + bytes(range(9)), bytes(99), b"PAR1\0\1\2"],
    ids=["packed XML", "packed netCDF", "like a length", "zeros", "Parquet"],
)
def test_a_file_of_another_kind_stays_whole(data):
    assert [(each.body, each.form) for each in items_or_file(data, LIMITS)] == [(data, "binary")]


def test_what_was_announced_as_a_bulletin_is_damage_if_it_cannot_be_framed():
    assert [each.cause for each in items_or_file(TOO_MUCH, LIMITS, is_bulletin=True)] == ["limit"]


def test_a_message_beside_a_description_in_an_archive_is_found():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("about.xml", "<dataset>surface reports</dataset>")
        archive.writestr("data.bufr", synop_bufr())
    assert items_or_file(packed.getvalue(), LIMITS)[-1].body == synop_bufr()
