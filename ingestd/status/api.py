"""The JSON behind the status page. It is private: scripts use `ingestd status --json`."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from ingestd.status import missing
from ingestd.status.model import Found
from ingestd.status.report import Status
from ingestd.telemetry.recent import STEP

GONE = "This bulletin is no longer in the spool."
ROWS = 50
SUBSETS_A_PAGE = 25
PAGE_SIZE = 8 << 20
MAX_SEARCH_LENGTH = 40
TURN_TIMEOUT_SECONDS = 15.0


class PageApi:
    """The routes under /api that the status page calls."""

    def __init__(self, status: Status) -> None:
        self._status = status
        # However many people look, they get one query and one worker at a time; the rest is for ingest.
        self._spool = asyncio.Lock()
        self._worker = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/summary", self._summary),
            web.get("/api/activity", self._activity),
            web.get("/api/search", self._search),
            web.get("/api/bulletins", self._bulletins),
            web.get("/api/bulletins/{id:[0-9]{1,18}}", self._bulletin),
            web.get("/api/bulletins/{id:[0-9]{1,18}}/trace", self._trace),
            web.get("/api/missing", self._missing),
            web.get("/api/quarantine", self._items),
            web.get("/api/quarantine/causes", self._causes),
            web.get("/api/quarantine/causes/{key}", self._items),
            web.get("/api/quarantine/{id:[0-9]{1,18}}", self._item),
        ]

    async def _summary(self, _request: web.Request) -> web.Response:
        return web.json_response(await self._status.summary())

    async def _activity(self, _request: web.Request) -> web.Response:
        telemetry = self._status.telemetry
        return web.json_response(
            {
                "time": time.time(),
                "step": STEP,
                "received": telemetry.received.history(),
                "delivered": telemetry.delivered.history(),
                "sources": {name: each.flow.by_minute() for name, each in telemetry.sources.items()},
                "destinations": {
                    name: each.flow.by_minute() for name, each in telemetry.destinations.items()
                },
                "places": telemetry.places.last_hour(),
            }
        )

    async def _search(self, request: web.Request) -> web.Response:
        rows, note = await self._find(request)
        return web.json_response({"bulletins": [row._asdict() for row in rows], "note": note})

    async def _bulletins(self, request: web.Request) -> web.Response:
        """The same as a plain list, which scripts may read."""
        return web.json_response([row._asdict() for row in (await self._find(request)).bulletins])

    async def _find(self, request: web.Request) -> Found:
        search = " ".join(request.query.get("search", "").upper().split())[:MAX_SEARCH_LENGTH]
        if not (search.isascii() and search.isprintable()):
            return Found(())
        async with _turn(self._spool):
            return await self._status.daemon.recent(search, ROWS)

    async def _trace(self, request: web.Request) -> web.Response:
        async with _turn(self._spool):
            trace = await self._status.daemon.trace(int(request.match_info["id"]))
        if trace is None:
            raise web.HTTPNotFound(text=GONE)
        return web.json_response(trace)

    async def _missing(self, _request: web.Request) -> web.Response:
        return web.json_response(missing.for_page(await self._status.what_is_missing()))

    async def _bulletin(self, request: web.Request) -> web.Response:
        skip = request.query.get("skip", "0")
        if not (skip.isdecimal() and len(skip) < 10):
            raise web.HTTPBadRequest(text="skip must be a number of subsets")
        async with _turn(self._worker):
            opened = await self._status.daemon.open_bulletin(
                int(request.match_info["id"]), int(skip), SUBSETS_A_PAGE, PAGE_SIZE
            )
        if opened is None:
            raise web.HTTPNotFound(text=GONE)
        about = json.dumps({"subsets": opened.subsets, "errors": opened.errors, "text": opened.text})
        # The records are JSON already, and parsing them here would hold up the event loop.
        body = b'%b, "records": [%b]}' % (about[:-1].encode(), b",".join(opened.records))
        return web.Response(body=body, content_type="application/json")

    async def _causes(self, _request: web.Request) -> web.Response:
        async with _turn(self._spool):
            causes = await self._status.daemon.causes()
        return web.json_response([cause._asdict() for cause in causes])

    async def _items(self, request: web.Request) -> web.Response:
        async with _turn(self._spool):
            rows = await self._status.daemon.quarantine(request.match_info.get("key"))
        return web.json_response([row._asdict() for row in rows])

    async def _item(self, request: web.Request) -> web.Response:
        async with _turn(self._spool):
            item = await self._status.daemon.open_item(int(request.match_info["id"]))
        if item is None:
            raise web.HTTPNotFound(text="This item is no longer in quarantine.")
        return web.json_response(item._asdict() | {"bulletin": item.bulletin and item.bulletin._asdict()})


@asynccontextmanager
async def _turn(lock: asyncio.Lock) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(TURN_TIMEOUT_SECONDS), lock:
            yield
    except TimeoutError:
        raise web.HTTPServiceUnavailable(text="The daemon is too busy to answer. Try again.") from None
