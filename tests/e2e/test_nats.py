"""Whole daemons on NATS, with the configurations that are shipped for it."""

import asyncio
import json
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from ingestd.config import config_warnings, load_config
from tests.support.messages import synop_bufr
from tests.support.nats import running_server  # noqa: F401
from tests.support.programs import program, run
from tests.support.traffic import frame, frames, send
from tests.support.waiting import free_port, wait_until
from tools.soak import cluster
from tools.soak.traffic import Mark

REPLAY = cluster.CONFIG.parents[1] / "examples" / "replay.py"


def shipped(name, server, port=0):
    text = cluster.shipped(name, [server.url])
    return text.replace("replicas = 3", "").replace(":4100", f":{port}")


def reports(stations):
    return b"".join(frame(b"ISMD%02d OKPR 211800\r\r\n" % (n % 50) + synop_bufr(station=n)) for n in stations)


def stations_in(lines):
    return sorted(int(json.loads(line)["station"]) for line in lines)


def replay(server, stream, since):
    command = [sys.executable, REPLAY, server.url, stream, since.isoformat()]
    return subprocess.run(command, capture_output=True, check=True, timeout=60).stdout.splitlines()


def test_the_shipped_files_are_sound():
    for name in ("hot-pair", "front", "decoder"):
        config = load_config(cluster.CONFIG / f"{name}.toml")
        assert config_warnings(config, config.load_tables()) == []
    for number in (1, 2, 3):
        code, output = run(
            program("nats-server", "nats-server"), "-t", "-c", cluster.CONFIG / f"server-{number}.conf"
        )
        assert code == 0, output


@pytest.mark.slow
def test_a_hot_pair_stores_each_record_once_a_resend_gets_through_and_a_consumer_replays(daemon, server):
    ports, early, late = (free_port(), free_port()), range(10_000, 10_060), range(10_060, 10_100)
    pair = [daemon(shipped("hot-pair.toml", server, port), name=f"d{port}", wait=False) for port in ports]
    for one, port in zip(pair, ports, strict=True):
        one.wait_until_ready()
        send(port, reports(early) + frames(1))
    for one in pair:
        one.wait_for_metric("ingestd_deliveries_total", 61)
    assert server.stored("GTS") == 61

    away_since = datetime.now(UTC)
    pair[0].kill()
    send(ports[1], reports(late))
    pair[1].wait_for_metric("ingestd_deliveries_total", 101)
    assert stations_in(replay(server, "GTS", away_since)) == list(late)
    assert replay(server, "GTS", datetime.now(UTC)) == []

    for total in (103, 105):
        resent = pair[1].command("resend", "--heading", "ISMD07*", "--to", "stream")
        assert resent.returncode == 0, resent.stderr
        wait_until(lambda total=total: server.stored("GTS") == total)


@pytest.mark.slow
def test_a_decoder_acknowledges_only_what_is_delivered_and_its_partitions_are_watched(daemon, server, port):
    front = daemon(shipped("front.toml", server, port), name="front")
    before = datetime.now(UTC)
    send(port, reports(stations := range(10_000, 10_100)))
    front.wait_for_metric("ingestd_deliveries_total", 100)
    after = datetime.now(UTC)
    config = shipped("decoder.toml", server).replace('"1/2"', '"1/1"')
    stuck = daemon(config.replace('"GTS_DECODED"', '"GTS_DECODED"\nreplicas = 3'), name="stuck")
    stuck.wait_for_metric("ingestd_spool_pending", 100)
    assert stuck.metric("ingestd_partition_readers", stream="GTS_RAW") == 16
    stuck.kill()
    assert sum(server.consumer(n, "GTS_RAW")["num_ack_pending"] for n in range(16)) == 100
    front.wait_for_metric("ingestd_partition_backlog", 100, stream="GTS_RAW", group="decoders")

    daemon(config, name="successor")
    wait_until(lambda: not any(server.consumer(n, "GTS_RAW")["num_ack_pending"] for n in range(16)))
    payloads = asyncio.run(server.payloads("GTS_DECODED"))
    assert stations_in(payloads) == list(stations)
    received = {datetime.fromisoformat(json.loads(each)["received"]) for each in payloads}
    assert before.replace(microsecond=0) <= min(received) <= max(received) <= after


@pytest.mark.slow
def test_a_decoder_with_the_default_routes_may_start_first_and_is_not_held_up_by_text(daemon, server, port):
    keys = f'type = "nats"\nurl = "{server.url}"\nstream = '
    decoder = daemon(f'[sources.share]\n{keys}"GTS_RAW"\n[destinations.out]\n{keys}"GTS"\n', name="decoder")
    decoder.wait_for_metric("ingestd_destination_up", 1)
    daemon(shipped("front.toml", server, port), name="front")
    send(port, frames(1, 2, 3) + reports([10_000]))
    decoder.wait_for_metric("ingestd_deliveries_total", 4)
    assert (server.stored("GTS_RAW"), server.stored("GTS")) == (4, 1)


@pytest.mark.slow
def test_a_segment_that_comes_alone_is_acknowledged_once_it_is_quarantined(daemon, server, port):
    front = daemon(shipped("front.toml", server, port), name="front")
    send(port, frame(b"ISMD07 OKPR 211800 PZC\r\r\n" + synop_bufr()[60:]) + reports([10_007]))
    front.wait_for_metric("ingestd_deliveries_total", 2)
    config = shipped("decoder.toml", server).replace('"1/2"', '"1/1"')
    decoder = daemon(config + '[spool]\nsegment_timeout = "1s"\n', name="decoder")
    decoder.wait_for_metric("ingestd_quarantined_total", 1, reason="incomplete")
    wait_until(lambda: not any(server.consumer(n, "GTS_RAW")["num_ack_pending"] for n in range(16)))
    assert stations_in(asyncio.run(server.payloads("GTS_DECODED"))) == [10_007]


@pytest.mark.slow
@pytest.mark.timeout(300)
def test_nothing_is_lost_with_a_server_a_front_and_a_decoder(tmp_path):
    program("nats-server", "nats-server")
    counts, faults = cluster.soak(tmp_path, bulletins=1, seed=1)
    assert faults == []
    assert counts["Subsets in the stream"] == cluster.SUBSETS * counts["Messages sent"] > 4000


def test_the_judge_of_the_cluster_sees_each_kind_of_fault():
    feed = cluster.Feed(1)
    feed.lot(400)
    sound = [Mark(number, part) for number in range(feed.messages) for part in range(cluster.SUBSETS)]
    unjoined = [mark for mark in sound if mark.number != min(feed.segmented)]

    def faults(arrived, quarantined=0):
        return " ".join(cluster.judge(feed, arrived, 1, quarantined).faults)

    assert faults(sound) == ""
    assert faults(unjoined) == "2 subsets were lost 1 sets of segments were not joined"
    assert "ahead of their originals" in faults(sound[::-1])
    assert "repeated" in faults(sound * 2)
    assert "quarantine" in faults(sound, 1)
