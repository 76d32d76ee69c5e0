"""Socket to Mosquitto at QoS 1, as fast as it goes."""

import asyncio
import time
from collections.abc import Iterator

from benchmarks.errors import FailureError, NoFigureError
from benchmarks.live.daemon import SUBSETS, Daemon, held_still, running
from benchmarks.live.feed import Bulletin, Feed
from benchmarks.peers.publishers import aiomqtt_loop, eccodes_script
from benchmarks.report import Finding, Note, race
from benchmarks.setting import Setting
from benchmarks.workloads import Workload
from codec import decode, read_header
from codec._records import Origin, View, render_payloads

BATCH = 100
SCRIPT = "ecCodes and paho"
METHOD = Note(
    "Rates to Mosquitto count what it acknowledged at QoS 1, with no subscriber. The daemon reads a socket, "
    "syncs its spool and suppresses duplicates. The aiomqtt loop has our payloads ready in memory. The "
    "ecCodes script has its messages in memory, and publishes only the heading and the numbers."
)


def synop(setting: Setting) -> Iterator[Finding]:
    yield METHOD
    workload = setting.workload("synop-single")
    ready = publications(Feed().bulletins(workload, setting.choose(15_000, quick=100)))
    ours, loop, script = [], [], _Script(workload, setting.choose(1500, quick=20))
    with running(setting) as daemon:
        for _ in range(setting.rounds):
            ours.append(subsets_a_second(daemon, workload, setting.choose(40_000, quick=100)))
            with held_still(daemon):
                loop.append(asyncio.run(aiomqtt_loop(daemon.broker.port, ready)))
            yield from script.run(daemon.broker.port)
    measure, unit = "Socket to Mosquitto, synop-single", "subsets/s"
    yield race(f"{measure}, beside a bare loop", unit, max(ours), {"aiomqtt": max(loop)}, 0.7)
    yield race(f"{measure}, beside a script", unit, max(ours), script.best, 5)


def satellite(setting: Setting) -> Iterator[Finding]:
    yield METHOD
    workload = setting.workload("satellite")
    once = len(workload.messages)
    ours, script = [], _Script(workload, once)
    with running(setting, f"batch = {BATCH}") as daemon:
        for _ in range(setting.rounds):
            ours.append(subsets_a_second(daemon, workload, once * setting.choose(20, quick=1)))
            yield from script.run(daemon.broker.port)
    yield race(f"Socket to Mosquitto, satellite, `batch = {BATCH}`", "subsets/s", max(ours), script.best, 10)


class _Script:
    def __init__(self, workload: Workload, count: int) -> None:
        self.best: dict[str, float] = {}
        self._workload = workload
        self._count = count

    def run(self, port: int) -> Iterator[Note]:
        try:
            subsets, seconds = eccodes_script(port, Feed().bulletins(self._workload, self._count))
        except NoFigureError as reason:
            yield Note(f"No figure for the ecCodes script on {self._workload.name}: {reason}.")
            return
        if subsets != (sent := _subsets_in(self._workload, self._count)):
            yield Note(f"The ecCodes script published {subsets:,} of {sent:,} subsets.")
        self.best[SCRIPT] = max(self.best.get(SCRIPT, 0), subsets / seconds)


def subsets_a_second(daemon: Daemon, workload: Workload, count: int) -> float:
    before = daemon.counter(SUBSETS)
    seconds = daemon.pour(workload, count)
    subsets = daemon.counter(SUBSETS) - before
    if subsets != (sent := _subsets_in(workload, count)):
        raise FailureError(f"the broker acknowledged {subsets:,} of {sent:,} subsets")
    return subsets / seconds


def _subsets_in(workload: Workload, count: int) -> int:
    passes, rest = divmod(count, len(workload.messages))
    return passes * workload.subsets + sum(
        read_header(each).subset_count for each in workload.messages[:rest]
    )


def publications(bulletins: list[Bulletin]) -> list[tuple[str, bytes]]:
    return [
        (each.topic, payload)
        for each in bulletins
        for payload in render_payloads(
            decode(each.message), Origin(each.heading, time.time(), "link"), View()
        )[0]
    ]
