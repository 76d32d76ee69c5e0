"""The subscription of an MQTT or WIS2 source. A message is acknowledged only once it has been stored."""

from collections.abc import Awaitable, Callable
from hashlib import sha256

from ingestd.model import BrokerWarning
from ingestd.net.mqtt.connect import Broker, MqttConnection, NetError, Received, Session, new_client_id
from ingestd.sources.base import Intake, to_the_end
from ingestd.sources.settings import SubscriptionSettings
from ingestd.telemetry import log
from ingestd.util.backoff import Backoff

CLIENT_ID_KEY = "client_id"
SESSION_KEY = "session"
"""It names the broker and the client identifier of the session that we expect to find again."""
RETAINED_PREFIX = "retained/"
MAX_UNACKNOWLEDGED = 500

Store = Callable[[list[Received]], Awaitable[None]]


class Subscription:
    """Stays subscribed to a broker, hands each batch of messages to `store`, and reports what can be lost."""

    def __init__(self, settings: SubscriptionSettings, intake: Intake, store: Store) -> None:
        self._settings = settings
        self._intake = intake
        self._store = store
        self._client_id = ""
        self._session_in_doubt = False

    async def run(self) -> None:
        """Run until cancelled."""
        settings = self._settings
        client_id = self._client_id = settings.client_id or await self._own_client_id()
        log.info(
            "connecting to the broker",
            source=self._intake.name,
            broker=str(settings.url),
            client_id=client_id,
        )
        session = Session(client_id, settings.session_expiry, MAX_UNACKNOWLEDGED)
        broker, backoff = Broker(settings), Backoff()
        while True:
            try:
                async with broker.connect(session) as connection:
                    if not await self._check_session(connection):
                        continue
                    await self._subscribe(connection)
                    while True:
                        await to_the_end(self._take(connection, await connection.receive()))
                        backoff.reset()
            except NetError as error:
                self._intake.events.down(error.fault, self._in_context(error))
            await backoff.wait()

    async def _own_client_id(self) -> str:
        """The source's stored client identifier, which is made on first use.

        It is stored before it is used. Otherwise a crash would leave a session that nobody drains.
        """
        if kept := await self._intake.checkpoint(CLIENT_ID_KEY):
            return kept.decode()
        made = new_client_id()
        await self._intake.submit([], stream="", checkpoints={CLIENT_ID_KEY: made.encode()})
        return made

    async def _check_session(self, connection: MqttConnection) -> bool:
        """Report a session that the broker has lost. Returns False if it takes a new connection to be sure.

        ActiveMQ, which speaks only 3.1.1, keeps a session but always says that it has none. So a 3.1.1 broker
        is believed only if it then reports the session that it has just begun.
        """
        is_present, was_doubted = connection.terms.session_present, self._session_in_doubt
        self._session_in_doubt = False
        if not self._session or self._session != await self._intake.checkpoint(SESSION_KEY):
            return True
        if not (connection.version_5 or is_present or was_doubted):
            self._session_in_doubt = True
            return False
        if is_present == was_doubted:
            self._warn(
                "session_lost", "the broker has lost our session, and any messages that it kept for us"
            )
        return True

    async def _subscribe(self, connection: MqttConnection) -> None:
        if unconfirmed := ", ".join(await connection.subscribe(self._settings.topics)):
            self._warn("qos_0", f"the broker granted only QoS 0 for {unconfirmed}, so messages can be lost")
        asked, granted = int(self._settings.session_expiry), connection.terms.session_expiry
        if granted is not None and granted < asked:
            self._warn("expiry_cut", f"the broker cut the session expiry from {asked} s to {granted} s")
        self._intake.events.up()
        if self._session != await self._intake.checkpoint(SESSION_KEY):
            await to_the_end(self._intake.submit([], stream="", checkpoints={SESSION_KEY: self._session}))

    @property
    def _session(self) -> bytes | None:
        return f"{self._settings.url} {self._client_id}".encode() if self._settings.session_expiry else None

    def _warn(self, kind: BrokerWarning, detail: str) -> None:
        self._intake.events.broker_warning(kind, self._in_context(detail))

    def _in_context(self, detail: object) -> str:
        return f"{self._settings.url}: {detail} (client id {self._client_id})"

    async def _take(self, connection: MqttConnection, messages: list[Received]) -> None:
        if any(message.retained for message in messages):
            await self._store_unless_taken(messages)
        else:
            await self._store(messages)
        connection.acknowledge(messages)

    async def _store_unless_taken(self, messages: list[Received]) -> None:
        """A broker repeats its retained messages for each new session, and in 3.1.1 at each login."""
        wanted: list[Received] = []
        taken: dict[str, bytes] = {}
        for message in messages:
            if message.retained:
                key = RETAINED_PREFIX + sha256(message.topic.encode()).hexdigest()[:32]
                digest = sha256(message.payload).digest()[:16]
                if digest == (taken.get(key) or await self._intake.checkpoint(key)):
                    continue
                taken[key] = digest
            wanted.append(message)
        await self._store(wanted)
        if taken:
            await self._intake.submit([], stream="", checkpoints=taken)
