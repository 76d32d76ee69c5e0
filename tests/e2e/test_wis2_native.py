"""The real daemon takes native WIS2 data, which has no heading, from two brokers and a cache on loopback."""

import gzip
import json
import random
from importlib.resources import files

import jsonschema
import pytest

from ingestd.gts.framer import read_payload
from tests.support.messages import synop_bufr
from tests.support.websockets import WebSocketMosquitto
from tests.support.wis2 import TOPIC, notification

RECOMMENDED = "origin/a/wis2/yy-other/data/recommended/weather/surface-based-observations/synop"
NO_BULLETINS = [
    b'<?xml version="1.0"?>\n<alert><description>\nWWUS81 KBOX 240600\nGALE\n</description></alert>\n',
    b"station,level\r\nx1,2.5\r\n",
    b"CDF\x01" + bytes(28) + synop_bufr(),
    gzip.compress(b"station,level\nx2,3.5\n"),
    b"\x01" + random.Random(1).randbytes(200_000),
]


@pytest.fixture
def start(daemon, broker):
    """Starts a daemon with a WIS2 source and the destination `hub`. `more` follows the source's keys."""

    def started(more="", url=broker.url, sources=1):
        ingestd = daemon(f"""
            [destinations.hub]
            type = "mqtt"
            url = "{broker.url}"
            [sources.gb]
            type = "wis2"
            url = "{url}"
            topics = ["+/a/wis2/#"]
            allow = ["127.0.0.1"]
            {more}
        """)
        ingestd.wait_for_metric("ingestd_source_up", sources)
        return ingestd

    return started


@pytest.mark.slow
def test_identity_chooses_the_route_and_outlasts_quarantine_restart_and_resend(
    start, broker, cache, tmp_path
):
    (tmp_path / "token").write_text("abc\n")
    routes = """
        [[routes]]
        to = "hub"
        wis2_topic = "+/a/wis2/+/data/core/#"
        topic = "out/{centre_id}/{category}"
        [[routes]]
        to = "hub"
        wis2_topic = "+/a/wis2/+/data/recommended/#"
        topic = "out/licensed/{wis2_topic}"
        send = "named"
    """
    ingestd, core, restricted = start(routes), synop_bufr(99001), synop_bufr(99002)
    cache.authorization = "Bearer abc"
    with broker.subscribe("out/#") as consumer:
        broker.publish(
            TOPIC, notification(core, inline=True, data_id="é/1", metadata_id="urn:wmo:md:xx-test:a")
        )
        broker.publish(RECOMMENDED, notification(restricted, cache.offer(restricted), data_id="2"))
        ingestd.wait_for_metric("ingestd_quarantined_total", 1, reason="download")
        ingestd.stop()
        logins = f'logins = {{ "127.0.0.1" = {{ token_file = "{tmp_path}/token" }} }}'
        ingestd.config_file.write_text(ingestd.config_file.read_text().replace(routes, logins + routes))
        ingestd.start()
        assert ingestd.command("quarantine", "retry", "--all").returncode == 0
        consumer.wait_for(2)
        assert ingestd.command("resend", "--to", "hub", "--since", "1h").returncode == 0
        messages = consumer.wait_for(4)
    usual = {"pubtime": "2026-03-21T18:10:03Z", "update": False}
    one = {"topic": TOPIC, "centre_id": "xx-test", "data_id": "é/1", "metadata_id": "urn:wmo:md:xx-test:a"}
    two = {"topic": RECOMMENDED, "centre_id": "yy-other", "data_id": "2", "metadata_id": None}
    assert [(each.topic, json.loads(each.payload)["wis2"]) for each in messages] == 2 * [
        ("out/xx-test/0", one | usual),
        (f"out/licensed/{RECOMMENDED}", two | usual),
    ]
    for message, layout in zip(messages, ("flat", "named"), strict=False):
        schema = json.loads((files("codec._records") / "schemas" / f"{layout}.json").read_text())
        jsonschema.validate(json.loads(message.payload), schema)


def test_updates_reach_the_consumer_and_the_gts_as_corrections(start, broker, cache):
    ingestd = start("""
        [destinations]
        gts = { type = "directory", path = "gts", max_age = 0 }
        bare = { type = "directory", path = "bare", max_age = 0 }
        [[routes]]
        to = "hub"
        [[routes]]
        to = "gts"
        send = "raw"
        heading = "ISMD01 XXXX"
        [[routes]]
        to = "bare"
        send = "raw"
    """)
    versions = [synop_bufr(temperature=kelvin) for kelvin in (280, 290, 280)]
    with broker.subscribe("gts/#") as consumer:
        for number, data in enumerate(versions):
            keys = {"rel": "update" if number else "canonical", "pubtime": f"2026-03-21T18:1{number}:00Z"}
            broker.publish(TOPIC, notification(data, cache.offer(data), data_id="x", **keys))
            ingestd.wait_for_metric("ingestd_deliveries_total", 3 * (number + 1))
        records = [json.loads(each.payload) for each in consumer.wait_for(3)]
    assert [(each["values"][-1], each["wis2"]["update"]) for each in records] == [
        (280, False),
        (290, True),
        (280, True),
    ]

    def written(folder):
        data = b"".join(each.read_bytes() for each in sorted((ingestd.folder / folder).glob("*.b")))
        return [(str(each.heading), each.body) for each in read_payload(data)]

    headings = [f"ISMD01 XXXX 051200{bbb}" for bbb in ("", " CCA", " CCB")]
    assert written("gts") == list(zip(headings, versions, strict=True))
    assert written("bare") == [("None", each) for each in versions]
    assert [each["destination"] for each in ingestd.events() if "cannot read" in each["event"]] == ["bare"]


def test_two_brokers_share_a_history_and_data_that_is_no_bulletin_goes_out_once(
    start, broker, cache, tmp_path, port
):
    with WebSocketMosquitto(tmp_path, port) as second, broker.subscribe("gts/#") as consumer:
        ingestd = start(
            f"""
            [sources.second]
            type = "wis2"
            url = "ws://127.0.0.1:{port}/mqtt"
            topics = ["cache/#"]
            allow = ["127.0.0.1"]
            """,
            sources=2,
        )
        for each in (broker, second):
            each.publish(TOPIC, *(notification(data, cache.offer(data)) for data in NO_BULLETINS))
        ingestd.wait_for_metric("ingestd_duplicates_total", len(NO_BULLETINS))
        assert ingestd.metric("ingestd_quarantined_total") == 0
        messages = consumer.wait_for(len(NO_BULLETINS))
    assert sorted(consumer.payloads) == sorted(NO_BULLETINS)
    assert {each.topic for each in messages} == {"gts/raw/_/_/_/_/_/_"}
    assert len(cache.requests) == len(NO_BULLETINS)


def test_a_later_copy_still_serves_a_route_that_the_first_did_not(start, broker):
    ingestd = start("""
        [[routes]]
        to = "hub"
        topic = "out/all"
        [[routes]]
        to = "hub"
        wis2_topic = "cache/#"
        topic = "out/cached"
    """)
    copy = notification(synop_bufr(), inline=True)
    with broker.subscribe("out/#") as consumer:
        for topic in (TOPIC.replace("cache", "origin"), TOPIC, TOPIC):
            broker.publish(topic, copy)
        ingestd.wait_for_metric("ingestd_duplicates_total", 1)
        assert [each.topic for each in consumer.wait_for(2)] == ["out/all", "out/cached"]


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_daemon_behind_a_front_takes_its_files_and_in_mqtt_5_the_identity(start, broker, cache, protocol):
    """One daemon plays both: its second source reads what its first has published raw."""
    start(
        f"""
        [sources.behind]
        type = "mqtt"
        url = "{broker.url}"
        protocol = "{protocol}"
        topics = ["gts/raw/#"]
        [[routes]]
        source = "gb"
        to = "hub"
        send = "raw"
        [[routes]]
        source = "behind"
        to = "hub"
        topic = "out/{{centre_id}}"
        """,
        sources=2,
    )
    versions = [synop_bufr(temperature=kelvin) for kelvin in (280, 290, 280)]
    with broker.subscribe("out/#") as consumer:
        broker.publish(TOPIC, *(notification(data, cache.offer(data)) for data in NO_BULLETINS))
        files_taken = consumer.wait_for(len(NO_BULLETINS))
        assert sorted(consumer.payloads) == sorted(NO_BULLETINS)
        assert {each.topic for each in files_taken} == {"out/xx-test" if protocol == "5" else "out/_"}
    if protocol == "5":
        with broker.subscribe("out/#") as consumer:
            for number, data in enumerate(versions):
                keys = {"rel": "update" if number else "canonical", "pubtime": f"2026-03-21T18:1{number}:00Z"}
                broker.publish(TOPIC, notification(data, "link", inline=True, data_id="x", **keys))
            records = [json.loads(each.payload) for each in consumer.wait_for(3)]
        assert [each["values"][-1] for each in records] == [280, 290, 280]
        assert [each["wis2"]["update"] for each in records] == [False, True, True]
