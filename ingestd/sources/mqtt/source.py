"""Takes raw bulletins from a broker."""

import asyncio

from ingestd.mqtt.broker import Received
from ingestd.sources.base import Intake
from ingestd.sources.mqtt.settings import MqttSourceSettings
from ingestd.sources.mqtt.subscription import subscribe
from ingestd.sources.payloads import items_in

SMALL_BATCH = 1 << 18
"""Up to this many bytes are framed in less time than a thread takes to hand them back."""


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
        messages = [message for message in messages if message.payload]
        framed = (items_in(message.payload, self._intake.limits) for message in messages)
        small = sum(len(message.payload) for message in messages) <= SMALL_BATCH
        batches = list(framed) if small else await asyncio.to_thread(list, framed)
        # A broker mixes senders, so each payload is a stream of its own: its tables touch no other.
        await asyncio.gather(
            *(
                self._intake.submit(items, stream=message.topic, last=True)
                for message, items in zip(messages, batches, strict=True)
            )
        )
