"""An outgoing TCP connection, with or without TLS, that knows how far its bytes have got and why it ended."""

import asyncio
import fcntl
import os
import socket
import ssl
import sys
import termios
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar, cast

from ingestd.model import Fault
from ingestd.util.settings import HostPort

T = TypeVar("T")

TCP_NOTSENT_LOWAT = getattr(socket, "TCP_NOTSENT_LOWAT", 25)
"""Linux has it, but a Python that was built against old headers, such as conda-forge's, lacks the name."""
MAX_UNSENT_BYTES = 1 << 17
"""Bytes that may wait in our kernel, where an urgent bulletin cannot overtake them."""


class NetError(Exception):
    """A connection could not be made, or has ended. The text is for the operator."""

    def __init__(self, fault: Fault, detail: str) -> None:
        super().__init__(detail)
        self.fault: Fault = fault


class ClosedError(NetError):
    """The peer closed the connection in good order, so it had read all that had reached it."""

    def __init__(self, in_transit: int = 0) -> None:
        super().__init__("connection", "it closed the connection")
        self.in_transit = in_transit


def explain(error: OSError) -> NetError:
    if isinstance(error, ssl.SSLCertVerificationError):
        return NetError("certificate", f"its certificate is not accepted: {error.verify_message}")
    if isinstance(error, ssl.SSLError):
        reason = (getattr(error, "reason", None) or str(error)).lower().replace("_", " ")
        if any(words in reason for words in ("certificate", "unknown ca", "handshake failure")):
            return NetError("certificate", f"it refused our client certificate, or wants one ({reason})")
        return NetError("protocol", f"TLS failed ({reason})")
    if isinstance(error, TimeoutError):
        return NetError("timeout", "it did not answer in time")
    if error.errno and error.errno > 0:
        return NetError("connection", os.strerror(error.errno))
    return NetError("connection", error.strerror or str(error) or "it closed the connection")


class TcpConnection(asyncio.Protocol):
    """One outgoing connection, which is not reused.

    After it ends, whatever waits on it raises the `NetError` that ended it.
    """

    def __init__(self) -> None:
        self.error: NetError | None = None
        self.congested = False
        self.written = 0
        self._changed = asyncio.Event()
        self._layers: list[asyncio.Transport] = []
        """TCP, then TLS if there is any."""

    async def connect(self, address: HostPort, tls: ssl.SSLContext | None, timeout: float) -> None:
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(timeout):
                tcp, _ = await loop.create_connection(lambda: self, *address)
                self._layers.append(tcp)
                self.check()
                self._socket = tcp.get_extra_info("socket")
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                self._socket.setsockopt(socket.IPPROTO_TCP, TCP_NOTSENT_LOWAT, MAX_UNSENT_BYTES)
                if tls and (secure := await loop.start_tls(tcp, self, tls, server_hostname=address.host)):
                    self._layers.append(secure)
        except OSError as error:
            raise explain(error) from None
        except UnicodeError:
            raise NetError("connection", "that is not a host name") from None

    @contextmanager
    def reading_tls_alerts(self) -> Iterator[None]:
        """Report a refused client certificate as such, during the first exchange.

        In TLS 1.3 a peer refuses the certificate only after the handshake. If a write then meets the peer's
        reset, asyncio closes the socket with the alert unread. A duplicate of the socket keeps the alert.
        """
        tcp, top = self._layers[0], self._layers[-1]
        if top is tcp or tcp.is_closing():
            yield
            return
        decrypter = cast(asyncio.BufferedProtocol, tcp.get_protocol())
        session = top.get_extra_info("ssl_object")
        with self._socket.dup() as duplicate:
            try:
                yield
            except NetError:
                try:
                    decrypter.buffer_updated(duplicate.recv_into(decrypter.get_buffer(-1)))
                    session.read()
                except OSError as error:
                    if (unread := explain(error)).fault == "certificate":
                        raise unread from None
                raise

    def write(self, data: bytes | memoryview) -> None:
        if not self.error and not self._layers[0].is_closing():
            self.written += len(data)
            self._layers[-1].write(data)

    def in_transit(self) -> int:
        """Bytes written that the peer's machine has not confirmed. Ask only while there is no `error`."""
        in_kernel = int.from_bytes(fcntl.ioctl(self._socket, termios.TIOCOUTQ, bytes(4)), sys.byteorder)
        return in_kernel + sum(layer.get_write_buffer_size() for layer in self._layers)

    def end_writing(self) -> None:
        """Tell the peer that nothing more will come, once all has been sent."""
        with suppress(OSError):  # it has gone already, and the next read says so
            if self._layers[-1].can_write_eof():
                self._layers[-1].write_eof()
            else:
                self._layers[-1].close()

    def close(self) -> None:
        self.fail(NetError("connection", "the connection is closed"))

    def fail(self, error: NetError) -> None:
        """End the connection at once. The first reason given stands."""
        self.error = self.error or error
        self._changed.set()
        if self._layers:
            self._layers[0].abort()

    def check(self) -> None:
        if self.error:
            raise self.error

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait for a condition that only an event on this connection can make true."""
        while not condition():
            self.check()
            self._changed.clear()
            await self._changed.wait()

    async def unless_ended(self, work: Awaitable[T]) -> T:
        """Await `work`, and give it up if the connection ends first."""
        task = asyncio.ensure_future(work)
        task.add_done_callback(self._work_ended)
        try:
            await self.until(task.done)
        finally:
            task.cancel()
        return task.result()

    def _work_ended(self, task: asyncio.Future[T]) -> None:
        if not task.cancelled():
            task.exception()  # it may fail for the same reason as the connection, with nobody waiting
        self._changed.set()

    def pause_writing(self) -> None:
        self.congested = True

    def resume_writing(self) -> None:
        self.congested = False
        self._changed.set()

    def eof_received(self) -> None:
        if not self.error:
            self.fail(ClosedError(self.in_transit()))

    def connection_lost(self, exc: Exception | None) -> None:
        if exc is None:
            self.fail(ClosedError())
        elif isinstance(exc, OSError):
            self.fail(explain(exc))
        else:
            self.fail(NetError("protocol", f"cannot deal with what it sent: {exc!r}"))
