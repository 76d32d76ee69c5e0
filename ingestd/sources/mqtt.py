"""Takes raw bulletins from an MQTT broker. A message is acknowledged only once it has been stored."""

import asyncio
from collections.abc import Awaitable, Callable
from itertools import groupby

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.inputs.archives import MAGIC_SIZE
from ingestd.inputs.stream import is_plain
from ingestd.model import Provenance
from ingestd.net.mqtt.connect import Broker, MqttConnection, NetError, Received, Session, new_client_id
from ingestd.sources.base import Intake, items_in, to_the_end
from ingestd.sources.settings import MqttSourceSettings, SubscriptionSettings
from ingestd.util.backoff import Backoff
from ingestd.util.settings import LimitSettings

SMALL_PAYLOAD_BYTES = 1 << 20
"""Up to this many bytes are framed on the event loop."""

CLIENT_ID_KEY = "client_id"
MAX_UNACKNOWLEDGED = 500

Store = Callable[[list[Received]], Awaitable[None]]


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
        """Submit one payload as a stream of its own.

        A broker mixes senders, so tables in one payload must not apply to another.
        """
        await self._intake.submit(
            items, stream=message.topic, last=True, provenance=Provenance(message.topic)
        )


def _is_small_and_plain(message: Received) -> bool:
    return len(message.payload) <= SMALL_PAYLOAD_BYTES and is_plain(message.payload[:MAGIC_SIZE])


async def subscribe(settings: SubscriptionSettings, intake: Intake, store: Store) -> None:
    """Hand each batch of messages to `store`, until cancelled."""
    client_id = settings.client_id or await _own_client_id(intake)
    session = Session(client_id, settings.session_expiry, MAX_UNACKNOWLEDGED)
    broker, backoff = Broker(settings), Backoff()
    while True:
        try:
            async with broker.connect(session) as connection:
                await connection.subscribe(settings.topics)
                intake.events.up()
                while True:
                    await to_the_end(_store_then_acknowledge(connection, await connection.receive(), store))
                    backoff.reset()
        except NetError as error:
            intake.events.down(error.fault, f"{settings.url}: {error}")
        await backoff.wait()


async def _own_client_id(intake: Intake) -> str:
    """The source's stored client identifier, which is made on first use.

    It is stored before it is used. Otherwise a crash would leave a session that nobody drains.
    """
    if kept := await intake.checkpoint(CLIENT_ID_KEY):
        return kept.decode()
    made = new_client_id()
    await intake.submit([], stream="", checkpoints={CLIENT_ID_KEY: made.encode()})
    return made


async def _store_then_acknowledge(connection: MqttConnection, messages: list[Received], store: Store) -> None:
    await store(messages)
    connection.acknowledge(messages)
