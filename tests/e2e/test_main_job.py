"""Bulletins in by file and socket, records out on MQTT."""

import json

import paho.mqtt.client as paho

from tests.support import traffic
from tests.support.daemon import ingestd
from tests.support.messages import kula01
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.switch import listener, records, send, stations, synops, to_broker, watcher
from tests.support.waiting import free_port


def check_main_job(running, subscriber, port, inbox):
    (inbox / "ozone.crex").write_bytes(kula01())
    (message,) = subscriber.wait_for(1)
    record, printed = json.loads(message.payload), json.loads(ingestd("decode", inbox / "ozone.crex").stdout)
    assert message.topic == "gts/decoded/K/U/L/A/01/CWAO"
    assert (record["station"], len(record["values"])) == ("71917", 346)
    assert record == printed | {"received": record["received"], "source": "inbox"}
    assert record["received"].endswith("Z")

    send(port, kula01().rstrip(), traffic.raw(1), *synops(range(1, 21)))
    arrived = subscriber.wait_for(22)[1:]
    assert [(each.topic, each.payload) for each in arrived if "/raw/" in each.topic] == [
        ("gts/raw/S/M/U/K/01/EGRR", traffic.raw(1))
    ]
    assert stations(arrived) == list(range(1, 21))
    assert {each["source"] for each in records(arrived)} == {"rth"}

    running.wait_for_metric("ingestd_spool_pending", 0)
    counted = ("bulletins_received_total", "subsets_published_total", "duplicates_total", "quarantined_total")
    assert [running.metric(f"ingestd_{name}") for name in counted] == [22, 21, 1, 0]
    assert running.metric("ingestd_latency_seconds_count") == 22


def test_with_mosquitto(daemon, tmp_path):
    port, inbox = free_port(), tmp_path / "inbox"
    inbox.mkdir()
    with Mosquitto(tmp_path) as broker, broker.subscribe("gts/#") as subscriber:
        running = daemon(listener(port) + watcher(inbox) + to_broker(broker))
        check_main_job(running, subscriber, port, inbox)

        (newest,) = json.loads(running.get("/api/bulletins?search=kula")[1])
        opened = json.loads(running.get(f"/api/bulletins/{newest['id']}")[1])
        assert (opened["subsets"], opened["records"][0]["station"]) == (1, "71917")


def test_with_the_embedded_broker(daemon, tmp_path):
    port, inbox = free_port(), tmp_path / "inbox"
    inbox.mkdir()
    running = daemon(listener(port) + watcher(inbox))
    (url,) = [entry["url"] for entry in running.events() if entry["event"] == "embedded broker ready"]
    with Subscriber(int(url.rpartition(":")[2]), "gts/#", protocol=paho.MQTTv311) as subscriber:
        check_main_job(running, subscriber, port, inbox)
