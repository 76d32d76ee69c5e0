"""The rig's NATS server as a fixture, and a client that fills a stream as a front would."""

import nats
import pytest

from tests.support.programs import program
from tools.rig import nats as rig
from tools.rig.nats import read_stream


class NatsServer(rig.NatsServer):
    """The rig's server. The test is skipped if nats-server is not installed."""

    def __init__(self, folder, *options, **keys):
        program("nats-server", "nats-server")
        super().__init__(folder, *options, **keys)

    def make_stream(self, name="GTS", **config):
        answer = self.ask(f"STREAM.CREATE.{name}", {"name": name, "subjects": ["gts.>"], **config})
        assert "config" in answer, answer

    def change_stream(self, name="GTS", **changes):
        answer = self.ask(f"STREAM.UPDATE.{name}", self.config(name) | changes)
        assert "config" in answer, answer

    def config(self, name="GTS"):
        return self.ask(f"STREAM.INFO.{name}")["config"]

    def consumer(self, partition=0, stream="GTS", group="decoders"):
        return self.ask(f"CONSUMER.INFO.{stream}.ingestd-{group}-{partition}")

    async def messages(self, stream="GTS"):
        return await read_stream(self.url, stream)

    async def payloads(self, stream="GTS"):
        return [message.data for message in await self.messages(stream)]

    async def publish(self, *payloads, subject="gts.raw.S.M.U.K.01.EGRR", headers=None):
        async with await nats.connect(self.url) as client:
            for payload in payloads:
                await client.jetstream().publish(subject, payload, headers=headers)


@pytest.fixture(name="server")
def running_server(tmp_path):
    with NatsServer(tmp_path) as running:
        yield running
