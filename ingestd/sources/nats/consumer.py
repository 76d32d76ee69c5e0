"""Reads one partition through its durable consumer, in the stream's order whatever has happened.

Left to itself, JetStream repeats what a lost reader had fetched only after `ack_wait`, behind newer messages.
A correction could then overtake its original. So a reader first fetches everything that is unacknowledged,
and sorts it. It does the same whenever the numbers of the deliveries show that one has gone astray.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple

import orjson
from nats.aio.msg import Msg

from ingestd.net.nats.connection import ApiError, Json, NatsConnection
from ingestd.net.nats.layout import NO_SUCH_CONSUMER
from ingestd.net.tcp import NetError

NANOSECONDS = 10**9
ACK_WAIT_SECONDS = 300
"""After this, the server repeats a message that is still in hand. The repeat is passed over."""
RECALL_SECONDS = (0.3, 0.6, 1.2, 2.4)
"""How long the server is given, at each try, to notice that `ack_wait` was cut short."""
MAX_UNACKNOWLEDGED = 1024
BATCH, BATCH_BYTES, RECALL_BATCH = 256, 1 << 20, 32
PULL_SECONDS = 2.0
"""A request for messages lasts this long. One that has not ended a second later is taken as lost."""
PAUSE_SECONDS = 0.1
EXPIRED, TOO_LARGE = "408", "too large"


class Fetched(NamedTuple):
    """A message of the stream."""

    sequence: int
    message: Msg


class Unacknowledged:
    """The messages of one partition that this daemon has in hand. It outlives a connection."""

    def __init__(self) -> None:
        self.messages: dict[int, tuple[str, int]] = {}
        """The subject that acknowledges each, and its size, by its sequence number in the stream."""
        self.size = 0
        self.settled: list[int] = []
        self.changed = asyncio.Event()

    def hold(self, fetched: list[Fetched]) -> list[Fetched]:
        """Returns those that were not in hand already."""
        new = []
        for each in fetched:
            sequence, message = each
            if sequence not in self.messages:
                new.append(each)
                self.size += len(message.data)
            self.messages[sequence] = message.reply, len(message.data)
        return new

    def settle(self, sequence: int) -> None:
        self.settled.append(sequence)
        self.changed.set()

    def release(self) -> list[str]:
        """Let go of what is settled. Returns the subjects on which to acknowledge it."""
        released = [self.messages.pop(sequence) for sequence in self.settled]
        self.settled.clear()
        self.size -= sum([size for _, size in released])
        return [reply for reply, _ in released]


class Consumer:
    """One partition's consumer, on one connection.

    `heavy` is shared by all partitions. It is held for a fetch that may bring many bytes, because a server
    drops a client for which it has too much waiting.
    """

    def __init__(
        self,
        connection: NatsConnection,
        stream: str,
        name: str,
        subjects: str,
        held: Unacknowledged,
        heavy: asyncio.Lock,
    ) -> None:
        self._connection, self._stream, self._name, self._subjects = connection, stream, name, subjects
        self._held, self._heavy = held, heavy
        self._what = f"consumer {name} of stream {stream}"
        self._inbox = self._reply = ""
        self._requests = 0
        self._wanted = 0
        """How many more messages the open request can bring."""
        self._deadline = 0.0
        self._status: str | None = None
        """How the server ended the last request."""
        self._arrived: list[Msg] = []
        self._changed = asyncio.Event()
        self._acknowledging = asyncio.Lock()
        self._last_delivery = 0
        self._is_checked = False
        """The server's counts agreed with ours, and nothing has happened since."""
        self._has_room = asyncio.Event()

    async def open(self) -> None:
        """Make the consumer if it is absent."""
        self._inbox = await self._connection.client.listen(self._on_message)
        try:
            await self._info()
        except ApiError as error:
            if error.code != NO_SUCH_CONSUMER:
                raise
            config = {
                "durable_name": self._name,
                "filter_subject": self._subjects,
                "deliver_policy": "all",
                "ack_policy": "explicit",
                "max_ack_pending": MAX_UNACKNOWLEDGED,
            }
            await self._configure(config, ACK_WAIT_SECONDS)

    async def read(
        self, store: Callable[[list[Fetched]], Awaitable[None]], most_bytes: Callable[[], int]
    ) -> None:
        """Hand the messages to `store`, until cancelled. None are fetched while `most_bytes` are in hand."""
        await store(await self._recall())
        while True:
            while not self._wanted and self._held.size > most_bytes():
                self._has_room.clear()
                await self._has_room.wait()
            fetched = await self._fetch()
            if fetched is None or not (fetched or await self._is_in_step()):
                fetched = await self._recall()
            if fetched:
                self._is_checked = False
                await store(fetched)

    async def acknowledge(self) -> None:
        """Acknowledge each message once it is settled, until cancelled."""
        while True:
            self._held.changed.clear()
            async with self._acknowledging:
                await self.acknowledge_settled()
            await self._held.changed.wait()

    async def acknowledge_settled(self) -> None:
        if replies := self._held.release():
            await self._connection.client.write(
                "".join([f"PUB {each} 0\r\n\r\n" for each in replies]).encode()
            )
            self._is_checked = False
        self._has_room.set()

    async def _fetch(self) -> list[Fetched] | None:
        """The next messages in order, or none if a request has ended. None if one has gone astray."""
        is_new_request = not (self._wanted or self._arrived)
        if is_new_request:
            await self._request(BATCH, max_bytes=BATCH_BYTES)
        messages = await self._receive()
        if is_new_request and not messages and self._status == TOO_LARGE:
            async with self._heavy:
                await self._request(1)
                messages = await self._receive()
        fetched = []
        for message in messages:
            sequence, delivery = _numbers(message)
            if delivery != self._last_delivery + 1:
                return None
            self._last_delivery = delivery
            fetched.append(Fetched(sequence, message))
        return fetched

    async def _is_in_step(self) -> bool:
        """After a request that brought nothing: were the last messages or acknowledgements lost?"""
        if self._status == TOO_LARGE or (self._status == EXPIRED and self._is_checked):
            return True
        if self._status not in (None, EXPIRED):
            await asyncio.sleep(PAUSE_SECONDS)
        async with self._acknowledging:
            for pause in (0, PAUSE_SECONDS):  # The server may answer before it has seen all that we sent.
                await asyncio.sleep(pause)
                info = await self._info()
                is_complete = info["delivered"]["consumer_seq"] == self._last_delivery
                self._is_checked = is_complete and info["num_ack_pending"] <= len(self._held.messages)
                if self._is_checked or self._arrived:
                    return True
        return False

    async def _recall(self) -> list[Fetched]:
        """Fetch what is unacknowledged and not in hand, in order. Nothing is acknowledged meanwhile."""
        while self._wanted:
            await self._receive()
        async with self._acknowledging:
            await self.acknowledge_settled()
            found: dict[int, Msg] = {}
            info = await self._info()
            for seconds in RECALL_SECONDS:
                if info["config"]["ack_wait"] == ACK_WAIT_SECONDS * NANOSECONDS and (
                    len(found) >= info["num_ack_pending"]
                ):
                    self._last_delivery = info["delivered"]["consumer_seq"]
                    return [Fetched(n, found[n]) for n in sorted(found.keys() - self._held.messages.keys())]
                await self._configure(info["config"], PAUSE_SECONDS / 2)
                await asyncio.sleep(seconds)
                info = await self._configure(info["config"], ACK_WAIT_SECONDS)
                async with self._heavy:
                    await self._fetch_into(found, info["num_ack_pending"])
                info = await self._info()
        doubt = "does another daemon have the same member?"
        raise NetError("protocol", f"{self._what} does not give back what is unacknowledged; {doubt}")

    async def _fetch_into(self, found: dict[int, Msg], count: int) -> None:
        """This sets no limit in bytes, because a server then passes over the message that exceeds it."""
        while count > 0:
            await self._request(batch := min(count, RECALL_BATCH), seconds=PULL_SECONDS / 4)
            messages = await self._receive()
            while self._wanted:
                messages += await self._receive()
            found.update({_numbers(message)[0]: message for message in messages})
            count = count - batch if len(messages) >= batch else 0

    async def _request(self, batch: int, seconds: float = PULL_SECONDS, max_bytes: int = 0) -> None:
        self._requests += 1
        self._reply = f"{self._inbox}{self._requests}"
        self._wanted, self._status = batch, None
        self._deadline = asyncio.get_running_loop().time() + seconds + 1
        request = orjson.dumps(
            {"batch": batch, "expires": int(seconds * NANOSECONDS), "max_bytes": max_bytes}
        )
        subject = f"$JS.API.CONSUMER.MSG.NEXT.{self._stream}.{self._name}"
        await self._connection.client.publish(subject, request, self._reply)

    async def _receive(self) -> list[Msg]:
        """Wait until messages have come, or the open request has ended."""
        if self._wanted and not self._arrived:
            self._changed.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout_at(self._deadline):
                    await self._changed.wait()
            if not self._arrived:
                self._wanted = 0
        messages, self._arrived = self._arrived, []
        return messages

    def _on_message(self, message: Msg) -> None:
        if message.reply:
            self._arrived.append(message)
            self._wanted = max(self._wanted - 1, 0)
        elif message.subject == self._reply:
            headers = message.headers or {}
            too_large = "MaxBytes" in headers.get("Description", "")
            self._wanted, self._status = 0, TOO_LARGE if too_large else headers.get("Status")
        else:
            return
        self._changed.set()

    async def _info(self) -> Json:
        return await self._connection.ask(self._what, f"CONSUMER.INFO.{self._stream}.{self._name}")

    async def _configure(self, config: Json, ack_wait: float) -> Json:
        request = {"stream_name": self._stream, "config": config | {"ack_wait": int(ack_wait * NANOSECONDS)}}
        api = f"CONSUMER.DURABLE.CREATE.{self._stream}.{self._name}"
        return await self._connection.ask(f"cannot set up {self._what}", api, request)


def _numbers(message: Msg) -> tuple[int, int]:
    """A message's sequence number in the stream, and the number of this delivery among the consumer's."""
    tokens = message.reply.split(".")
    first = 5 if len(tokens) == 9 else 7  # The longer form also names a domain and an account.
    return int(tokens[first]), int(tokens[first + 1])
