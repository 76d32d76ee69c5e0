"""WIS2 notification messages, by the rules of the standard."""

import json
from base64 import b64decode
from hashlib import sha512
from uuid import UUID

import pytest
from pydantic import ValidationError

from ingestd.gts.bulletin import Bulletin
from ingestd.routing.wis2 import Wis2Settings, make_notification
from tests.support.outbox import HEADING, RECEIVED

KEYS = {"centre_id": "uk-example", "base_url": "https://data.example.org/open data/"}


def notice(body=b"NIL", heading=HEADING, **keys):
    return make_notification(
        Wis2Settings(**KEYS | keys), Bulletin(heading, body, "text"), RECEIVED, "S/M/U/K/01/EGRR"
    )


def test_it_has_what_the_standard_requires():
    topic, payload = notice()
    message, raw = json.loads(payload), b"SMUK01 EGRR 211800\r\r\nNIL"
    properties, [link] = message["properties"], message["links"]
    assert topic == "origin/a/wis2/uk-example/data/core/S/M/U/K/01/EGRR"
    assert UUID(message["id"])
    assert message["conformsTo"] == ["http://wis.wmo.int/spec/wnm/1/conf/core"]
    assert (message["type"], message["geometry"], properties["datetime"]) == ("Feature", None, None)
    assert properties["pubtime"] == "2026-03-21T18:00:00Z"
    assert properties["metadata_id"] == "urn:wmo:md:uk-example:gts"
    assert properties["gts"] == {"ttaaii": "SMUK01", "cccc": "EGRR"}
    assert b64decode(properties["content"]["value"]) == raw
    assert b64decode(properties["integrity"]["value"]) == sha512(raw).digest()
    assert (link["rel"], link["length"]) == ("canonical", len(raw))
    assert link["href"].startswith("https://data.example.org/open%20data/A_SMUK01EGRR211800_C_EGRR_")


def test_a_repeat_is_the_same_and_another_body_is_not():
    assert notice() == notice()
    one, other = (json.loads(notice(body).payload) for body in (b"one", b"other"))
    assert one["id"] != other["id"]
    assert one["properties"]["data_id"] != other["properties"]["data_id"]


@pytest.mark.parametrize(
    ("size", "policy", "inline"), [(3069, "core", True), (3070, "core", False), (1, "recommended", False)]
)
def test_only_small_core_data_is_inline(size, policy, inline):
    properties = json.loads(notice(bytes(size), None, policy=policy).payload)["properties"]
    assert ("content" in properties) == inline


def test_the_longest_settings_keep_it_within_8192_bytes():
    longest = {
        "centre_id": "a-" + "b" * 98,
        "base_url": "https://a/" + "b" * 990,
        "topic": "a/" + "b" * 298,
        "metadata_id": "a" * 300,
    }
    payload = notice(bytes(3069 - 21), **longest).payload
    assert len(json.loads(payload)["properties"]["content"]["value"]) < 4096
    assert len(payload) <= 8192


@pytest.mark.parametrize(
    "keys",
    [
        {"base_url": "https://me:secret@host/"},
        {"base_url": "/srv/gts"},
        {"topic": "a/#"},
        {"centre_id": "UK"},
    ],
)
def test_settings_that_would_make_a_bad_notice_are_refused(keys):
    with pytest.raises(ValidationError) as caught:
        Wis2Settings(**KEYS | keys)
    assert "secret" not in str(caught.value)
