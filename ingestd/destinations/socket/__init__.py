"""The destination that forwards raw bulletins by the WMO socket protocol."""

from ingestd.destinations.socket.destination import SocketDestination

__all__ = ["SocketDestination"]
