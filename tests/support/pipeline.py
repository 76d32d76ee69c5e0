"""The real spool, pipeline and workers in the test's event loop; the test is source and destination."""

import asyncio
import json
from contextlib import asynccontextmanager, closing

from ingestd.config import load_config
from ingestd.gts.framer import read_payload
from ingestd.pipeline.acks import AckWriter
from ingestd.pipeline.context import Context
from ingestd.pipeline.indexer import Indexer
from ingestd.pipeline.intake import CommitQueue, SpoolIntake
from ingestd.pipeline.outbox import SpoolOutbox
from ingestd.pipeline.retention import Retention
from ingestd.sources.settings import SocketSourceSettings
from ingestd.spool import bulletins, deliveries, quarantine
from ingestd.spool.spool import Spool
from ingestd.telemetry import Telemetry
from ingestd.workers.pool import Pool


def item(heading, body):
    (found,) = read_payload(heading.encode() + b"\r\r\n" + body if heading else body)
    return found


def texts(heading, numbers, padding=0):
    return [item(heading, b"TEXT %d%s=" % (number, b"/" * padding)) for number in numbers]


def numbers_of(deliveries):
    return [int(delivery.payloads[0].split()[-1].rstrip(b"/=")) for delivery in deliveries]


def records_of(deliveries):
    return [
        json.loads(line)
        for delivery in deliveries
        for text in delivery.payloads
        for line in text.split(b"\n")
    ]


class Pipeline:
    """The real pipeline and workers on a spool, with one intake and one outbox."""

    def __init__(self, config, spool, workers):
        self.telemetry = Telemetry()
        self.pool = Pool(workers, config.worker_setup(), config.worker_timeout, self.telemetry)
        self.context = Context(config, config.router(), spool, self.pool, self.telemetry)
        self.spool, self.acks = spool, AckWriter(self.context)
        self.retention = Retention(self.context)
        self.commit_queue = CommitQueue(self.context, self.retention)
        self.intake = SpoolIntake("in", SocketSourceSettings(listen="0"), self.context, self.commit_queue)
        self.outbox = SpoolOutbox("broker", "mqtt", self.context, self.acks)

    async def submit(self, *items, stream="stream", **options):
        await self.intake.submit(items, stream=stream, **options)

    async def take(self, count):
        """Exactly so many deliveries, unsettled."""
        deliveries = []
        async with asyncio.timeout(60):
            while len(deliveries) < count:
                deliveries += await self.outbox.take(count - len(deliveries))
        return deliveries

    async def drain(self):
        """Deliver until nothing is owed."""
        deliveries = []

        async def deliver():
            while True:
                deliveries.extend(taken := await self.outbox.take(100))
                self.outbox.ack(taken)

        delivering = asyncio.create_task(deliver())
        async with asyncio.timeout(60):
            while self.owed() and not delivering.done():
                await self.acks.flush()
        delivering.cancel()
        return deliveries

    async def index(self):
        """Let an indexer read all that is stored."""
        indexer = Indexer(self.context)
        async with asyncio.timeout(60):
            while self.context.last_indexed < bulletins.next_id(self.spool.reader) - 1:
                await indexer.step()

    def owed(self):
        return sum(pending for _, pending, _ in deliveries.backlog(self.spool.reader))

    def quarantined(self):
        return list(quarantine.entries(self.spool.reader))

    def rows(self, table):
        return self.spool.reader.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


@asynccontextmanager
async def pipeline(folder, toml="", workers=0):
    """Entering it again on the same folder is a restart."""
    (folder / "ingestd.toml").write_text(toml)
    with closing(Spool(folder)) as spool:
        rig = Pipeline(load_config(folder / "ingestd.toml"), spool, workers)
        async with asyncio.TaskGroup() as group:
            tasks = [
                group.create_task(each.run())
                for each in (rig.acks, rig.commit_queue, rig.retention, rig.pool)
            ]
            yield rig
            rig.outbox.close()
            await rig.acks.flush()
            for task in tasks:
                task.cancel()


def pieces(body, *names):
    """The named ones of the three segments into which a body is cut."""
    size = len(body) // 3 + 1
    parts = dict(
        zip(["PAA", "PAB", "PZC"], (body[at : at + size] for at in range(0, len(body), size)), strict=True)
    )
    return [item(f"ISMD01 DEMO 051200 {name}", parts[name]) for name in names]
