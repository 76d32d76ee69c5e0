"""ecCodes as an oracle: it reads what we write, and writes what we read."""

import eccodes
import pytest
from hypothesis import HealthCheck, given, settings

import codec
from tests.support import templates
from tools import reports

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
COUNT_KEYS = {
    "031000": "inputShortDelayedDescriptorReplicationFactor",
    "031001": "inputDelayedDescriptorReplicationFactor",
    "031002": "inputExtendedDelayedDescriptorReplicationFactor",
}


def data_keys(handle):
    iterator = eccodes.codes_bufr_keys_iterator_new(handle)
    while eccodes.codes_bufr_keys_iterator_next(iterator):
        key = eccodes.codes_bufr_keys_iterator_get_name(iterator)
        if key.startswith("#") and "->" not in key:
            yield key
    eccodes.codes_bufr_keys_iterator_delete(iterator)


def by_key(message):
    """Our values as ecCodes has them: a key for each column if compressed, else for each value."""
    rows = [list(zip(subset.descriptors, subset.values, strict=True)) for subset in message.subsets]
    if message.compressed:
        return [(pairs[0][0], [value for _, value in pairs]) for pairs in zip(*rows, strict=True)]
    return [(descriptor, [value]) for row in rows for descriptor, value in row]


def read_column(handle, key, length):
    if eccodes.codes_get_native_type(handle, key) is str:
        size = eccodes.codes_get_size(handle, key)
        texts = eccodes.codes_get_string_array(handle, key) if size > 1 else [eccodes.codes_get(handle, key)]
        column = [text.rstrip() if text.isascii() and text.strip() else None for text in texts]
    else:
        numbers = eccodes.codes_get_double_array(handle, key).tolist()
        column = [None if number == eccodes.CODES_MISSING_DOUBLE else number for number in numbers]
    return column * length if len(column) == 1 else column


def write_column(handle, key, column):
    if eccodes.codes_get_native_type(handle, key) is not str:
        numbers = [eccodes.CODES_MISSING_DOUBLE if value is None else float(value) for value in column]
        eccodes.codes_set_double_array(handle, key, numbers)
    elif len(column) > 1:
        eccodes.codes_set_string_array(handle, key, column)
    else:
        eccodes.codes_set(handle, key, column[0])


def nearly(value):
    return pytest.approx(value, rel=1e-13, abs=0) if isinstance(value, int | float) else value


def assert_read_alike(data):
    ours = by_key(codec.decode(data))
    handle = eccodes.codes_new_from_message(data)
    try:
        eccodes.codes_set(handle, "unpack", 1)
        for key, (descriptor, column) in zip(data_keys(handle), ours, strict=True):
            assert eccodes.codes_get(handle, f"{key}->code", str) == descriptor
            assert read_column(handle, key, len(column)) == list(map(nearly, column))
    finally:
        eccodes.codes_release(handle)


def written_by_eccodes(draft, columns):
    handle = eccodes.codes_bufr_new_from_samples(f"BUFR{draft.edition}")
    try:
        eccodes.codes_set(handle, "masterTablesVersionNumber", draft.table_version)
        eccodes.codes_set(handle, "numberOfSubsets", len(draft.subsets))
        eccodes.codes_set(handle, "compressedData", int(draft.compressed))
        for factor, key in COUNT_KEYS.items():
            if counts := [column[0] for descriptor, column in columns if descriptor == factor]:
                eccodes.codes_set_array(handle, key, counts)
        eccodes.codes_set_array(handle, "unexpandedDescriptors", list(map(int, draft.descriptors)))
        for key, (descriptor, column) in zip(list(data_keys(handle)), columns, strict=True):
            if descriptor not in COUNT_KEYS and column.count(None) < len(column):
                write_column(handle, key, column)
        eccodes.codes_set(handle, "pack", 1)
        return eccodes.codes_get_message(handle)
    finally:
        eccodes.codes_release(handle)


@settings(seeded, max_examples=150)
@given(templates.drafts(templates.widely_read))
def test_eccodes_reads_what_we_write(draft):
    assert_read_alike(codec.encode(draft))


@pytest.mark.parametrize(
    "draft", [reports.synop([99001, 99002]), reports.temp(99001, 9), reports.aircraft(), reports.satellite(9)]
)
def test_eccodes_reads_our_samples(draft):
    assert_read_alike(codec.encode(draft))


@settings(seeded, max_examples=150)
@given(templates.drafts(templates.widely_read))
def test_we_read_what_eccodes_writes(draft):
    columns = by_key(codec.decode(codec.encode(draft)))
    # Its Python interface has no way to leave out some of a column's texts.
    columns = [
        (descriptor, [value or "X" for value in column] if str in map(type, column) else column)
        for descriptor, column in columns
    ]
    assert by_key(codec.decode(written_by_eccodes(draft, columns))) == columns


TARGETS = ["012101", "010004"], [288.15, 100000]
OPERATORS = {
    "203": ("203012 007001 203255 007001", [-1500], {"#1#heightOfStation": -1500}),
    "204": ("204003 031021 012101 204000", [7, 5, 288.15], {"#1#airTemperature->associatedField": 5}),
    "205": ("205002 012101", ["ok", 288.15], {"#1#text": "ok", "#1#airTemperature": 288.15}),
    "206": ("206009 063250 012101", [300, 288.15], {"#1#airTemperature": 288.15}),
    "222": ("222000 101002 031031 033007", [1, 0, 70], {"#1#nonCoordinatePressure->percentConfidence": 70}),
    "223": ("223000 101002 031031 223255", [0, 1, 290.5], {"#1#airTemperature->substitutedValue": 290.5}),
    "224 and reuse": (
        "222000 236000 101002 031031 033007 224000 237000 008023 224255",
        [0, 1, 70, 10, 1.25],
        {"#1#airTemperature->firstOrderStatisticalValue": 1.25},
    ),
    "225": (
        "225000 236000 101002 031031 008024 225255",
        [0, 1, 2, -1.5],
        {"#1#airTemperature->differenceStatisticalValue": -1.5},
    ),
}


@pytest.mark.parametrize(
    ("name", "compressed"),
    [(name, c) for name in OPERATORS for c in (False, True) if (name, c) != ("203", True)],
)
def test_eccodes_reads_the_other_operators(name, compressed):
    descriptors, values, expected = OPERATORS[name]
    before = TARGETS if descriptors.startswith("22") else ([], [])
    draft = codec.Draft([*before[0], *descriptors.split()], [[*before[1], *values]], compressed=compressed)
    draft.references = [[-1600]]
    handle = eccodes.codes_new_from_message(codec.encode(draft))
    try:
        eccodes.codes_set(handle, "unpack", 1)
        assert {key: eccodes.codes_get(handle, key) for key in expected} == {
            key: nearly(value) for key, value in expected.items()
        }
    finally:
        eccodes.codes_release(handle)
