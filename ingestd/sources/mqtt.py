"""Takes raw bulletins from an MQTT broker."""

import asyncio
from itertools import groupby

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.inputs.archives import MAGIC_SIZE
from ingestd.inputs.stream import is_plain
from ingestd.model import Provenance
from ingestd.net.mqtt.connect import Received
from ingestd.sources.base import Intake, items_in
from ingestd.sources.settings import MqttSourceSettings
from ingestd.sources.subscription import Subscription
from ingestd.util.settings import LimitSettings

SMALL_PAYLOAD_BYTES = 1 << 20
"""Up to this many bytes are framed on the event loop."""


class MqttSource:
    """The source that subscribes to a broker and submits the bulletins in its messages."""

    def __init__(self, settings: MqttSourceSettings, intake: Intake) -> None:
        self._settings = settings
        self._intake = intake

    def describe(self) -> dict[str, str]:
        return {"broker": str(self._settings.url)}

    def reconfigure(self, settings: MqttSourceSettings, limits: LimitSettings) -> None:
        """Nothing is to be done: the limits are read for each message."""

    async def open(self) -> None:
        pass

    async def run(self) -> None:
        await Subscription(self._settings, self._intake, self._store).run()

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
        """Submit one payload as a stream of its own.

        A broker mixes senders, so tables in one payload must not apply to another.
        """
        await self._intake.submit(
            items, stream=message.topic, last=True, provenance=Provenance(message.topic)
        )


def _is_small_and_plain(message: Received) -> bool:
    return len(message.payload) <= SMALL_PAYLOAD_BYTES and is_plain(message.payload[:MAGIC_SIZE])
