"""Takes raw bulletins from a broker."""

import asyncio
from itertools import groupby

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.inputs.archives import MAGIC_SIZE
from ingestd.inputs.stream import is_plain
from ingestd.mqtt.broker import Received
from ingestd.sources.base import Intake
from ingestd.sources.mqtt.settings import MqttSourceSettings
from ingestd.sources.mqtt.subscription import subscribe
from ingestd.sources.payloads import items_in

SMALL_PAYLOAD = 1 << 20
"""Up to this many bytes are framed on the event loop."""


class MqttSource:
    def __init__(self, settings: MqttSourceSettings, intake: Intake) -> None:
        self._settings = settings
        self._intake = intake

    async def open(self) -> None:
        pass

    async def run(self) -> None:
        await subscribe(self._settings, self._intake, self._store)

    async def close(self) -> None:
        pass

    async def _store(self, messages: list[Received]) -> None:
        # An empty payload only clears a retained message.
        for plain, run in groupby((each for each in messages if each.payload), _is_small_and_plain):
            if plain:
                limits = self._intake.limits
                await asyncio.gather(*(self._submit(each, items_in(each.payload, limits)) for each in run))
                continue
            for each in run:  # One at a time, since each may expand to the limit.
                await self._submit(each, await asyncio.to_thread(items_in, each.payload, self._intake.limits))

    async def _submit(self, message: Received, items: list[Bulletin | Damage]) -> None:
        """A broker mixes senders, so each payload is a stream of its own: its tables touch no other."""
        await self._intake.submit(items, stream=message.topic, last=True)


def _is_small_and_plain(message: Received) -> bool:
    return len(message.payload) <= SMALL_PAYLOAD and is_plain(message.payload[:MAGIC_SIZE])
