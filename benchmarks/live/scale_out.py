"""The two roles of docs/scale-out.md, each with the machine to itself but for Mosquitto."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.live.daemon import DELIVERED, Daemon, held_still, running, started
from benchmarks.live.throughput import BATCH
from benchmarks.report import Finding, Note, Row, figure
from benchmarks.setting import Setting
from benchmarks.workloads import Workload
from tools.rig.server import HOST

DECODER = """\
batch = {batch}

[sources.fronts]
type = "mqtt"
url = "mqtt://{host}:{port}"
protocol = "5"
topics = ["$share/decoders/gts/raw/#"]
"""
SOURCES = 3
"""The socket, the folder and the subscription."""


def roles(setting: Setting) -> Iterator[Finding]:
    yield Note("A decoder is held still while the front fills its share in Mosquitto, and then drains it.")
    with running(setting, 'send = "raw"') as front, decoder_for(front, setting) as decoder:
        yield from rates(setting, front, decoder)


def rates(setting: Setting, front: Daemon, decoder: Daemon, where: str = "") -> Iterator[Finding]:
    counts = {"synop-single": setting.choose(40_000, quick=50), "satellite": setting.choose(480, quick=2)}
    for name, count in counts.items():
        workload = setting.workload(name)
        rounds = [seconds(front, decoder, workload, count) for _ in range(setting.rounds)]
        megabytes = sum(map(len, workload.messages)) / len(workload.messages) / 1e6
        for role, times in zip(("Front", "Decoder"), zip(*rounds, strict=True), strict=True):
            rate = count / min(times)
            yield Row(
                f"{role}{where}, {name}", f"{figure(rate)} bulletins/s, {figure(rate * megabytes)} MB/s"
            )


@contextmanager
def decoder_for(front: Daemon, setting: Setting) -> Iterator[Daemon]:
    route = DECODER.format(batch=BATCH, host=HOST, port=front.broker.port)
    with started(setting, front.broker, route) as decoder:
        decoder.wait_for("source_up", SOURCES)
        yield decoder


def seconds(front: Daemon, decoder: Daemon, workload: Workload, count: int) -> tuple[float, float]:
    """How long the front takes to publish the bulletins, and then the decoder to take them."""
    goal = decoder.counter(DELIVERED) + count
    with held_still(decoder):
        filling = front.pour(workload, count)
    start = time.perf_counter()
    decoder.wait_for(DELIVERED, goal)
    return filling, time.perf_counter() - start
