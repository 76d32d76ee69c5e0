"""Observations against pdbufr, which reads with ecCodes and applies coordinates in its own way."""

import json
import re

import pytest

import codec
from codec._records import Origin, View, records

pdbufr = pytest.importorskip("pdbufr", reason="pdbufr is not installed (pip install '.[test]')")

SYNOP = [
    "pdbufr/obs_3day.bufr",
    "pdbufr/syn_new.bufr",
    "pdbufr/synop_multi_subset_uncompressed.bufr",
    "pybufrkit/IS[MN]D*",
    "pybufrkit/bssh_17*",
    "pybufrkit/syno_[134].bufr",
    "pyWWA/ISA[BEI]*",
    "pyWWA/ISM[DI]*",
    "pyWWA/ISN*",
    "wis2box/A_IS[IM]*",
    "wreport/gts-synop-*",
    "wreport/synop-[cegs]*",
]
TEMP = [
    "pdbufr/temp_*",
    "pybufrkit/IUS*",
    "pybufrkit/btem_109.bufr",
    "pybufrkit/temp_*",
    "wreport/temp-gts[23].bufr",
    "wreport/test-temp1.bufr",
]
SURFACE_KEYS = {
    "nonCoordinatePressure": {"010004"},
    "pressureReducedToMeanSeaLevel": {"010051"},
    "airTemperature": {"012001", "012101"},
    "airTemperatureAt2M": {"012004", "012104"},
    "windDirection": {"011001"},
    "windDirectionAt10M": {"011011"},
    "windSpeed": {"011002"},
    "windSpeedAt10M": {"011012"},
}
LEVEL_KEYS = {key: SURFACE_KEYS[key] for key in ("airTemperature", "windDirection", "windSpeed")}


WMO_NUMBER = re.compile(r"(?!00000)\d{5}")
ECCODES_MISSING = 2147483647


def is_missing(value):
    return value is None or value != value or value == ECCODES_MISSING


def theirs(path, keys, level=()):
    found = set()
    for key in keys:
        frame = pdbufr.read_bufr(path, columns=("WMO_station_id", "data_datetime", *level, key))
        for row in frame.to_dict("records"):
            if not any(map(is_missing, row.values())):
                report = f"{int(row['WMO_station_id']):05d}", f"{row['data_datetime']:%Y-%m-%dT%H:%M}"
                found.add((*report, key, *(round(row[each], 3) for each in (*level, key))))
    return found


def ours(path, keys, level=()):
    """Each observation as `theirs` has it, and whether its element comes again in its subset."""
    key_of = {descriptor: key for key, descriptors in keys.items() for descriptor in descriptors}
    for message in codec.read(path):
        for record in map(json.loads, records(message, Origin(), View("observations"))):
            descriptors = message.subsets[record["subset"]].descriptors
            repeated = {descriptor for descriptor in key_of if descriptors.count(descriptor) > 1}
            for each in (feature["properties"] for feature in record["features"]):
                numbers = [each[name] for name in (*level, "value")]
                key = key_of.get(each["descriptor"])
                if key and WMO_NUMBER.fullmatch(each["station"] or "") and None not in numbers:
                    time = record["time"] if level else each["time"]  # pdbufr gives a level the launch's.
                    row = each["station"], time[:16], key, *(round(number, 3) for number in numbers)
                    yield row, each["descriptor"] in repeated


@pytest.mark.parametrize("pattern", SYNOP)
def test_synop(corpus, pattern):
    """Where an element comes again, as among the statistics of 307096, pdbufr may keep only the last."""
    compared = 0
    for path in sorted((corpus / "input").glob(pattern)):
        expected, found = theirs(path, SURFACE_KEYS), list(ours(path, SURFACE_KEYS))
        assert expected <= {row for row, _ in found}, path.name
        assert expected >= {row for row, is_repeated in found if not is_repeated}, path.name
        compared += len(expected)
    assert compared


@pytest.mark.parametrize("pattern", TEMP)
def test_temp(corpus, pattern):
    compared = 0
    for path in sorted((corpus / "input").glob(pattern)):
        expected = theirs(path, LEVEL_KEYS, ["pressure"])
        assert expected == {row for row, _ in ours(path, LEVEL_KEYS, ["pressure"])}, path.name
        compared += len(expected)
    assert compared
