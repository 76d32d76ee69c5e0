"""A Mosquitto of our own."""

import getpass
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.errors import NoFigureError
from benchmarks.live.processes import HOST, Server, free_port

IN_FLIGHT = 256
"""As in deploy/mosquitto. The peers keep as many publishes in flight as the daemon does."""


def find_mosquitto() -> str:
    if program := shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin"):
        return program
    raise NoFigureError("Mosquitto is not installed (Debian: mosquitto)")


class Mosquitto(Server):
    def __init__(self, folder: Path) -> None:
        self.port = free_port()
        config = folder / "mosquitto.conf"
        config.write_text(
            f"listener {self.port} {HOST}\nuser {getpass.getuser()}\nallow_anonymous true\n"
            f"max_inflight_messages {IN_FLIGHT}\nmax_queued_messages 1000000\nset_tcp_nodelay true\n"
        )
        super().__init__("Mosquitto", [find_mosquitto(), "-c", config], folder, os.environ)

    def wait_for_client(self) -> None:
        self.wait_until(lambda: "New client connected" in self.log(), "a client to connect")


@contextmanager
def mosquitto(folder: Path) -> Iterator[Mosquitto]:
    broker = Mosquitto(folder)
    broker.start()
    try:
        broker.wait_until(lambda: " running" in broker.log(), "Mosquitto to start")
        yield broker
    finally:
        broker.stop()
