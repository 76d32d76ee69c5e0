"""A cycle from the spool of a running daemon."""

import csv
import io
import json
from datetime import UTC, datetime

import pytest

import codec
from tests.support.messages import bulletin
from tests.support.reports import bufr, columns, station
from tests.support.switch import headed, listener, route, send, table, to_broker, to_folder
from tests.support.waiting import free_port
from tests.support.wis2 import TOPIC, notification
from tools import reports

CYCLE = "--cycle", "2026-05-05T12"


def land(number, temperature):
    return bufr([*station(number), ("012101", temperature)])


def rows_of(done):
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_a_cycle_is_settled_while_the_broker_is_down(daemon):
    port = free_port()
    running = daemon(
        listener(port) + table("[destinations.broker]", type="mqtt", url=f"mqtt://127.0.0.1:{free_port()}")
    )
    send(
        port,
        headed("ISMD01 DEMO 051200 CCA", land(11001, 281)),
        headed("ISMD01 DEMO 051200", land(11001, 280)),
        headed("ISMD02 DEMO 051200", land(11002, 282)),
        headed("ISXD02 DEMO 051200", bufr([*station(11002), ("013021", 4)])),
        headed("ISMD03 DEMO 051200", land(11003, 283)),
        headed("ISMD33 OTHR 051200", land(11003, 283)),
    )
    running.wait_for_metric("ingestd_spool_pending", 6)
    cut_off = "--cut-off", datetime.now(UTC).isoformat()
    first = running.command("extract", *CYCLE, *cut_off)
    assert columns(rows_of(first), "platform", "value") == [
        ("11001", "281.0"),
        ("11002", "4.0"),
        ("11002", "282.0"),
        ("11003", "283.0"),
    ]
    assert "land: 3 reports taken, 1 merged, 1 replaced, 1 repeated\n" in first.stderr

    send(
        port,
        headed("ISMD01 DEMO 051200 CCB", land(11001, 289)),
        headed("ISMD04 DEMO 051200", land(11004, 284)),
    )
    running.wait_for_metric("ingestd_spool_pending", 8)
    assert {"289.0", "284.0"} <= set(columns(rows_of(running.command("extract", *CYCLE)), "value"))
    running.kill()
    again = running.command("extract", *CYCLE, *cut_off)
    assert again.stdout == first.stdout
    assert "2 after the cut-off" in again.stderr


@pytest.mark.slow
def test_it_sees_what_no_route_asks_for_and_each_long_bulletin_once(daemon, tmp_path):
    port, segmented = free_port(), land(11001, 281)
    (tmp_path / "archive").mkdir()
    routes = route(to="archive", match="ISMD09*", send="flat")
    running = daemon(listener(port) + to_folder(tmp_path / "archive") + routes)
    long = b"".join(codec.encode(reports.temp(number, levels=900)) for number in (99001, 99002, 99003))
    send(
        port,
        headed("ISMD01 DEMO 051200 PZB", segmented[30:]),
        headed("ISMD01 DEMO 051200 PAA", segmented[:30]),
        bulletin("SMCZ01 DEMO 051200", b"AAXX 05121\r\r\n11002 42960 00000 10150="),
        headed("ISMD09 DEMO 051200", long),
    )
    running.wait_for_metric("ingestd_bulletins_received_total", 4)
    done = running.command("extract", *CYCLE, "--variable", "air_temperature")
    assert columns(rows_of(done)[:2], "platform", "value") == [("11001", "281.0"), ("11002", "288.15")]
    assert done.stderr.endswith("land: 2 reports taken\nsounding: 3 reports taken\n")


@pytest.mark.slow
def test_a_wis2_update_replaces_what_was_published_before_it_and_routes_send_variables(daemon, broker, cache):
    source = table(
        "[sources.wis2]", type="wis2", url=broker.url, topics=["cache/a/wis2/#"], allow=["127.0.0.1"]
    )
    running = daemon(source + to_broker(broker) + route(to="broker", send="variables"))
    running.wait_for_metric("ingestd_source_up", 1)
    update, original = (
        bufr([*station(), ("012101", 281), ("012103", dew_point)]) for dew_point in (None, 270)
    )
    with broker.subscribe("gts/#") as subscriber:
        broker.publish(
            TOPIC, notification(update, cache.offer(update), rel="update", pubtime="2026-05-05T12:30:00Z")
        )
        subscriber.wait_for(1)
        broker.publish(TOPIC, notification(original, cache.offer(original), pubtime="2026-05-05T12:10:00Z"))
        sent = [json.loads(each.payload) for each in subscriber.wait_for(2)]
    assert [columns(record["rows"], "value") for record in sent] == [[281], [281, 270]]
    assert columns(rows_of(running.command("extract", *CYCLE)), "value") == ["281.0"]
