"""A loopback TCP proxy that can cut or silence the link. It runs on threads, so any test can use it."""

import socket
import threading
from contextlib import suppress


class Proxy:
    """A TCP proxy that a test can cut or silence.

    `with Proxy(broker.port) as proxy:`, then connect to `proxy.port`.
    """

    def __init__(self, target_port):
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.connections = 0
        self.turn_away = 0
        """How many of the next connections to close at once."""
        self.swallowed = 0
        self._sockets = []
        self._silent = self._cut = False
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        _end(self._listener)
        self.cut()

    def cut(self):
        """Close every connection, and each new one until `restore`."""
        self._cut = True
        self.drop()

    def drop(self):
        """Close the present connections."""
        sockets, self._sockets = self._sockets, []
        for sock in sockets:
            _end(sock)

    def silence(self):
        """Keep connections open, but swallow what either side sends."""
        self._silent = True

    def restore(self):
        """Let new connections through. Those that have lost bytes stay silent."""
        self._silent = self._cut = False

    def _accept(self):
        with suppress(OSError):
            while True:
                self._join(self._listener.accept()[0])

    def _join(self, near):
        self.connections += 1
        far = socket.socket()
        if self._cut or self.turn_away or far.connect_ex(self._target):
            self.turn_away = max(0, self.turn_away - 1)
            near.close()
            far.close()
            return
        self._sockets += [near, far]
        for sock in near, far:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for pair in (near, far), (far, near):
            threading.Thread(target=self._pump, args=pair, daemon=True).start()

    def _pump(self, source, sink):
        broken = False
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if broken := broken or self._silent:
                    self.swallowed += len(data)
                else:
                    sink.sendall(data)
        if not self._silent:
            _end(sink)


def _end(sock):
    with suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)
    sock.close()
