import json
from datetime import datetime, timedelta
from itertools import islice

import pytest

import codec
from codec._records import Origin, View, records
from codec._records.csv import lines as csv_rows
from codec._stream import BodyDecoder
from ingestd.cli.display.message import message_lines
from ingestd.cli.display.values import Palette
from tests.codec.records.making import observations, validator

FOLDERS = ["crex", "framing", "pdbufr", "pybufrkit", "pyWWA", "wis2box", "wreport"]
# Validation takes a thousand times as long as writing, so it gets the start of each file's first record.
ITEMS_VALIDATED = 25


def shortened(record):
    for key in ("descriptors", "values", "links", "data", "features", "replication"):
        if isinstance(record, dict) and key in record:
            record[key] = [
                shortened(each) for each in record[key][: 2 if key == "replication" else ITEMS_VALIDATED]
            ]
    return [shortened(each) for each in record[:ITEMS_VALIDATED]] if isinstance(record, list) else record


def count_values(items):
    """Of a named record: all but replication factors and bitmaps."""
    return sum(
        sum(map(count_values, item["replication"]))
        if "replication" in item
        else (not item["descriptor"].startswith("031")) + count_values(item.get("attributes", ()))
        for item in items
    )


def check_layouts(message, validate):
    first = {}
    for layout in ("flat", "named", "observations"):
        written = records(message, Origin(), View(layout))
        first[layout] = json.loads(next(written))
        assert 1 + sum(1 for _ in written) == message.subset_count
    descriptors = first["flat"]["descriptors"]
    assert count_values(first["named"]["data"]) == sum(not each.startswith("031") for each in descriptors)
    features = first["observations"]["features"]
    rows = islice(csv_rows(message, Origin()), len(features))
    assert [row.split(b",")[0].decode() for row in rows] == [first["flat"]["id"]] * len(features)
    for layout, record in first.items() if validate else ():
        validator(layout).validate(shortened(record))


@pytest.mark.timeout(600)
@pytest.mark.parametrize("folder", FOLDERS)
def test_every_message_goes_through_every_layout_and_show(corpus, folder):
    checked = 0
    for path in sorted((corpus / "input" / folder).iterdir()):
        for number, (_, data, outcome) in enumerate(BodyDecoder().decode(path.read_bytes())):
            lines = list(message_lines(None, data, outcome, (0, 1), Palette()))
            assert lines, path.name
            assert all(line.isprintable() for line in lines), path.name
            if isinstance(outcome, codec.Message) and outcome.subset_count:
                check_layouts(outcome, validate=number == 0)
                checked += 1
    assert checked >= 13


def test_kula01(corpus):
    [sounding] = codec.read(corpus / "input/crex/KULA01_CWAO.crex")
    levels = [each for each in observations(sounding) if each["descriptor"] == "015003"]
    assert (len(levels), levels[-1]["pressure"], levels[-1]["position"]) == (82, 2420, (-85.93, 75.98))
    assert datetime.fromisoformat(levels[-1]["time"]) - sounding.subsets[0].time == timedelta(minutes=115)


def test_tide_gauge(corpus):
    [gauges] = codec.read(corpus / "input/crex/tide-gauge.crex")
    times = [each["time"][11:16] for each in observations(gauges) if each["descriptor"] == "022038"]
    assert times == ["15:00", "14:30", "14:00", "13:30", "13:00", "12:30"]


def test_real_synops_carry_their_periods_and_no_others(corpus):
    hours = {}
    for path in [*(corpus / "input/wis2box").glob("A_IS[IM]*"), corpus / "input/pybufrkit/ISMD01_OKPR.bufr"]:
        for message in codec.read(path):
            for record in map(json.loads, records(message, Origin(), View("observations"))):
                for each in (feature["properties"] for feature in record["features"]):
                    start, end = (
                        each[key] and datetime.fromisoformat(each[key]) for key in ("period_start", "time")
                    )
                    hours.setdefault(each["descriptor"], set()).add(
                        start and (end - start) / timedelta(hours=1)
                    )
    assert 12 in hours["012111"]
    assert hours["013023"] == {24}
    assert hours["012101"] == hours["010004"] == hours["020010"] == {None}
