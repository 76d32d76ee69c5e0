"""Telemetry, the summary and the web server around a daemon whose state a test sets by hand."""

import asyncio
import threading
import time

from prometheus_client.parser import text_string_to_metric_families

from ingestd.gts.bulletin import Bulletin
from ingestd.gts.heading import Heading
from ingestd.model import Delivery
from ingestd.status.model import Found, Missing, SpoolState
from ingestd.status.report import Status
from ingestd.status.server import WebServer
from ingestd.telemetry import Telemetry
from ingestd.util.settings import HostPort
from tests.support.waiting import free_port


class ScriptedDaemon:
    """A stand-in for the daemon, whose state a test sets by hand."""

    def __init__(self):
        self.telemetry = Telemetry()
        self.status = Status(self, self.telemetry)
        self.why_not_ready = self.why_stalled = None
        self.spool = SpoolState(0, 1 << 30, {}, {})
        self.bulletins, self.opened, self.set_aside = [], {}, []
        self.what_is_missing, self.traces, self.why_set_aside, self.items = Missing(), {}, [], {}

    def not_ready(self):
        return self.why_not_ready

    def stalled(self):
        return self.why_stalled

    async def spool_state(self):
        return self.spool

    async def recent(self, search, limit):
        return Found([row for row in self.bulletins if search in (row.heading or "")][:limit])

    async def trace(self, bulletin):
        return self.traces.get(bulletin)

    async def missing(self):
        return self.what_is_missing

    async def open_bulletin(self, bulletin, skip, most, size):
        opened = self.opened.get(bulletin)
        return opened and opened._replace(records=opened.records[skip : skip + most])

    async def causes(self):
        return self.why_set_aside

    async def quarantine(self, cause):
        return self.set_aside

    async def open_item(self, item):
        return self.items.get(item)


class ServedDaemon(ScriptedDaemon):
    """A scripted daemon behind the real web server, which keeps its port over `stop` and `start`."""

    def __enter__(self):
        self.address = HostPort("127.0.0.1", free_port())
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def start(self):
        self._server = WebServer(self.address, self.status)
        asyncio.run_coroutine_threadsafe(self._server.start(), self._loop).result()
        self.url = f"http://{self.address}"

    def stop(self):
        if server := vars(self).pop("_server", None):
            asyncio.run_coroutine_threadsafe(server.stop(), self._loop).result()


def bulletin(heading="ISMD01 OKPR 211200", form="BUFR", size=100):
    return Bulletin(heading and Heading(*heading.split()), bytes(size), form)


def delivery(subsets=1, age=0.0):
    received = time.time() - age
    payloads = [b"{}"] * subsets
    return Delivery(1, "flat", "", "BUFR", received, "I/S/M/D/01/OKPR", payloads, subsets, 2 * subsets, "")


def samples(exposition):
    return [each for family in text_string_to_metric_families(exposition.decode()) for each in family.samples]


def value(exposition, name, **labels):
    """The sum of the samples that have these labels; None if there is none."""
    found = [
        each.value
        for each in samples(exposition)
        if each.name == name and labels.items() <= each.labels.items()
    ]
    return sum(found) if found else None
