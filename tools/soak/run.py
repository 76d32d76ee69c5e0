"""Bursts of traffic, each with a kill in its wake."""

import random
import time
from collections import Counter
from contextlib import suppress

import psutil

from tools.rig.mosquitto import Mosquitto
from tools.rig.server import STALL_SECONDS, Server
from tools.soak.daemon import Daemon
from tools.soak.senders import PACKINGS, SlowUploader, SocketSender, drop_file
from tools.soak.traffic import Sent, make_bulletin

MAX_LOT_BULLETINS = 400
FOLDERS = {"kept": "KEPT", "deleted": "GONE"}
"""Each way in has a centre of its own, so that the order on each topic is known."""


class Run:
    """One soak, which sends bursts of bulletins and kills a process after each."""

    def __init__(self, daemon: Daemon, broker: Mosquitto, seed: int) -> None:
        self.sent: list[Sent] = []
        self.kills: Counter[str] = Counter()
        self.taken_twice = 0
        self.sender = SocketSender(daemon)
        self._daemon, self._broker = daemon, broker
        self._chance = random.Random(seed)
        self.uploader = SlowUploader(daemon.folder / "uploads", self._chance)

    def go(self, count: int) -> None:
        kills = {"daemon": self._kill_daemon, "worker": self._kill_worker, "broker": self._kill_broker}
        self._reconnect()
        while len(self.sent) < count:
            for victim in self._chance.sample(list(kills), len(kills)):
                self._burst()
                kills[victim]()
                self.kills[victim] += 1
        self._drain()

    def _burst(self) -> None:
        self.uploader.begin(self._lot("SLOW"))
        on_socket, later = self._lot("SOCK"), self._lot("SOCK")
        in_files = {folder: self._lot(cccc) for folder, cccc in FOLDERS.items()}
        self.sender.send(on_socket)
        self._pause(0.3)
        self.sender.note_count()
        for folder, lot in in_files.items():
            drop_file(self._daemon.folder / folder, lot, self._chance.choice(PACKINGS))
        self.sender.send(later)
        self._pause(0.1)

    def _lot(self, cccc: str) -> list[Sent]:
        first = len(self.sent)
        numbers = range(first, first + self._chance.randint(1, MAX_LOT_BULLETINS))
        self.sent += [make_bulletin(number, cccc, self._chance) for number in numbers]
        return self.sent[first:]

    def _pause(self, longest: float) -> None:
        """Mostly short, to catch work in progress."""
        time.sleep(longest * self._chance.random() ** 2)

    def _kill_daemon(self) -> None:
        self.taken_twice += self._daemon.count("duplicates_total")
        self.sender.send(self._lot("SOCK"))
        self._pause(0.02)
        _kill_and_start(self._daemon)
        if self._chance.random() < 0.2:
            time.sleep(self._chance.random())
            _kill_and_start(self._daemon)
            self.kills["daemon, while it started"] += 1
        self._reconnect()

    def _kill_worker(self) -> None:
        place = self._chance.randrange(2)
        self._daemon.wait_until(self._daemon.workers, "a worker")
        with suppress(psutil.NoSuchProcess, IndexError):
            self._daemon.workers()[-place].kill()

    def _kill_broker(self) -> None:
        _kill_and_start(self._broker)

    def _reconnect(self) -> None:
        self._daemon.wait_until_ready()
        self.sender.reconnect()

    def _drain(self) -> None:
        """A last bulletin on each way in shows when all before it have been read."""
        daemon = self._daemon
        self.sender.send(self._lot("SOCK"))
        last = {"link": self.sent[-1].number}
        self.uploader.begin(self._lot("SLOW"))
        self.uploader.finish()
        last["uploads"] = self.sent[-1].number
        for folder, cccc in FOLDERS.items():
            drop_file(daemon.folder / folder, self._lot(cccc))
            last[folder] = self.sent[-1].number
        daemon.wait_until(
            lambda: all(daemon.last_stored(source) == number for source, number in last.items()),
            "the last bulletins to be read",
            STALL_SECONDS,
            pause=0.2,
        )
        while owed := daemon.count("spool_pending"):
            daemon.wait_until(
                lambda: daemon.count("spool_pending") < owed, "a delivery", STALL_SECONDS, pause=0.2
            )
        self.taken_twice += daemon.count("duplicates_total")


def _kill_and_start(server: Server) -> None:
    server.check_running()
    server.kill()
    server.start(wait=False)
