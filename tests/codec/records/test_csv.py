import csv
import io

import pytest

from codec._records import Origin, Selection
from codec._records.csv import HEADER
from codec._records.csv import lines as csv_rows
from ingestd.gts.heading import Heading
from tests.codec.records.making import NOON, message


def rows(decoded, selection=None):
    text = HEADER + b"".join(csv_rows(decoded, Origin(Heading("ISMD01", "OKPR", "051200")), selection))
    return list(csv.DictReader(io.StringIO(text.decode(), newline=""), strict=True))


def test_a_row_for_each_observation():
    where = "301001 301021 007032 002001", [3, 75, -50.5, -14.0, 2.0, 1]
    report = message(where, NOON, ("012103 010061 222000 101001 031031 033007", [None, -120, 0, 70]))
    assert rows(report) == [
        {
            "id": f"{report.digest}-0",
            "heading": "ISMD01 OKPR 051200",
            "station": "03075",
            "wigos_id": "",
            "latitude": "-50.5",
            "longitude": "-14.0",
            "pressure": "",
            "height": "",
            "time": "2026-05-05T12:00:00Z",
            "period_start": "2026-05-05T09:00:00Z",
            "descriptor": "010061",
            "name": "pressure_change_3_hour",
            "value": "-120",
            "unit": "Pa",
            "meaning": "",
            "qualifiers": f"{report.element('007032').name}=2.0; type_of_station=1",
            "attributes": "per_cent_confidence=70",
        }
    ]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-1+A1", "'-1+A1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=1", "' =1"),
        ('a,"b"\r\nc', 'a,"b"  c'),
    ],
)
def test_text_stays_text(text, cell):
    [row] = rows(message(("001011 020019", [text, text])))
    assert row["value"] == cell
    assert row["station"].replace("' ", "'") == cell.replace("' ", "'")


def test_rows_can_be_selected():
    report = message(("001011 012101 020011", ["SHIP", 280.0, 8]))
    assert [row["meaning"] for row in rows(report, Selection(frozenset({"cloud_amount"})))] == ["8 oktas"]
    assert rows(report, Selection(stations=frozenset({"OTHER"}))) == []
