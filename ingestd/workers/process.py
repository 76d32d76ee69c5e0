"""One worker process, as the daemon sees it."""

import asyncio
import io
import mmap
import os
import pickle
import signal
import socket
import sys
from collections import deque
from contextlib import suppress
from typing import Any, Self

from ingestd.model import RestartReason
from ingestd.workers.protocol import LENGTH, Setup

SOCKET_BUFFER = 6 << 20
"""As far as the system allows, so that a worker can hand over a batch without waiting."""
PIECE = 1 << 20


class WorkerLostError(Exception):
    """A worker crashed, or did not answer in time."""

    def __init__(self, reason: RestartReason, detail: str) -> None:
        super().__init__(detail)
        self.reason: RestartReason = reason


class _Pieces(io.RawIOBase):
    """Lets go of each piece once it is read, so that a large answer is not in memory twice."""

    def __init__(self) -> None:
        self._unread: deque[io.BytesIO] = deque()

    def add(self, piece: bytes) -> None:
        self._unread.append(io.BytesIO(piece))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while self._unread:
            if count := self._unread[0].readinto(buffer):
                return count
            self._unread.popleft()
        return 0

    def close(self) -> None:
        self._unread.clear()
        super().close()


class Worker:
    """A worker process and the socket to it. It answers one request at a time."""

    def __init__(self, process: asyncio.subprocess.Process, sock: socket.socket) -> None:
        self._process = process
        self._sock = sock
        # It takes memory only as far as it is used.
        self._buffer = mmap.mmap(-1, SOCKET_BUFFER, mmap.MAP_PRIVATE)
        self.setup: Setup | None = None
        self.ended = asyncio.create_task(self._await_end())
        """Done when the process has ended. Its result says how it ended."""

    @classmethod
    async def start(cls) -> Self:
        ours, theirs = socket.socketpair()
        theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SOCKET_BUFFER)
        with theirs:
            try:
                process = await asyncio.create_subprocess_exec(
                    *(sys.executable, "-P", "-m", "ingestd.workers", str(os.getpid())),
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=theirs.fileno(),
                    stdout=asyncio.subprocess.DEVNULL,
                    stderr=asyncio.subprocess.PIPE,
                    process_group=0,
                )
            except OSError as error:
                ours.close()
                raise WorkerLostError("crash", f"cannot start a worker: {error.strerror}") from None
        ours.setblocking(False)
        return cls(process, ours)

    async def ask(self, request: object, timeout: float) -> Any:
        """Raises `WorkerLostError`, after which this worker is of no more use."""
        message = pickle.dumps(request, pickle.HIGHEST_PROTOCOL)
        try:
            async with asyncio.timeout(timeout):
                await asyncio.get_running_loop().sock_sendall(self._sock, LENGTH.pack(len(message)) + message)
                return await self._answer()
        except MemoryError:
            raise WorkerLostError("crash", "the daemon has not enough memory for the answer") from None
        except TimeoutError:
            raise WorkerLostError("timeout", f"the worker gave no answer in {timeout:g} s") from None
        except (OSError, EOFError):
            raise WorkerLostError("crash", await asyncio.shield(self.ended)) from None

    async def stop(self) -> None:
        """Kill the worker. It holds nothing that is not in the spool."""
        self._sock.close()
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self._process.pid, signal.SIGKILL)
        await asyncio.shield(self.ended)

    async def _answer(self) -> Any:
        (length,) = LENGTH.unpack(await self._read(LENGTH.size))
        if length <= SOCKET_BUFFER:
            return pickle.loads(await self._read(length))
        pieces = _Pieces()
        with io.BufferedReader(pieces) as file:
            for start in range(0, length, PIECE):
                pieces.add(bytes(await self._read(min(PIECE, length - start))))
            return pickle.load(file)

    async def _read(self, size: int) -> memoryview:
        """Valid until the next read."""
        data = missing = memoryview(self._buffer)[:size]
        while missing:
            if not (count := await asyncio.get_running_loop().sock_recv_into(self._sock, missing)):
                raise EOFError
            missing = missing[count:]
        return data

    async def _await_end(self) -> str:
        assert self._process.stderr is not None
        said = b""
        while more := await self._process.stderr.read(4096):
            said = said[-4096:] + more
        code = await self._process.wait()
        if code < 0:
            return f"the worker was ended by signal {-code} ({signal.strsignal(-code)})"
        last_line = said.decode(errors="replace").strip().rpartition("\n")[2]
        return f"the worker failed: {last_line or f'exit code {code}'}"
