"""From the sender's write to the subscriber's read."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil

import orjson
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.errors import FailureError
from benchmarks.live.daemon import DELIVERED, SUBSETS, running
from benchmarks.report import Finding, Note, ceiling, figure
from benchmarks.setting import Setting
from ingestd.gts.heading import Heading
from tools.rig.mosquitto import Mosquitto
from tools.rig.server import HOST

BULLETINS_PER_SECOND = 200


def at_a_steady_rate(setting: Setting) -> Iterator[Finding]:
    count = setting.choose(15 * BULLETINS_PER_SECOND, quick=20)
    with running(setting) as daemon, _subscribed(daemon.broker) as arrivals:
        bulletins = daemon.feed.bulletins(setting.workload("synop-single"), count)
        frames = daemon.feed.frames(bulletins)
        delivered, subsets = daemon.counter(DELIVERED), daemon.counter(SUBSETS)
        start, sent = time.perf_counter(), []
        for number, frame in enumerate(frames):
            time.sleep(max(start + number / BULLETINS_PER_SECOND - time.perf_counter(), 0))
            sent.append(time.perf_counter())
            daemon.send(frame)
        daemon.wait_until(lambda: len(arrivals) >= count, "the records to reach the subscriber")
        daemon.wait_for(DELIVERED, delivered + count)
        subsets = daemon.counter(SUBSETS) - subsets
        daemon.wait_until(lambda: len(arrivals) >= subsets, "the last subsets to reach the subscriber")
    arrived = {Heading(**orjson.loads(payload)["heading"]): when for when, payload in arrivals}
    if arrived.keys() != {each.heading for each in bulletins}:
        raise FailureError("the subscriber did not get the bulletins that were sent")
    delays = sorted(1000 * (arrived[each.heading] - when) for each, when in zip(bulletins, sent, strict=True))
    measure = f"Socket to subscriber at {BULLETINS_PER_SECOND} bulletins/s, 99th percentile"
    yield ceiling(measure, "ms", delays[ceil(0.99 * count) - 1], 50)
    median, longest = figure(delays[count // 2]), figure(delays[-1])
    yield Note(f"Latency of {count:,} bulletins: median {median} ms, longest {longest} ms.")


@contextmanager
def _subscribed(broker: Mosquitto) -> Iterator[list[tuple[float, bytes]]]:
    """The list fills with the time and payload of each arrival."""
    arrivals: list[tuple[float, bytes]] = []
    confirmed = threading.Event()
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: confirmed.set()
    client.on_message = lambda _, __, got: arrivals.append((time.perf_counter(), bytes(got.payload)))
    client.connect(HOST, broker.port)
    client.subscribe("gts/decoded/#", qos=1)
    client.loop_start()
    try:
        broker.wait_until(confirmed.is_set, "the subscription")
        yield arrivals
    finally:
        client.disconnect()
        client.loop_stop()
