"""Small messages from our own encoder."""

from pathlib import Path
from tempfile import TemporaryDirectory

from codec import Draft, Tables, encode
from tools import ozone, reports
from tools.samples import bulletin

__all__ = [
    "bulletin",
    "kula01",
    "local_bufr",
    "satellite_bufr",
    "synop_bufr",
    "synop_crex",
    "write_local_table",
]

SHORT_SYNOP = ["301001", "001015", "301011", "301012", "301023", "012101"]
LOCAL_TABLE = """\
FXY,ElementName_en,BUFR_Unit,BUFR_Scale,BUFR_ReferenceValue,BUFR_DataWidth_Bits,CREX_Unit,CREX_Scale,CREX_DataWidth_Char
048200,Depth of the duck pond,m,2,0,10,m,2,4
"""


def _short_synop(form, station, temperature, name):
    block, number = divmod(int(station), 1000)
    values = [block, number, name, 2026, 5, 5, 12, 0, 50.07, 14.42, temperature]
    return encode(Draft(SHORT_SYNOP, [values], form=form, centre=89, subcategory=2, time=reports.NOON))


def synop_bufr(station=99001, temperature=288.15, name="EXAMPLE"):
    """One bare message with one subset: station, name, time, position and air temperature."""
    return _short_synop("BUFR", station, temperature, name)


def synop_crex(station=99001, temperature=288.15, name="EXAMPLE"):
    return _short_synop("CREX", station, temperature, name)


def kula01():
    """The whole bulletin, with its heading."""
    return bulletin("KULA01 CWAO 051800", encode(ozone.sounding()))


def satellite_bufr(subsets=100, seed=0):
    return encode(reports.satellite(subsets, seed))


def write_local_table(folder):
    Path(folder).mkdir(parents=True, exist_ok=True)
    (Path(folder) / "BUFRCREX_TableB_en_48.csv").write_text(LOCAL_TABLE)
    return folder


def local_bufr(depth=1.25):
    """It decodes only with the table that `write_local_table` writes."""
    with TemporaryDirectory() as folder:
        tables = Tables(write_local_table(Path(folder)))
        draft = Draft(
            ["301001", "048200"], [[99, 1, depth]], centre=89, local_table_version=7, time=reports.NOON
        )
        return encode(draft, tables)
