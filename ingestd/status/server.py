"""Serves /metrics, /healthz, /readyz and the status page."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from ingestd.model import StartError
from ingestd.status.api import PageApi
from ingestd.status.hosts import HostCheck
from ingestd.status.report import Status
from ingestd.util.settings import HostPort

STATIC = Path(__file__).with_name("static")
CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
OPEN_TO_ANY_HOST = ("/metrics", "/healthz", "/readyz")
FOREIGN_HOST = (
    "The status page is not served under this host name. Use localhost, or add the name to http_hosts.\n"
)
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
    "Server": "ingestd",
}


class WebServer:
    """The HTTP server for metrics, health checks and the status page."""

    def __init__(
        self, address: HostPort, status: Status, host_names: Callable[[], Sequence[str]] = tuple
    ) -> None:
        """`host_names` gives the further names under which a browser may ask for the page at present."""
        self.address = address
        """After `start`, with the real port in place of 0."""
        self._status = status
        self._hosts = HostCheck([address.host])
        self._host_names = host_names
        app = web.Application(middlewares=[self._check_host])
        app.on_response_prepare.append(_add_headers)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/healthz", self._healthz)
        app.router.add_get("/readyz", self._readyz)
        app.add_routes(PageApi(status).routes())
        for file in STATIC.iterdir():
            if file.suffix in CONTENT_TYPES:
                path = "/" if file.name == "index.html" else f"/static/{file.name}"
                app.router.add_get(path, partial(_static, file.read_bytes(), CONTENT_TYPES[file.suffix]))
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5, keepalive_timeout=75)

    async def start(self) -> None:
        """Listen, or raise `StartError`."""
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, self.address.host, self.address.port).start()
        except (OSError, UnicodeError) as error:
            await self._runner.cleanup()
            raise StartError(
                f"cannot serve HTTP on {self.address}: {_cause(error)}; choose another address with --http"
            ) from error
        self.address = HostPort(self.address.host, self._runner.addresses[0][1])
        self._hosts.listening_on(self._runner.addresses)

    async def stop(self) -> None:
        await self._runner.cleanup()

    @web.middleware
    async def _check_host(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in OPEN_TO_ANY_HOST and await self._hosts.is_foreign(
            request.headers.get("Host", ""), self._host_names()
        ):
            raise web.HTTPForbidden(text=FOREIGN_HOST)
        return await handler(request)

    async def _metrics(self, _request: web.Request) -> web.Response:
        return web.Response(body=await self._status.metrics(), headers={"Content-Type": METRICS_TYPE})

    async def _healthz(self, _request: web.Request) -> web.Response:
        return _verdict("ok", self._status.daemon.stalled())

    async def _readyz(self, _request: web.Request) -> web.Response:
        return _verdict("ready", self._status.daemon.not_ready())


def _cause(error: OSError | UnicodeError) -> str:
    number = getattr(error, "errno", None) or 0
    return os.strerror(number).lower() if number > 0 else "the host name is not known"


def _verdict(fine: str, problem: str | None) -> web.Response:
    return web.Response(text=f"{problem or fine}\n", status=503 if problem else 200)


async def _static(body: bytes, content_type: str, _request: web.Request) -> web.Response:
    return web.Response(body=body, content_type=content_type, charset="utf-8")


async def _add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
