"""A lasting subscription that acknowledges a message only once it has been stored."""

from collections.abc import Awaitable, Callable

from ingestd.backoff import Backoff
from ingestd.mqtt.broker import Broker, Link, LinkError, Received, Session, new_client_id
from ingestd.sources.base import Intake
from ingestd.sources.mqtt.settings import SubscriptionSettings
from ingestd.sources.stopping import to_the_end

CLIENT_ID = "client_id"
MOST_UNACKNOWLEDGED = 500

Store = Callable[[list[Received]], Awaitable[None]]


async def subscribe(settings: SubscriptionSettings, intake: Intake, store: Store) -> None:
    """Hand each batch of messages to `store`, until cancelled."""
    client_id = settings.client_id or await _own_client_id(intake)
    session = Session(client_id, settings.session_expiry, MOST_UNACKNOWLEDGED)
    broker, backoff = Broker(settings), Backoff()
    while True:
        try:
            async with broker.connect(session) as link:
                await link.subscribe(settings.topics)
                intake.up()
                while True:
                    await to_the_end(_settle(link, await link.receive(), store))
                    backoff.reset()
        except LinkError as error:
            intake.down(error.fault, f"{settings.url}: {error}")
        await backoff.wait()


async def _own_client_id(intake: Intake) -> str:
    """On disk before its first use, or a crash would leave a session that nobody drains."""
    if kept := await intake.note(CLIENT_ID):
        return kept.decode()
    made = new_client_id()
    await intake.submit([], stream="", notes={CLIENT_ID: made.encode()})
    return made


async def _settle(link: Link, messages: list[Received], store: Store) -> None:
    await store(messages)
    link.acknowledge(messages)
