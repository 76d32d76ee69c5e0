"""A broker for a first run: amqtt on loopback, in a process of its own."""

import asyncio
import os
import socket
import sys
from contextlib import suppress
from typing import Self

from ingestd.model import StartError
from ingestd.util.backoff import Backoff

HOST = "127.0.0.1"


class EmbeddedBroker:
    """An MQTT 3.1.1 broker that stores nothing. Use it as an async context manager.

    This process holds the listening socket. So the port survives a restart of the broker, and clients can
    connect at once: they are answered as soon as it has loaded.
    """

    def __init__(self, preferred_port: int = 1883) -> None:
        self.port = preferred_port
        self.restarts = 0

    @property
    def url(self) -> str:
        return f"mqtt://{HOST}:{self.port}"

    @property
    def pid(self) -> int:
        return self._process.pid

    async def __aenter__(self) -> Self:
        try:
            self._listener = _listen(self.port)
            self.port = self._listener.getsockname()[1]
            self._process = await self._spawn()
        except OSError as error:
            raise StartError(f"cannot start the embedded broker: {error.strerror}") from None
        self._keeper = asyncio.create_task(self._keep_running())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._keeper.cancel()
        await asyncio.wait([self._keeper])
        self._listener.close()
        with suppress(ProcessLookupError):
            self._process.terminate()
        try:
            await asyncio.wait_for(self._process.wait(), 2)
        except TimeoutError:
            self._process.kill()
            await self._process.wait()

    async def _spawn(self) -> asyncio.subprocess.Process:
        fileno = self._listener.fileno()
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "ingestd.daemon.embedded_process", str(os.getpid()), str(fileno)),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
            pass_fds=[fileno],
            process_group=0,  # Ctrl-C is for the daemon, which still needs its broker while it stops
        )

    async def _keep_running(self) -> None:
        backoff = Backoff()
        while True:
            started = asyncio.get_running_loop().time()
            await self._process.wait()
            if asyncio.get_running_loop().time() - started > 10:
                backoff.reset()
            await backoff.wait()
            with suppress(OSError):  # out of memory or processes: the next round tries again
                self._process = await self._spawn()
                self.restarts += 1


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError:
        return socket.create_server((HOST, 0))
