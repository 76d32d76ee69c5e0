"""`ingestd run` with a socket, a folder and a broker, and otherwise its defaults."""

import os
import re
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.errors import FailureError
from benchmarks.live.feed import Feed
from benchmarks.live.mosquitto import Mosquitto, mosquitto
from benchmarks.live.processes import HOST, PATIENCE, Server, free_port
from benchmarks.setting import Setting
from benchmarks.workloads import Workload

RECEIVED = "bulletins_received_total"
DELIVERED = "deliveries_total"
SUBSETS = "subsets_published_total"
CONFIG = """\
state_dir = "state"
http = "{host}:{http}"
sources.link = {{ type = "socket", listen = "{host}:{listen}" }}
sources.inbox = {{ type = "directory", path = "inbox" }}
destinations.broker = {{ type = "mqtt", url = "mqtt://{host}:{broker}" }}

[[routes]]
to = "broker"
{route}
"""


class Daemon(Server):
    def __init__(self, folder: Path, broker: Mosquitto, route: str) -> None:
        self.broker = broker
        self.feed = Feed()
        self.inbox = folder / "inbox"
        self.inbox.mkdir()
        self.link = socket.socket()
        self._http_port, self._port = free_port(), free_port()
        config = folder / "ingestd.toml"
        config.write_text(
            CONFIG.format(host=HOST, http=self._http_port, listen=self._port, broker=broker.port, route=route)
        )
        env = {name: value for name, value in os.environ.items() if not name.startswith("INGESTD_")}
        super().__init__("ingestd", [sys.executable, "-m", "ingestd", "run", "--config", config], folder, env)

    def connect(self) -> None:
        self.wait_until(lambda: self._get("/readyz") is not None, "the daemon to be ready", pause=0.05)
        self.link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.link.connect((HOST, self._port))

    def send(self, data: bytes) -> None:
        self.link.settimeout(PATIENCE)
        left = memoryview(data)
        while left:
            left = left[self.link.send(left) :]

    def pour(self, workload: Workload, count: int, until: str = DELIVERED, ttaaii: str = "ISMD01") -> float:
        """Send bulletins as fast as they are taken. Returns the seconds until a counter has them all."""
        data = b"".join(self.feed.frames(self.feed.bulletins(workload, count, ttaaii)))
        goal = self.counter(until) + count
        start = time.perf_counter()
        self.send(data)
        self.wait_for(until, goal)
        return time.perf_counter() - start

    def counter(self, name: str) -> int:
        if (metrics := self._get("/metrics")) is None:
            raise FailureError("the daemon does not serve /metrics")
        for loss in ("duplicates_total", "quarantined_total"):
            if lost := _total(metrics, loss):
                raise FailureError(f"ingestd_{loss} is {lost}, but every bulletin was new and sound")
        return _total(metrics, name)

    def wait_for(self, name: str, goal: int) -> None:
        """Each look costs the daemon some time, so they are rare until the end is near."""
        start, deadline = time.monotonic(), time.monotonic() + PATIENCE
        first = last = self.counter(name)
        while last < goal:
            self.check(deadline, f"ingestd_{name} to get from {last:,} to {goal:,}")
            spent = time.monotonic() - start
            left = spent * (goal - last) / (last - first) if last > first else spent
            time.sleep(min(max(left / 2, 0.01), max(spent, 0.01), 1))
            if (now := self.counter(name)) > last:
                last, deadline = now, time.monotonic() + PATIENCE
        if last > goal:
            raise FailureError(f"ingestd_{name} is {last:,}, but should stop at {goal:,}")

    def processes(self) -> list[psutil.Process]:
        """The parent, then its workers."""
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def processor_seconds(self) -> float:
        return sum(times.user + times.system for times in (each.cpu_times() for each in self.processes()))

    def _get(self, path: str) -> str | None:
        with closing(HTTPConnection(HOST, self._http_port, timeout=PATIENCE)) as http:
            try:
                http.request("GET", path)
            except ConnectionRefusedError:
                return None
            response = http.getresponse()
            return response.read().decode() if response.status == 200 else None


def _total(metrics: str, name: str) -> int:
    return round(sum(map(float, re.findall(rf"\ningestd_{name}(?:{{.*}})? (\S+)", metrics))))


@contextmanager
def started(setting: Setting, broker: Mosquitto, route: str) -> Iterator[Daemon]:
    """A fresh daemon, ready and connected. `route` holds further keys of the one route."""
    with TemporaryDirectory(dir=setting.scratch) as name:
        daemon = Daemon(Path(name), broker, route)
        daemon.start()
        try:
            with daemon.link:
                daemon.connect()
                yield daemon
        finally:
            daemon.stop()


@contextmanager
def running(setting: Setting, route: str = "") -> Iterator[Daemon]:
    """Such a daemon with a broker of its own, warmed by some bulletins."""
    with (
        TemporaryDirectory(dir=setting.scratch) as name,
        mosquitto(Path(name)) as broker,
        started(setting, broker, route) as daemon,
    ):
        daemon.pour(setting.workload("synop-single"), setting.choose(3000, quick=20))
        yield daemon
