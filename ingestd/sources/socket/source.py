"""Listens for senders, and decides whom to let in."""

import asyncio
import os
import socket
import ssl

from ingestd.model import StartError
from ingestd.net.allow import is_within, parse_ip
from ingestd.net.tls import TlsError
from ingestd.sources.base import GRACE_SECONDS, Intake
from ingestd.sources.settings import SocketSourceSettings
from ingestd.sources.socket.connection import PeerConnection
from ingestd.sources.socket.sequence import ClosedConnections
from ingestd.util.settings import HostPort, LimitSettings

LISTEN_BACKLOG = 1024
HANDSHAKE_SECONDS = 30.0
KEEP_ALIVE_PROBES = 4
ACCEPT_RETRY_SECONDS = 0.5


class SocketSource:
    """The source that accepts TCP connections, and runs a `PeerConnection` for each."""

    def __init__(self, settings: SocketSourceSettings, intake: Intake) -> None:
        self.address = settings.listen
        """The listening address. After `open`, it has the real port in place of 0."""
        self._settings = settings
        self._intake = intake
        self._closed_connections = ClosedConnections()
        self._listener: socket.socket | None = None
        self._tls: ssl.SSLContext | None = None
        self._serving: dict[asyncio.Task[None], PeerConnection] = {}
        self._failure: asyncio.Future[None] | None = None

    async def open(self) -> None:
        try:
            self._tls = await asyncio.to_thread(self._tls_context)
            self._listener = await asyncio.to_thread(_listen, self._settings.listen)
        except TlsError as error:
            raise StartError(f"source {self._intake.name}: {error}") from None
        except (OSError, UnicodeError) as error:
            where = f"source {self._intake.name} cannot listen on {self._settings.listen}"
            raise StartError(f"{where}: {_in_words(error)}") from None
        self.address = self.address._replace(port=self._listener.getsockname()[1])
        self._intake.events.up()

    async def run(self) -> None:
        assert self._listener is not None
        loop = asyncio.get_running_loop()
        self._failure = loop.create_future()
        self._resume_accepting()
        try:
            await self._failure
        finally:
            loop.remove_reader(self._listener)
            await self._stop_connections()

    async def close(self) -> None:
        if self._listener is not None:
            self._listener.close()

    def describe(self) -> dict[str, str]:
        return {"listening": str(self.address)}

    def reconfigure(self, settings: SocketSourceSettings, limits: LimitSettings) -> None:
        """New settings for the same address and TLS. Only peers that are no longer allowed are cut off."""
        self._settings = settings
        try:
            self._tls = self._tls_context()  # The certificate may have been renewed.
        except TlsError as error:
            self._intake.events.problem("certificate", f"the old certificate stays in use: {error}")
        for task, connection in self._serving.items():
            connection.reconfigure(settings, limits)
            if settings.allow is not None and not is_within(parse_ip(connection.host), settings.allow):
                if connection.established:
                    connection.stop_when_quiet()
                else:
                    task.cancel()

    def _tls_context(self) -> ssl.SSLContext | None:
        if self._settings.tls is None:
            return None
        context = self._settings.tls.context()
        # Senders never read. One that closes with a ticket unread sends a reset, and loses its last bytes.
        context.num_tickets = 0
        return context

    def _resume_accepting(self) -> None:
        if self._listener and self._failure and not self._failure.done():
            asyncio.get_running_loop().add_reader(self._listener, self._accept, self._listener)

    def _accept(self, listener: socket.socket) -> None:
        try:
            sock, (host, port, *_) = listener.accept()
        except (BlockingIOError, ConnectionAbortedError):
            return
        except OSError as error:  # Out of descriptors or memory. The caller waits in the kernel's queue.
            self._intake.events.problem("limit", f"cannot accept a connection: {_in_words(error)}")
            asyncio.get_running_loop().remove_reader(listener)
            asyncio.get_running_loop().call_later(ACCEPT_RETRY_SECONDS, self._resume_accepting)
            return
        peer = HostPort(str(parse_ip(host)), port)
        if not self._admits(peer):
            sock.close()
            return
        connection = PeerConnection(self._settings, self._intake, self._closed_connections, peer)
        task = asyncio.create_task(self._serve(sock, connection))
        self._serving[task] = connection
        task.add_done_callback(self._on_connection_done)

    def _admits(self, peer: HostPort) -> bool:
        allow, most = self._settings.allow, self._settings.max_connections
        if allow is not None and not is_within(parse_ip(peer.host), allow):
            self._intake.events.problem("refused", f"turned {peer} away: its address is not in allow")
        elif len(self._serving) >= most:
            self._intake.events.problem("limit", f"turned {peer} away: max_connections, {most}, are open")
        else:
            return True
        return False

    async def _serve(self, sock: socket.socket, connection: PeerConnection) -> None:
        handshake = min(self._settings.frame_timeout or HANDSHAKE_SECONDS, HANDSHAKE_SECONDS)
        try:
            _keep_alive(sock, self._settings.keep_alive)
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: connection,
                sock,
                ssl=self._tls,
                ssl_handshake_timeout=handshake if self._tls else None,
            )
        except OSError as error:
            sock.close()
            untrusted = isinstance(error, ssl.SSLError) and "CERTIFICATE" in str(error)
            detail = f"no session with {connection.peer}: {_in_words(error)}"
            self._intake.events.problem("certificate" if untrusted else "protocol", detail)
        else:
            await connection.store_until_closed()

    def _on_connection_done(self, task: asyncio.Task[None]) -> None:
        del self._serving[task]
        if (
            not task.cancelled()
            and (error := task.exception())
            and self._failure
            and not self._failure.done()
        ):
            self._failure.set_exception(error)

    async def _stop_connections(self) -> None:
        for task, connection in self._serving.items():
            if connection.established:
                connection.stop_when_quiet()
            elif self._tls:
                task.cancel()
        try:
            if self._serving:
                await asyncio.wait(self._serving, timeout=GRACE_SECONDS)
        finally:
            for task in self._serving:
                task.cancel()
            await asyncio.gather(*self._serving, return_exceptions=True)


def _listen(address: HostPort) -> socket.socket:
    """Open the listening socket. A name with both IPv4 and IPv6 addresses means IPv4; [::] means both."""
    found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
    family, *_, target = min(found, key=lambda each: each[0] != socket.AF_INET)
    both = family == socket.AF_INET6 and socket.has_dualstack_ipv6()
    listener = socket.create_server(target, family=family, backlog=LISTEN_BACKLOG, dualstack_ipv6=both)
    listener.setblocking(False)
    return listener


def _keep_alive(sock: socket.socket, seconds: float) -> None:
    if seconds:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, max(1, int(seconds)))
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, max(1, int(seconds / KEEP_ALIVE_PROBES)))
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPCNT, KEEP_ALIVE_PROBES)


def _in_words(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number and number > 0 and not isinstance(error, ssl.SSLError):
        return os.strerror(number)
    return str(error) or "it closed the connection"
