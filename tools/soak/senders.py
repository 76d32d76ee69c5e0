"""The two ways in. Neither sends again what the daemon has counted as received, which would hide a loss."""

import gzip
import socket
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path

from tools.rig.server import HOST, STALL_SECONDS
from tools.soak.daemon import Daemon
from tools.soak.traffic import Sent

SOURCE = "link"


class SocketSender:
    """A sender of bulletins to the daemon's socket source.

    It has one connection to each run of the daemon, so what that run takes is a prefix of what it sent.
    """

    def __init__(self, daemon: Daemon) -> None:
        self.sent_again = 0
        self._daemon = daemon
        self._sock = socket.socket()
        self._sent: list[Sent] = []
        self._counted = 0

    def send(self, bulletins: Sequence[Sent]) -> None:
        self._sent += bulletins
        self._sock.sendall(b"".join(each.as_frame() for each in bulletins))

    def note_count(self) -> None:
        self._counted = self._daemon.count("bulletins_received_total", source=SOURCE)

    def reconnect(self) -> None:
        """The counter may have gone on between the last look and the kill, so the spool is asked too."""
        stored = bisect_right(self._sent, self._daemon.last_stored(SOURCE), key=lambda each: each.number)
        never_accepted = self._sent[max(self._counted, stored) :]
        self.sent_again += len(never_accepted)
        self._sent, self._counted = [], 0
        self._sock.close()
        self._sock = socket.create_connection((HOST, self._daemon.port), STALL_SECONDS)
        self.send(never_accepted)

    def close(self) -> None:
        self._sock.close()


def drop_file(folder: Path, bulletins: Sequence[Sent], *, compressed: bool) -> None:
    """Once: taking it whole is up to the daemon."""
    data = b"".join(each.as_record() for each in bulletins)
    part = folder / f"{bulletins[0].number:08}.tmp"
    part.write_bytes(gzip.compress(data) if compressed else data)
    part.rename(part.with_suffix(".gz" if compressed else ".b"))
