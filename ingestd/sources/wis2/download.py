"""Downloads the untrusted URL of a notification, within limits and only from allowed hosts."""

import asyncio
import errno
import socket
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, closing, nullcontext
from http import HTTPStatus
from pathlib import Path
from typing import Any, Self

import aiohttp
from yarl import URL

from ingestd import __version__
from ingestd.model import Fault
from ingestd.net.allow import AllowedHosts
from ingestd.net.http import HttpLogin, ProxyUrl
from ingestd.net.tcp import explain
from ingestd.sources.wis2.body import Body
from ingestd.sources.wis2.notification import FetchError
from ingestd.sources.wis2.resolver import Resolver
from ingestd.util.settings import SecretError

MAX_REDIRECTS = 5
MAX_LARGE_IN_MEMORY = 2
"""How many large downloads may be in memory at a time, each for as long as it takes to store it."""
CONNECT_SECONDS = 10
LOOK_UP_SECONDS = 3
"""Behind a proxy, outside names often cannot be looked up. That must not delay a download for long."""
UNRESOLVED_SECONDS = 60
MAX_UNRESOLVED_HOSTS = 1000
REDIRECTS = {301, 302, 303, 307, 308}
# A notification may overtake its file, so "not found" is worth another try.
RETRYABLE_STATUSES = {HTTPStatus.NOT_FOUND, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS}


def _not_named(address: str) -> str:
    return f"{address} is a private address that allow does not name"


class Downloader:
    """An HTTP client that checks every host and address against the allow-list. Use it with `async with`."""

    def __init__(
        self,
        hosts: AllowedHosts,
        *,
        max_size: int,
        timeout: float,
        logins: Mapping[str, HttpLogin] | None = None,
        proxy: ProxyUrl | None = None,
        folder: Path | None = None,
    ) -> None:
        """`folder` is where large downloads are kept while they arrive."""
        self._folder = folder
        self._large = asyncio.Semaphore(MAX_LARGE_IN_MEMORY)
        self._hosts = hosts
        self._logins = logins or {}
        self._proxy = proxy
        self._unresolved_until: dict[str, float] = {}
        self.max_size = max_size
        self._timeout = timeout

    async def __aenter__(self) -> Self:
        self._resolver = Resolver()
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(
                limit=0, resolver=self._resolver, socket_factory=None if self._proxy else self._socket_for
            ),
            cookie_jar=aiohttp.DummyCookieJar(),
            headers={"User-Agent": f"gts-ingestd/{__version__}", "Accept-Encoding": "identity"},
            timeout=aiohttp.ClientTimeout(total=None, sock_connect=CONNECT_SECONDS),
            trust_env=False,  # Only the configured proxy and logins count.
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()
        await self._resolver.close()

    @asynccontextmanager
    async def fetch(self, link: str) -> AsyncIterator[bytes]:
        """Download the URL, following redirects, and lend its data to the block. Raises `FetchError`."""
        with closing(Body(self._folder)) as body:
            await self._download(link, body)
            async with self._large if body.is_on_disk else nullcontext():
                yield await body.read()

    async def _download(self, link: str, body: Body) -> None:
        try:
            async with asyncio.timeout(self._timeout):
                await self._follow(URL(link), body)
        except aiohttp.ConnectionTimeoutError:
            raise FetchError("timeout", f"no connection within {CONNECT_SECONDS} s") from None
        except TimeoutError:
            raise FetchError("timeout", f"not downloaded within {self._timeout:g} s") from None
        except SecretError as error:
            raise FetchError("login", str(error)) from None
        except aiohttp.ClientHttpProxyError as error:
            fault: Fault = "login" if error.status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED else "refused"
            raise FetchError(fault, f"the proxy {self._proxy} answered {error.status}") from None
        except aiohttp.ClientProxyConnectionError as error:
            raise FetchError("connection", f"the proxy {self._proxy}: {explain(error.os_error)}") from None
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

    async def _follow(self, url: URL, body: Body) -> None:
        was_secure = False
        for _ in range(MAX_REDIRECTS + 1):
            self._check(url)
            if self._proxy:
                await self._check_addresses(url.raw_host or "")
            was_secure |= url.scheme == "https"
            # A redirect must not make us send a login in the clear.
            login = None if was_secure and url.scheme == "http" else self._login_for(url)
            async with await self._get(url, login) as response:
                self._check_login(response.status, url, login)
                if response.status not in REDIRECTS or "Location" not in response.headers:
                    await self._read(response, body)
                    return
                url = url.join(URL(response.headers["Location"]))
        raise FetchError("limit", f"more than {MAX_REDIRECTS} redirects", final=True)

    def _login_for(self, url: URL) -> HttpLogin | None:
        host = (url.host_subcomponent or "").lower().rstrip(".")
        return self._logins.get(f"{host}:{url.port}") or self._logins.get(host)

    async def _get(self, url: URL, login: HttpLogin | None) -> aiohttp.ClientResponse:
        headers: dict[str, str] = {}
        tunnel_headers: dict[str, str] = {}
        if login:
            url, headers["Authorization"] = url.with_user(None), await asyncio.to_thread(login.authorization)
        if self._proxy and self._proxy.authorization:
            # For https the proxy sees only the CONNECT request, and the server must not see its login.
            to_proxy = tunnel_headers if url.scheme == "https" else headers
            to_proxy["Proxy-Authorization"] = self._proxy.authorization
        return await self._session.get(
            url,
            allow_redirects=False,
            headers=headers,
            proxy=str(self._proxy) if self._proxy else None,
            proxy_headers=tunnel_headers or None,
        )

    def _check_login(self, status: int, url: URL, login: HttpLogin | None) -> None:
        """A refused login is tried again, since its file is read anew each time."""
        if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED and self._proxy:
            raise FetchError("login", f"the proxy {self._proxy} answered {status}")
        if login and status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            raise FetchError("login", f"the server answered {status} to the login for {url.raw_host}")
        if status == HTTPStatus.UNAUTHORIZED:
            advice = f"it wants a login, so add {url.raw_host} to logins"
            raise FetchError("login", f"the server answered {status}: {advice}", final=True)

    async def _check_addresses(self, host: str) -> None:
        """The proxy connects in our place, so the host's addresses are checked before it is asked.

        A name that only the proxy can look up passes, since `allow` names it.
        """
        if self._unresolved_until.get(host, 0) > time.monotonic():
            return
        try:
            async with asyncio.timeout(LOOK_UP_SECONDS):
                found = await self._resolver.resolve(host, 0, socket.AF_UNSPEC)
        except OSError:
            if len(self._unresolved_until) >= MAX_UNRESOLVED_HOSTS:
                self._unresolved_until.clear()
            self._unresolved_until[host] = time.monotonic() + UNRESOLVED_SECONDS
            return
        for each in found:
            if not self._hosts.allows_address(each["host"]):
                raise FetchError("refused", f"{host}: {_not_named(each['host'])}", final=True)

    def _check(self, url: URL) -> None:
        if url.scheme not in ("http", "https"):
            raise FetchError("refused", f"only http and https are followed, not {url.scheme!r}", final=True)
        if not self._hosts.allows_host(url.raw_host or ""):
            raise FetchError("refused", f"the host {url.raw_host} is not in allow", final=True)

    def _socket_for(self, target: tuple[int, int, int, str, tuple[Any, ...]]) -> socket.socket:
        """Make a socket if the address is allowed. The check comes after DNS, so no name can evade it."""
        family, kind, protocol, _, (address, *_) = target
        if not self._hosts.allows_address(address):
            raise PermissionError(errno.EACCES, _not_named(address))
        return socket.socket(family, kind, protocol)

    async def _read(self, response: aiohttp.ClientResponse, body: Body) -> None:
        if response.status != HTTPStatus.OK:
            final = response.status < 500 and response.status not in RETRYABLE_STATUSES
            raise FetchError("refused", f"the server answered {response.status}", final=final)
        self._check_size(response.content_length or 0)
        async for chunk in response.content.iter_any():
            self._check_size(body.size + len(chunk))
            await body.add(chunk)

    def _check_size(self, size: int) -> None:
        if size > self.max_size:
            raise FetchError("limit", f"larger than limits.bulletin_size, {self.max_size} bytes", final=True)
