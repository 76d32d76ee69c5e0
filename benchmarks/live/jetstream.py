"""The NATS destination beside a bare nats-py loop, and the roles of docs/scale-out.md on JetStream."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import nats

from benchmarks.live import scale_out
from benchmarks.live.daemon import DECODED, DELIVERED, RECEIVED, Daemon, held_still, running, started
from benchmarks.live.feed import Feed
from benchmarks.live.throughput import BATCH, publications, subsets_a_second
from benchmarks.report import Finding, Note, race
from benchmarks.setting import Setting
from benchmarks.workloads import Workload
from tools.rig.mosquitto import MAX_IN_FLIGHT
from tools.rig.nats import NatsServer

LIMITS = ("max_payload: 32MB", "max_pending: 256MB")
PARTITIONS = 16
SOURCE = """
[sources.fronts]
type = "nats"
url = "{url}"
stream = "GTS_RAW"
"""


def destination(setting: Setting) -> Iterator[Finding]:
    yield Note(
        "Rates to JetStream count what one server acknowledged into a stream on disk. The nats-py loop has "
        f"our payloads ready in memory, sends no headers, and keeps {MAX_IN_FLIGHT} in flight as the daemon "
        "does. The daemon reads its spool, decodes, gives each message an id, and records each delivery. "
        "From the socket, it also frames each bulletin, suppresses duplicates and syncs its spool."
    )
    workload, count = setting.workload("synop-single"), setting.choose(40_000, quick=100)
    ready = publications(Feed().bulletins(workload, count))
    from_spool, from_socket, loop = [], [], []
    with (
        _server(setting) as server,
        started(setting, server, 'send = "flat"', _into(server, "GTS")) as daemon,
    ):
        daemon.pour(workload, setting.choose(3000, quick=20))
        for _ in range(setting.rounds):
            from_socket.append(subsets_a_second(daemon, workload, count))
            with held_still(daemon):
                loop.append(asyncio.run(_bare_loop(server.url, ready)))
            from_spool.append(_drained_a_second(daemon, server, workload, count))
    peer = {"nats-py": max(loop)}
    yield race("Spool to JetStream, synop-single", "subsets/s", max(from_spool), peer, 0.7)
    yield race("Socket to JetStream, synop-single", "subsets/s", max(from_socket), peer, 0.7)


def roles(setting: Setting) -> Iterator[Finding]:
    yield Note(
        f"On JetStream, one decoder drains all {PARTITIONS} partitions of a stream into a second stream. "
        "In the race of the two sources, both decoders publish to Mosquitto, so that only the source differs."
    )
    with _server(setting) as server, ExitStack() as parts:
        into_raw = _into(server, "GTS_RAW", f"partitions = {PARTITIONS}")
        front = parts.enter_context(started(setting, server, 'send = "raw"', into_raw))
        front.wait_for("destination_up", 1)
        route = f'send = "flat"\nbatch = {BATCH}\n{SOURCE.format(url=server.url)}'
        with started(setting, server, route, _into(server, "GTS_DECODED")) as decoder:
            yield from scale_out.rates(setting, front, _warmed(front, decoder, setting), " on JetStream")
            _wait_for_acknowledgements(server)
        mqtt_front = parts.enter_context(running(setting, 'send = "raw"'))
        mqtt_decoder = parts.enter_context(scale_out.decoder_for(mqtt_front, setting))
        decoder = parts.enter_context(started(setting, mqtt_front.broker, route))
        pairs = [
            (each, _warmed(each, its, setting))
            for each, its in ((front, decoder), (mqtt_front, mqtt_decoder))
        ]
        workload, count = setting.workload("synop-single"), setting.choose(40_000, quick=50)
        rounds = [
            [scale_out.seconds(*pair, workload, count)[1] for pair in pairs] for _ in range(setting.rounds)
        ]
    ours, theirs = (count / min(seconds) for seconds in zip(*rounds, strict=True))
    yield race("Decoder from JetStream, synop-single", "bulletins/s", ours, {"from MQTT": theirs}, 1)


def _drained_a_second(daemon: Daemon, server: NatsServer, workload: Workload, count: int) -> float:
    """Subsets that were decoded before the clock started are not counted, though they take time to send."""
    goal = daemon.counter(DELIVERED) + count
    with held_still(server):
        daemon.pour(workload, count, until=RECEIVED)
        decoded = daemon.counter(DECODED)
        start = time.perf_counter()
    daemon.wait_for(DELIVERED, goal)
    seconds = time.perf_counter() - start
    return (daemon.counter(DECODED) - decoded) / seconds


async def _bare_loop(url: str, ready: Sequence[tuple[str, bytes]]) -> float:
    """Returns acknowledged payloads a second."""
    waiting = iter([(topic.replace("/", "."), payload) for topic, payload in ready])
    async with await nats.connect(url) as client:
        jetstream = client.jetstream()

        async def publish() -> None:
            for subject, payload in waiting:
                await jetstream.publish(subject, payload)

        start = time.perf_counter()
        await asyncio.gather(*(publish() for _ in range(MAX_IN_FLIGHT)))
        return len(ready) / (time.perf_counter() - start)


@contextmanager
def _server(setting: Setting) -> Iterator[NatsServer]:
    with TemporaryDirectory(dir=setting.scratch) as name, NatsServer(Path(name), *LIMITS) as server:
        yield server


def _into(server: NatsServer, stream: str, *keys: str) -> str:
    return ", ".join(['type = "nats"', f'url = "{server.url}"', f'stream = "{stream}"', *keys])


def _warmed(front: Daemon, decoder: Daemon, setting: Setting) -> Daemon:
    decoder.wait_for("source_up", scale_out.SOURCES)
    count, before = setting.choose(3000, quick=20), decoder.counter(DELIVERED)
    front.pour(setting.workload("synop-single"), count)
    decoder.wait_for(DELIVERED, before + count)
    return decoder


def _wait_for_acknowledgements(server: NatsServer) -> None:
    """Otherwise the next decoder would get these messages too."""
    names = [f"CONSUMER.INFO.GTS_RAW.ingestd-decoders-{number}" for number in range(PARTITIONS)]
    server.wait_until(
        lambda: not any(server.ask(name)["num_ack_pending"] for name in names), "acknowledgements"
    )
