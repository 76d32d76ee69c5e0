"""The embedded broker's process. Its arguments are the daemon's pid and a listening socket."""

import asyncio
import logging
import os
import signal
import socket
import sys

from ingestd.util.process import die_with_parent

CONFIG = {
    "listeners": {"default": {"type": "external", "bind": "unused"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}
LAST_DELIVERIES = 0.2
"""Seconds in which to pass on to subscribers what was acknowledged just before the stop."""


async def serve(listener: socket.socket) -> None:
    from amqtt.broker import Broker  # slow to load, so only once this process is tied to its parent

    stopping = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopping.set)
    broker = Broker(CONFIG)
    await broker.start()

    async def connected(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            await broker.stream_connected(reader, writer, "default")
        finally:
            writer.close()

    server = await asyncio.start_server(connected, sock=listener)
    await stopping.wait()
    server.close()
    await asyncio.sleep(LAST_DELIVERIES)
    os._exit(0)  # it has nothing to save, and amqtt's shutdown waits for clients


def main(parent_pid: int, fileno: int) -> None:
    die_with_parent(parent_pid)
    for unwanted in signal.SIGINT, signal.SIGHUP:
        signal.signal(unwanted, signal.SIG_IGN)
    logging.disable()
    asyncio.run(serve(socket.socket(fileno=fileno)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
