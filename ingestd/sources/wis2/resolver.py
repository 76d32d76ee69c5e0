"""Looks up the hosts of downloads."""

import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor

from aiohttp.abc import AbstractResolver, ResolveResult

MAX_LOOK_UPS = 256


class Resolver(AbstractResolver):
    """Gives each look-up a thread of its own.

    A look-up cannot be cancelled, and asyncio has only a few threads for the whole daemon. So a few hosts
    whose name server is silent would hold up all other work that needs a thread.
    """

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(MAX_LOOK_UPS, "look-up")

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        found = await asyncio.get_running_loop().run_in_executor(
            self._threads, socket.getaddrinfo, host, port, family, socket.SOCK_STREAM
        )
        numeric = socket.AI_NUMERICHOST | socket.AI_NUMERICSERV
        return [
            ResolveResult(
                hostname=host, host=str(address), port=port, family=kind, proto=proto, flags=numeric
            )
            for kind, _, proto, _, (address, *_) in found
        ]

    async def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
