import json

import pytest

import codec
from codec._records import Origin, View, render_payloads


def outcome(path):
    errors = []
    return list(codec.read(path, on_error=errors.append)), errors


def contents(message):
    return [(subset.descriptors, subset.values, subset.links) for subset in message.subsets]


@pytest.mark.timeout(900)
@pytest.mark.parametrize("folder", ["crex", "pdbufr", "pybufrkit", "pyWWA", "wis2box", "wreport"])
def test_decode_encode_decode_gives_the_same_values(corpus, folder):
    checked = 0
    for path in sorted((corpus / "input" / folder).iterdir()):
        for message in outcome(path)[0]:
            if path.name != "prepbufr.bufr" or message.category == 11:  # The rest need its own tables.
                assert contents(codec.decode(codec.encode(message))) == contents(message), path.name
                checked += 1
    assert checked >= 13


def test_ncep_tables_decode_the_messages_that_follow(corpus):
    messages, errors = outcome(corpus / "input/pybufrkit/prepbufr.bufr")
    reports = [message for message in messages if message.category != 11]
    assert errors == []
    assert reports
    assert all(message.subset_count and not message.warnings for message in reports)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ed4", "001212 .* centre 98, .* local version 102"),
        ("gen-generic", "007192 .* centre 200, .* local version 0"),
        ("ed2radar", "321193 .* centre 65535, .* local version 4"),
    ],
)
def test_unknown_local_descriptors_are_named(corpus, name, words):
    with pytest.raises(codec.DecodeError, match=words):
        list(codec.read(corpus / f"input/wreport/{name}.bufr"))


@pytest.mark.parametrize(
    "pattern",
    [
        "wreport/C06006.*",
        "wreport/C05060.*",
        "wreport/temp-gts1.*",
        "wreport/truncated-uni*",
        "wis2box/A_IOBH03*",
    ],
)
def test_odd_files_give_valid_json(corpus, pattern):
    messages = [message for path in (corpus / "input").glob(pattern) for message in codec.read(path)]
    assert messages
    for message in messages:
        records = [json.loads(line.decode()) for line in render_payloads(message, Origin(), View())[0]]
        assert [record["values"] for record in records] == [subset.values for subset in message.subsets]


def test_good_messages_decode_beside_bad_ones(corpus):
    path = corpus / "input/pyWWA/ISMA01_FNLU.bufr"
    messages, errors = outcome(path)
    assert len(messages) + len(errors) == path.read_bytes().count(b"BUFR")
    assert [error.cause for error in errors].count("damaged") == 1
    assert all(error.cause == "damaged" or error.descriptor == "004197" for error in errors)
