"""Starting servers, and waiting for them."""

import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from benchmarks.errors import FailureError

HOST = "127.0.0.1"
PATIENCE = 60.0
"""Seconds without progress after which a part fails."""


def free_port() -> int:
    with socket.create_server((HOST, 0)) as probe:
        return int(probe.getsockname()[1])


class Server:
    """A process that logs to a file, and can be started again."""

    def __init__(
        self, name: str, command: Sequence[str | Path], folder: Path, env: Mapping[str, str]
    ) -> None:
        self._name = name
        self._command = command
        self._env = env
        self._log_file = folder / f"{name}.log"

    def start(self) -> None:
        with self._log_file.open("wb") as log:
            self.process = subprocess.Popen(
                self._command, env=self._env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def log(self) -> str:
        return self._log_file.read_text(errors="replace")

    def wait_until(self, condition: Callable[[], object], what: str, pause: float = 0.005) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self.check(deadline, what)
            time.sleep(pause)

    def check(self, deadline: float, awaited: str) -> None:
        if self.process.poll() is not None:
            last_words = self.log().strip().rpartition("\n")[2]
            raise FailureError(f"{self._name} ended with status {self.process.returncode}: {last_words}")
        if time.monotonic() > deadline:
            raise FailureError(f"waited {PATIENCE:g} s for {awaited}")
