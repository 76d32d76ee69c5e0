"""Keeps a hostile web page from reading a server on loopback through an operator's browser.

Such a page points its own host name at 127.0.0.1 (DNS rebinding). The browser then names our port under that
name. A tunnel or a proxy names another port, or none, or a name that is ours.
"""

import asyncio
import re
import socket
from collections.abc import Iterable, Sequence
from contextlib import suppress
from ipaddress import ip_address

_HOST_AND_PORT = re.compile(r"\[?(.*?)\]?(?::([0-9]{1,20}))?", re.DOTALL)
HTTP_PORT = 80
LOOPBACK_NAMES = (
    *("localhost", "localhost.localdomain", "ip6-localhost", "ip6-loopback"),
    *("localhost4", "localhost4.localdomain4", "localhost6", "localhost6.localdomain6"),
)
"""As Debian and Red Hat write them into /etc/hosts."""


class HostCheck:
    """Judges the Host header of a request."""

    def __init__(self, names: Iterable[str]) -> None:
        own = socket.gethostname()
        short = own.partition(".")[0]
        self._names = set(map(_plain, [*LOOPBACK_NAMES, own, short, f"{short}.local", *names]))
        self._ports: set[int] = set()
        self._resolved: asyncio.Future[set[str]] | None = None

    def listening_on(self, addresses: Sequence[tuple[str, int]]) -> None:
        """A server that other machines can reach is known by names that we cannot list, so it takes any."""
        if all(ip_address(each[0]).is_loopback for each in addresses):
            self._ports = {each[1] for each in addresses}

    async def is_foreign(self, header: str, more_names: Iterable[str] = ()) -> bool:
        parts = _HOST_AND_PORT.fullmatch(header.strip())
        assert parts, "the pattern matches any text"
        name = _plain(parts[1])
        if int(parts[2] or HTTP_PORT) not in self._ports or not name:
            return False
        if (
            name in self._names
            or name in map(_plain, more_names)
            or name.endswith(".localhost")
            or _is_address(name)
        ):
            return False
        # The resolver may be slow, so it is asked only now, and only about this machine's own name.
        self._resolved = self._resolved or asyncio.get_running_loop().run_in_executor(None, _full_names)
        return name not in await asyncio.shield(self._resolved)


def _plain(name: str) -> str:
    return name.lower().removesuffix(".")


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True


def _full_names() -> set[str]:
    names = {socket.getfqdn()}
    with suppress(OSError, UnicodeError):
        full, aliases, _ = socket.gethostbyname_ex(socket.gethostname())
        names |= {full, *aliases}
    return set(map(_plain, names))
