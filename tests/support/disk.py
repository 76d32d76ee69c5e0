"""A small disk that can really be filled: a tmpfs in a mount namespace of its own, which needs no root."""

import errno
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.programs import program

HOLD = 'mount -t tmpfs -o "size=$1" tmpfs "$0" && echo mounted && exec cat'


class SmallDisk:
    """A small file system that a test can fill.

    Only a command that starts with `enter` finds it at `path`. We reach it at `outside`.
    """

    def __init__(self, path, holder):
        self.path = path
        self.outside = Path(f"/proc/{holder}/root{path}")
        nsenter = program("nsenter", "util-linux")
        self.enter = [nsenter, f"--target={holder}", "--user", "--mount", "--preserve-credentials"]

    def fill(self):
        """To the last byte, as another program would."""
        with (self.outside / "ballast").open("ab", buffering=0) as ballast:
            try:
                while True:
                    ballast.write(bytes(1 << 20))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise

    def clear(self):
        (self.outside / "ballast").unlink()


@contextmanager
def small_disk(path, size):
    path.mkdir()
    command = [program("unshare", "util-linux"), "--map-root-user", "--mount", "sh", "-c", HOLD, path, size]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True) as holder:
        if (said := holder.stdout.readline().strip()) != "mounted":
            pytest.skip(f"this system allows no private tmpfs: {said}")
        yield SmallDisk(path, holder.pid)
