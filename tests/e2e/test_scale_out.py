"""One front daemon and two decoding daemons, each with the configuration that is shipped for it."""

import json
import re
import signal
from pathlib import Path

from tests.support.messages import synop_bufr
from tests.support.mosquitto import Mosquitto
from tests.support.traffic import frame, frames, send
from tests.support.waiting import free_port

CONFIG = Path(__file__).parents[2] / "config"
RECEIVED = "ingestd_bulletins_received_total"


def shipped(name, broker, port=0):
    text = re.sub(r"(?m)^(state_dir|http) = .*", "", (CONFIG / name).read_text())
    return text.replace("mqtt://127.0.0.1:1883", broker.url).replace(":4100", f":{port}")


def reports(stations):
    return b"".join(frame(b"ISMD01 OKPR 211800\r\r\n" + synop_bufr(station=each)) for each in stations)


def test_every_subset_arrives_though_one_decoder_is_killed_midway(daemon, tmp_path):
    port, stations = free_port(), range(10_000, 10_900)
    with Mosquitto(tmp_path, "set_tcp_nodelay true") as broker, broker.subscribe("gts/decoded/#") as consumer:
        steady, victim = (daemon(shipped("decoder.toml", broker), name=name) for name in ("steady", "victim"))
        front = daemon(shipped("front.toml", broker, port), name="front")
        for decoder in (steady, victim):
            decoder.wait_for_metric("ingestd_source_up", 1)

        send(port, reports(stations[:300]))
        victim.wait_until(lambda: victim.metric(RECEIVED), "its first share")
        # Frozen, it is handed bulletins that it neither commits nor acknowledges.
        victim.process.send_signal(signal.SIGSTOP)
        send(port, reports(stations[300:600]))
        front.wait_for_metric("ingestd_deliveries_total", 600)
        victim.kill()
        send(port, reports(stations[600:]) + frames(1))
        front.wait_for_metric("ingestd_deliveries_total", 901)
        victim.start()

        def arrived():
            return {int(json.loads(payload)["station"]) for payload in consumer.payloads}

        victim.wait_until(lambda: arrived() == set(stations), lambda: f"900 stations, not {len(arrived())}")
    assert 0 < steady.metric(RECEIVED) < len(stations)
    assert victim.metric(RECEIVED) > 0
    assert len({json.loads(payload)["id"] for payload in consumer.payloads}) == len(stations)


def test_a_restart_of_the_broker_loses_nothing_while_the_decoder_is_away(daemon, tmp_path):
    port, stations = free_port(), range(10_000, 10_100)
    with Mosquitto(tmp_path, persistent=True) as broker, broker.subscribe("gts/decoded/#") as consumer:
        decoder = daemon(shipped("decoder.toml", broker), name="decoder")
        front = daemon(shipped("front.toml", broker, port), name="front")
        decoder.wait_for_metric("ingestd_source_up", 1)
        decoder.stop()
        consumer.subscribed.clear()
        broker.restart()  # It saves the decoder's session, but not its shared subscription.
        assert consumer.subscribed.wait(20)
        send(port, reports(stations))
        front.wait_until(lambda: front.metric("ingestd_no_subscriber_total"), "an unmatched message")
        assert front.metric("ingestd_deliveries_total") == 0
        decoder.start()
        arrived = [int(json.loads(each.payload)["station"]) for each in consumer.wait_for(100)]
    assert arrived == list(stations)
