"""A socket of the test's own, in the place of systemd's."""

import socket
import struct
import uuid
from contextlib import suppress


class NotifySocket:
    """A stand-in for systemd's socket, with an abstract address that any user can reach."""

    def __init__(self):
        self.address = f"@ingestd-test-{uuid.uuid4().hex}"
        self.senders = set()
        """Process and user ids, as the kernel vouches for them."""
        self._lines = []
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)
        self._socket.bind("\0" + self.address[1:])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()

    def lines(self):
        """All that has been said so far."""
        with suppress(BlockingIOError):
            while True:
                data, [(_, _, credentials)], _, _ = self._socket.recvmsg(4096, 64)
                self.senders.add(struct.unpack("iII", credentials)[:2])
                self._lines += data.decode().splitlines()
        return self._lines
