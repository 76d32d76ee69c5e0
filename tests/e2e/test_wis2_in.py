"""The real daemon follows WIS2 notifications from Mosquitto to a cache on loopback."""

import json

import pytest

from tests.support.messages import synop_bufr
from tests.support.wis2 import GATEWAY_TOPIC, TOPIC, Cache, notification


@pytest.fixture
def ingestd(daemon, broker):
    started = daemon(f"""
        [sources.wis2]
        type = "wis2"
        url = "{broker.url}"
        topics = ["cache/a/wis2/#"]
        allow = ["127.0.0.1"]
        [destinations.hub]
        type = "mqtt"
        url = "{broker.url}"
    """)
    started.wait_for_metric("ingestd_source_up", 1)
    return started


def stations_by_topic(subscriber):
    return {message.topic: json.loads(message.payload)["station"] for message in subscriber.messages}


def test_data_is_decoded_once_and_a_forbidden_link_waits_in_quarantine(ingestd, broker, cache):
    linked, inline, elsewhere = (synop_bufr(station=number) for number in (99001, 99002, 99003))
    with broker.subscribe("gts/#") as subscriber, Cache("127.0.0.2") as forbidden:
        broker.publish(TOPIC, notification(elsewhere, cache.offer(forbidden.offer(elsewhere))))
        broker.publish(GATEWAY_TOPIC, *(notification(linked, cache.offer(linked)) for _ in range(2)))
        broker.publish(TOPIC, notification(inline, inline=True, gts={"ttaaii": "ISND02", "cccc": "LLBD"}))
        ingestd.wait_for_metric("ingestd_duplicates_total", 1)
        ingestd.wait_for_metric("ingestd_quarantined_total", 1, reason="download")
        assert (len(cache.requests), forbidden.requests) == (2, [])
        ingestd.config_file.write_text(
            ingestd.config_file.read_text().replace('["127.0.0.1"]', '["127.0.0.0/8"]')
        )
        assert ingestd.reload()
        assert ingestd.command("quarantine", "retry", "--all").returncode == 0
        subscriber.wait_for(3)
    assert stations_by_topic(subscriber) == {
        "gts/decoded/I/S/M/D/01/OKPR": "99001",
        "gts/decoded/I/S/N/D/02/LLBD": "99002",
        "gts/decoded/I/S/_/_/_/_": "99003",
    }


def test_a_kill_during_the_download_loses_nothing_though_the_broker_forgets(ingestd, broker, cache):
    cache.answering.clear()
    broker.publish(GATEWAY_TOPIC, notification(synop_bufr(), cache.offer(synop_bufr())))
    ingestd.wait_until(lambda: cache.requests, "the download to start")
    ingestd.kill()
    broker.restart()
    cache.answering.set()
    with broker.subscribe("gts/#") as subscriber:
        ingestd.start()
        subscriber.wait_for(1)
    assert stations_by_topic(subscriber) == {"gts/decoded/I/S/M/D/01/OKPR": "99001"}
