"""The ways in. None sends again what the daemon has counted as received, which would hide a loss."""

import random
import socket
import subprocess
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path

from tools.archives import COMPRESSORS, tarred, zipped
from tools.rig.server import HOST, STALL_SECONDS, RigError
from tools.rig.users import OTHER_USER, can_play_other_user
from tools.soak.daemon import Daemon
from tools.soak.traffic import Sent

SOURCE = "link"
PACKINGS = [*["plain"] * 6, *(f"plain+{each}" for each in COMPRESSORS), "tar", "tar+gzip", "zip"]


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


class SlowUploader:
    """Writes each file under its final name, and pauses in it. Under root, it is another user."""

    def __init__(self, folder: Path, chance: random.Random) -> None:
        self._folder, self._chance = folder, chance
        self._upload: subprocess.Popen[bytes] | None = None
        self._rest = b""

    def begin(self, bulletins: Sequence[Sent]) -> None:
        """Finish the last upload, and write the first part of another."""
        self.finish()
        records = [each.as_record() for each in bulletins]
        data, between = b"".join(records), len(b"".join(records[: len(records) // 2]))
        pause_at = self._chance.choice([between, self._chance.randrange(len(data))])
        user = OTHER_USER if can_play_other_user() else None
        self._folder.chmod(0o777)
        command = ["sh", "-c", f"exec cat > {bulletins[0].number:08}.b"]
        self._upload = subprocess.Popen(
            command, cwd=self._folder, stdin=subprocess.PIPE, user=user, group=user
        )
        assert self._upload.stdin
        self._upload.stdin.write(data[:pause_at])
        self._upload.stdin.flush()
        self._rest = data[pause_at:]

    def finish(self) -> None:
        upload, self._upload = self._upload, None
        if upload:
            upload.communicate(self._rest, STALL_SECONDS)
            if upload.returncode:
                raise RigError(f"an upload to {self._folder} failed")


def drop_file(folder: Path, bulletins: Sequence[Sent], packing: str = "plain") -> None:
    """Once: taking it whole is up to the daemon. `packing` is one of PACKINGS."""
    archive, _, compressor = packing.partition("+")
    if archive == "plain":
        data = b"".join(each.as_record() for each in bulletins)
    else:
        members = [_as_member(each) for each in bulletins]
        data = tarred(*members) if archive == "tar" else zipped(*members)
    part = folder / f"{bulletins[0].number:08}.tmp"
    part.write_bytes(COMPRESSORS[compressor](data) if compressor else data)
    part.rename(part.with_suffix(".b"))


def _as_member(bulletin: Sent) -> tuple[str, bytes]:
    """A member has no envelope, and an image has its heading only in its name."""
    if bulletin.form == "binary":
        return f"A_{bulletin.heading.replace(' ', '')}_C_XXXX_{bulletin.number}.bin", bulletin.body
    return str(bulletin.number), bulletin.junk + bulletin.raw()
