"""A server's process and log, free ports, and waiting on a condition."""

import os
import random
import shutil
import signal
import socket
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import Self, TypeVar

HOST = "127.0.0.1"
TIMEOUT_SECONDS = 30.0
"""For one step, such as a start, a stop or a request."""
STALL_SECONDS = 60.0
"""A run under load fails after this time without progress."""
POLL_SECONDS = 0.02
FAST_POLL_SECONDS = 0.005
LOG_TAIL_CHARACTERS = 4000

T = TypeVar("T")
Awaited = str | Callable[[], object]
"""What is waited for, in words. A function is called only if the wait fails."""

_ports_given: set[int] = set()


class RigError(Exception):
    """A server ended or did not answer, or a wait ran out of time."""


class NotInstalledError(Exception):
    """An outside program is not on this machine."""


def find_program(name: str, debian_package: str) -> str:
    """Servers often lie in sbin, which is not on a user's path."""
    if program := shutil.which(name, path=f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/usr/local/sbin"):
        return program
    raise NotInstalledError(f"{name} is not installed (Debian: apt install {debian_package})")


def free_port() -> int:
    """A port below the ephemeral range, so that no outgoing connection takes it before it is used."""
    while True:
        port = random.SystemRandom().randrange(12000, 32000)
        if port in _ports_given:
            continue
        with socket.socket() as probe:
            try:
                probe.bind((HOST, port))
            except OSError:
                continue
        _ports_given.add(port)
        return port


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def http_get(port: int, path: str) -> tuple[int | None, str]:
    """The status and the text. If nothing answers, the status is None and the text says why."""
    try:
        with closing(HTTPConnection(HOST, port, timeout=TIMEOUT_SECONDS)) as http:
            http.request("GET", path)
            response = http.getresponse()
            return response.status, response.read().decode()
    except OSError as error:
        return None, str(error)


def wait_until(
    condition: Callable[[], T],
    timeout: float = TIMEOUT_SECONDS,
    what: Awaited | None = None,
    pause: float = POLL_SECONDS,
) -> T:
    """Return the first true result of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        check_deadline(deadline, what or str(condition))
        time.sleep(pause)
    return result


def check_deadline(deadline: float, what: Awaited) -> None:
    if time.monotonic() > deadline:
        raise RigError(f"gave up waiting for {what() if callable(what) else what}")


class Server(ABC):
    """A process that runs in a folder, logs to a file there, and can be started again on the same ports.

    A kind of server gives its `command_line` and `is_ready`. A `with` block starts it and kills it.
    """

    process: subprocess.Popen[bytes]

    def __init__(self, name: str, folder: Path, env: Mapping[str, str] | None = None) -> None:
        self.name = name
        self.folder = folder.absolute()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log_file = self.folder / f"{name}.log"
        self._env = env
        self._last_start_offset = 0

    @abstractmethod
    def command_line(self) -> Sequence[str | Path]:
        """This is called at each start, so it may write the server's files."""

    @abstractmethod
    def is_ready(self) -> bool:
        """Whether clients can use the server now."""

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self, wait: bool = True) -> Self:
        with self.log_file.open("ab") as log:
            self._last_start_offset = log.tell()
            self.process = subprocess.Popen(
                self.command_line(),
                env=self._env,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        if wait:
            try:
                self.wait_until_ready()
            except BaseException:
                self.kill()
                raise
        return self

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        """Return the exit status. A server that does not stop in time is killed, and that is an error."""
        self.process.send_signal(how)
        try:
            return self.process.wait(TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            self.kill()
            raise self._with_log(RigError(f"{self.name} did not stop on {how.name}")) from None

    def kill(self) -> None:
        """This does nothing to a server that has ended or was never started."""
        if hasattr(self, "process"):
            self.process.kill()
            self.process.wait()

    def restart(self) -> None:
        self.stop()
        self.start()

    def log(self) -> str:
        """What the server wrote in all its runs."""
        return self.log_file.read_text(errors="replace")

    def log_since_start(self) -> str:
        return self.log_file.read_bytes()[self._last_start_offset :].decode(errors="replace")

    def check_running(self) -> None:
        if (status := self.process.poll()) is not None:
            last_line = self.log_since_start().strip().rpartition("\n")[2]
            raise RigError(f"{self.name} ended with status {status}: {last_line}")

    def wait_until_ready(self) -> None:
        self.wait_until(self.is_ready, f"{self.name} to be ready")

    def wait_until(
        self,
        condition: Callable[[], T],
        what: Awaited = "a condition",
        timeout: float = TIMEOUT_SECONDS,
        pause: float = POLL_SECONDS,
    ) -> T:
        """Return the first true result of `condition()`. This fails at once if the server ends meanwhile."""

        def running_and_met() -> T:
            self.check_running()
            return condition()

        try:
            return wait_until(running_and_met, timeout, what, pause)
        except RigError as error:
            self._with_log(error)
            raise

    def _with_log(self, error: RigError) -> RigError:
        """The log is a note, so that it shows in a traceback and the message stays one line."""
        error.add_note(self.log()[-LOG_TAIL_CHARACTERS:])
        return error
