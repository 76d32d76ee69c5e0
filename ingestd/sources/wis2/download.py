"""Downloads the untrusted URL of a notification, within limits and only from allowed hosts."""

import asyncio
import errno
import socket
from http import HTTPStatus
from typing import Any, Self

import aiohttp
from yarl import URL

from ingestd import __version__
from ingestd.net.allow import AllowedHosts
from ingestd.sources.wis2.notification import FetchError

MAX_REDIRECTS = 5
CONNECT_SECONDS = 10
REDIRECTS = {301, 302, 303, 307, 308}
# A notification may overtake its file, so "not found" is worth another try.
RETRYABLE_STATUSES = {HTTPStatus.NOT_FOUND, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS}


class Downloader:
    """An HTTP client that checks every host and address against the allow-list. Use it with `async with`."""

    def __init__(self, hosts: AllowedHosts, *, max_size: int, timeout: float) -> None:
        self._hosts = hosts
        self.max_size = max_size
        self._timeout = timeout

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0, socket_factory=self._socket_for),
            cookie_jar=aiohttp.DummyCookieJar(),
            headers={"User-Agent": f"gts-ingestd/{__version__}", "Accept-Encoding": "identity"},
            timeout=aiohttp.ClientTimeout(total=None, sock_connect=CONNECT_SECONDS),
            trust_env=False,  # A proxy would connect where we cannot check.
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def fetch(self, link: str) -> bytes:
        """Download the URL, following redirects. Raises `FetchError`."""
        try:
            async with asyncio.timeout(self._timeout):
                return await self._follow(URL(link))
        except aiohttp.ConnectionTimeoutError:
            raise FetchError("timeout", f"no connection within {CONNECT_SECONDS} s") from None
        except TimeoutError:
            raise FetchError("timeout", f"not downloaded within {self._timeout:g} s") from None
        except aiohttp.ClientSSLError as error:
            raise FetchError("certificate", str(error)) from None
        except aiohttp.ClientConnectorError as error:
            if error.errno == errno.EACCES:
                raise FetchError("refused", f"{error.host}: {error.strerror}", final=True) from None
            raise FetchError("connection", str(error)) from None
        except ValueError as error:
            raise FetchError("protocol", f"not a valid link: {error}", final=True) from None
        except (aiohttp.ClientError, OSError) as error:
            raise FetchError("connection", str(error) or type(error).__name__) from None

    async def _follow(self, url: URL) -> bytes:
        for _ in range(MAX_REDIRECTS + 1):
            self._check(url)
            async with self._session.get(url, allow_redirects=False) as response:
                if response.status not in REDIRECTS or "Location" not in response.headers:
                    return await self._read(response)
                url = url.join(URL(response.headers["Location"]))
        raise FetchError("limit", f"more than {MAX_REDIRECTS} redirects", final=True)

    def _check(self, url: URL) -> None:
        if url.scheme not in ("http", "https"):
            raise FetchError("refused", f"only http and https are followed, not {url.scheme!r}", final=True)
        if not self._hosts.allows_host(url.raw_host or ""):
            raise FetchError("refused", f"the host {url.raw_host} is not in allow", final=True)

    def _socket_for(self, target: tuple[int, int, int, str, tuple[Any, ...]]) -> socket.socket:
        """Make a socket if the address is allowed. The check comes after DNS, so no name can evade it."""
        family, kind, protocol, _, (address, *_) = target
        if not self._hosts.allows_address(address):
            raise PermissionError(errno.EACCES, f"{address} is a private address that allow does not name")
        return socket.socket(family, kind, protocol)

    async def _read(self, response: aiohttp.ClientResponse) -> bytes:
        if response.status != HTTPStatus.OK:
            final = response.status < 500 and response.status not in RETRYABLE_STATUSES
            raise FetchError("refused", f"the server answered {response.status}", final=final)
        self._check_size(response.content_length or 0)
        data = bytearray()
        async for chunk in response.content.iter_any():
            data += chunk
            self._check_size(len(data))
        return bytes(data)

    def _check_size(self, size: int) -> None:
        if size > self.max_size:
            raise FetchError("limit", f"larger than limits.bulletin_size, {self.max_size} bytes", final=True)
