"""`ingestd run` with a socket, a folder and a broker, and otherwise its defaults."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.errors import FailureError
from benchmarks.live.feed import Feed
from benchmarks.setting import Setting
from benchmarks.workloads import Workload
from tools.rig import daemon as rig
from tools.rig.mosquitto import UNDER_LOAD, Mosquitto
from tools.rig.nats import NatsServer
from tools.rig.server import HOST, STALL_SECONDS, Server, check_deadline, free_port

RECEIVED = "bulletins_received_total"
DECODED = "subsets_decoded_total"
DELIVERED = "deliveries_total"
SUBSETS = "subsets_published_total"
CONFIG = """\
sources.link = {{ type = "socket", listen = "{host}:{listen}" }}
sources.inbox = {{ type = "directory", path = "inbox" }}
destinations.broker = {{ {destination} }}

[[routes]]
to = "broker"
{route}
"""


class Daemon(rig.Daemon):
    """The daemon under measurement, with the connection on which it is fed."""

    def __init__(self, folder: Path, broker: Mosquitto | NatsServer, route: str, destination: str) -> None:
        self._broker = broker
        self.feed = Feed()
        self.inbox = folder / "inbox"
        self.inbox.mkdir()
        self.sock = socket.socket()
        self._port = free_port()
        super().__init__(
            folder, CONFIG.format(host=HOST, listen=self._port, destination=destination, route=route)
        )

    @property
    def broker(self) -> Mosquitto:
        assert isinstance(self._broker, Mosquitto)
        return self._broker

    def connect(self) -> None:
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.sock.connect((HOST, self._port))

    def send(self, data: bytes) -> None:
        self.sock.settimeout(STALL_SECONDS)
        left = memoryview(data)
        while left:
            left = left[self.sock.send(left) :]

    def pour(self, workload: Workload, count: int, until: str = DELIVERED, ttaaii: str = "ISMD01") -> float:
        """Send bulletins as fast as they are taken. Returns the seconds until a counter has them all."""
        data = b"".join(self.feed.frames(self.feed.bulletins(workload, count, ttaaii)))
        goal = self.counter(until) + count
        start = time.perf_counter()
        self.send(data)
        self.wait_for(until, goal)
        return time.perf_counter() - start

    def counter(self, name: str) -> int:
        metrics = self.metrics()
        for loss in ("duplicates_total", "quarantined_total"):
            if lost := _total(metrics, loss):
                raise FailureError(f"ingestd_{loss} is {lost}, but every bulletin was new and sound")
        return _total(metrics, name)

    def wait_for(self, name: str, goal: int) -> None:
        """Each look costs the daemon some time, so they are rare until the end is near."""
        start, deadline = time.monotonic(), time.monotonic() + STALL_SECONDS
        first = last = self.counter(name)
        while last < goal:
            self.check_running()
            check_deadline(deadline, f"ingestd_{name} to get from {last:,} to {goal:,}")
            spent = time.monotonic() - start
            left = spent * (goal - last) / (last - first) if last > first else spent
            time.sleep(min(max(left / 2, 0.01), max(spent, 0.01), 1))
            if (now := self.counter(name)) > last:
                last, deadline = now, time.monotonic() + STALL_SECONDS
        if last > goal:
            raise FailureError(f"ingestd_{name} is {last:,}, but should stop at {goal:,}")

    def processes(self) -> list[psutil.Process]:
        """The parent, then its workers."""
        return [psutil.Process(self.process.pid), *self.children()]

    def processor_seconds(self) -> float:
        return sum(times.user + times.system for times in (each.cpu_times() for each in self.processes()))


def _total(metrics: str, name: str) -> int:
    return round(rig.sum_samples(metrics, f"ingestd_{name}"))


@contextmanager
def held_still(server: Server) -> Iterator[None]:
    """Suspend a program. A daemon indexes after a burst, which would slow whatever is measured next."""
    process = psutil.Process(server.process.pid)
    process.suspend()
    try:
        yield
    finally:
        process.resume()


@contextmanager
def started(
    setting: Setting, broker: Mosquitto | NatsServer, route: str, destination: str = ""
) -> Iterator[Daemon]:
    """A fresh daemon, ready and connected. `route` holds further keys of the one route.

    `destination` holds the keys of the one destination, unless that is Mosquitto.
    """
    with TemporaryDirectory(dir=setting.scratch) as name:
        daemon = Daemon(Path(name), broker, route, destination or f'type = "mqtt", url = "{broker.url}"')
        daemon.start()
        try:
            with daemon.sock:
                daemon.connect()
                yield daemon
        finally:
            daemon.stop()


@contextmanager
def running(setting: Setting, route: str = "") -> Iterator[Daemon]:
    """Such a daemon with a broker of its own, warmed by some bulletins."""
    with (
        TemporaryDirectory(dir=setting.scratch) as name,
        Mosquitto(Path(name), *UNDER_LOAD) as broker,
        started(setting, broker, route) as daemon,
    ):
        daemon.pour(setting.workload("synop-single"), setting.choose(3000, quick=20))
        yield daemon
