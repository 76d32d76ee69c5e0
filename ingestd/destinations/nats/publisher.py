"""Publishes on one connection, with many messages in flight and yet in order for each heading.

JetStream judges each message alone, so it may store one after it has lost or refused an earlier one. How
far a heading may run ahead of the answers therefore depends on what can happen:

- A single server with room loses messages only with the connection, and then all later ones too. So a heading
  may have any number in flight.
- A cluster can change its leader between two messages. So a bulletin waits until the one before it is stored.
- A stream that is nearly full can refuse a large message and take a small one. So each message waits.
"""

import asyncio
from contextlib import suppress
from time import monotonic

import orjson
from nats.aio.msg import Msg

from ingestd.destinations.base import MAX_TAKE, Outbox
from ingestd.destinations.nats.room import OVERHEAD_BYTES
from ingestd.destinations.nats.stream import NO_STORAGE, Stream
from ingestd.destinations.nats.window import Line, Message, Window
from ingestd.destinations.settings import NatsDestinationSettings
from ingestd.model import Delivery
from ingestd.net.nats.connection import ApiError, Json, NatsConnection
from ingestd.net.nats.layout import FORM_HEADER, HEADING_HEADER, RECEIVED_HEADER, WIS2_HEADER
from ingestd.net.tcp import NetError
from ingestd.util.backoff import Backoff

MAX_BYTES_IN_FLIGHT = 1 << 20
"""The most bytes that an urgent bulletin may find ahead of it. One larger message may go alone."""
MAX_DELIVERIES = 1024
"""So many are taken in search of headings that need not wait."""

TOO_LARGE = (10054, 10097)
SERVER_FULL = (10002, 10023, 10028, NO_STORAGE)
STORE_FAILED = 10077
TRY_AGAIN = (409, 429)
"""Another daemon's copy of the message is being stored, or the server is behind."""


class Publisher:
    """Takes deliveries into the window, sends their messages, and handles the answers."""

    def __init__(
        self,
        settings: NatsDestinationSettings,
        outbox: Outbox,
        connection: NatsConnection,
        stream: Stream,
        window: Window,
    ) -> None:
        self._settings, self._outbox = settings, outbox
        self._connection, self._stream, self._window = connection, stream, window
        self._inbox = ""
        self._number = 0
        self._frames: list[bytes] = []
        self._stored: list[str] = []
        """The reply subjects of messages that the stream has acknowledged since `_settle` last ran."""
        self._answers: list[Msg] = []
        """The answers since then that still have to be read."""
        self._changed, self._hungry = asyncio.Event(), asyncio.Event()
        self._bytes_in_flight = 0
        self._last_progress = monotonic()
        self._most_in_flight = 1
        """At first and after a failure, one message goes alone."""
        self._failed: set[str] = set()
        """The reply subjects of messages that were answered and not stored. Nothing is sent meanwhile."""
        self._refused: dict[Line, str] = {}
        self._full_because = ""
        self._room_wanted = 0
        """The size of the next message, if that is above the allowance."""
        self._backoff = Backoff(first=0.005, longest=1)
        connection.on_denied = self._on_denied

    async def take(self) -> None:
        """Fill the window whenever `publish` has nothing more that it may send."""
        while True:
            await self._hungry.wait()
            self._window.add(await self._outbox.take(MAX_TAKE))
            self._hungry.clear()
            self._changed.set()

    async def publish(self) -> None:
        self._inbox = await self._connection.client.listen(self._on_answer)
        self._connection.client.parser.take_acks(self._inbox, self._on_stored)
        window = self._window
        while True:
            self._changed.clear()
            self._settle()
            if self._failed and len(self._failed) == len(window.sent):
                await self._start_again()
            if not self._failed:
                await self._send_ready_lines()
                if not window.ready and window.deliveries < MAX_DELIVERIES:
                    self._hungry.set()
            await self._changed.wait()

    async def watch_for_silence(self) -> None:
        """A cluster that has lost a leader or a route gives no answer at all."""
        while True:
            await asyncio.sleep(self._settings.timeout / 4)
            # A large message may take long to cross a slow link.
            patience = self._settings.timeout * (1 + self._bytes_in_flight // MAX_BYTES_IN_FLIGHT)
            if self._window.sent and monotonic() - self._last_progress > patience:
                raise NetError("timeout", f"stream {self._settings.stream} did not answer in time")

    async def finish(self) -> None:
        """Wait for the answers to what is in flight."""
        with suppress(NetError):
            while True:
                self._changed.clear()
                self._settle()
                if len(self._failed) == len(self._window.sent):
                    return
                await self._changed.wait()

    async def _send_ready_lines(self) -> None:
        window, stream = self._window, self._stream
        if not window.sent:
            self._last_progress = monotonic()
        largest = min(self._connection.client.max_payload, stream.largest_message)
        while window.ready:
            line = window.ready[0]
            if line.waiting and not line.in_flight and line.subject not in stream.known_subjects:
                await self._admit(line)
            elif self._send_line(line, largest):
                window.ready.popleft().is_ready = False
            else:
                break
        await self._flush()
        size, self._room_wanted = self._room_wanted, 0
        if size and not window.sent:
            await self._look_for_room(size)

    async def _look_for_room(self, size: int) -> None:
        await self._stream.refresh(self._connection)
        if not self._stream.room.renew(size):
            self._full_because = "it is nearly at its max_size"
            self._say_full()
            await self._backoff.wait()
        self._changed.set()

    async def _flush(self) -> None:
        if self._frames:
            frames, self._frames = self._frames, []
            await self._connection.client.write(b"".join(frames))

    async def _admit(self, line: Line) -> None:
        await self._flush()
        delivery = line.waiting[0][0].delivery
        try:
            if await self._stream.came_from_owner(self._connection, line.subject, delivery):
                self._window.pass_over(line)
            else:
                await self._stream.admit(self._connection, line.subject, delivery.send)
        except ApiError as error:
            if error.fault != "refused":
                raise
            self._window.refuse(line, str(error))

    def _send_line(self, line: Line, largest: float) -> bool:
        """Send what the heading's order allows. Returns False if there is no room in flight for all that."""
        waiting, sent, room = line.waiting, self._window.sent, self._stream.room
        one_message = self._stream.is_nearly_full or bool(self._full_because)
        one_bulletin = self._stream.is_clustered
        while waiting:
            job, index = message = waiting[0]
            delivery = job.delivery
            if line.in_flight and (one_message or (one_bulletin and delivery.key != line.last_sent)):
                break
            if len(sent) >= self._most_in_flight or self._bytes_in_flight >= MAX_BYTES_IN_FLIGHT:
                return False
            payload, headers = delivery.payloads[index], _headers(delivery, index)
            size = len(headers) + len(payload)
            if room.allowance - OVERHEAD_BYTES < size <= largest:
                self._room_wanted = size + OVERHEAD_BYTES
                return False
            waiting.popleft()
            line.in_flight += 1
            line.last_sent = delivery.key
            if size > largest:
                self._window.too_large(message, self._limit_in_words(largest))
                continue
            room.allowance -= size + OVERHEAD_BYTES
            self._number += 1
            reply = f"{self._inbox}{self._number}"
            sent[reply] = message
            self._bytes_in_flight += len(payload)
            command = f"HPUB {line.subject} {reply} {len(headers)} {size}\r\n{headers}"
            self._frames += command.encode(), payload, b"\r\n"
        return True

    def _limit_in_words(self, largest: float) -> str:
        if largest == self._connection.client.max_payload:
            return f"the server's max_payload is {largest}, headers included"
        return f"the stream takes no message above {largest} bytes, headers included"

    def _on_stored(self, replies: list[str]) -> None:
        self._stored += replies
        self._changed.set()

    def _on_answer(self, answer: Msg) -> None:
        self._answers.append(answer)
        self._changed.set()

    def _on_denied(self, subject: str) -> bool:
        for reply, (job, _) in self._window.sent.items():
            if job.line.subject.lower() == subject and reply not in self._failed:
                self._failed.add(reply)
                self._refused[job.line] = "the user may not publish on this subject"
                self._changed.set()
                return True
        return False

    def _settle(self) -> None:
        answers, self._answers = self._answers, []
        replies, self._stored = self._stored, []
        try:
            replies.extend(answer.subject for answer in answers if self._says_stored(answer))
        finally:
            self._window.stored(stored := self._take_back(replies))
        if answers or replies:
            self._last_progress = monotonic()
        if stored and not self._failed:
            self._flow_freely()

    def _says_stored(self, answer: Msg) -> bool:
        """Read an answer, and deal with it if it is a failure."""
        if (message := self._window.sent.get(answer.subject)) is None:
            return False
        if not answer.data:
            raise NetError("connection", f"stream {self._settings.stream} is gone, or has no leader")
        outcome = orjson.loads(answer.data)
        # A duplicate with no sequence number is one whose first copy is not stored yet.
        if "error" in outcome or not outcome.get("seq"):
            self._not_stored(answer.subject, message, outcome.get("error", {"code": TRY_AGAIN[0]}))
            return False
        return True

    def _take_back(self, replies: list[str]) -> list[Message]:
        """These are in flight no more. A second answer to the same message is passed over."""
        sent = self._window.sent
        messages = [sent.pop(reply) for reply in replies if reply in sent]
        self._bytes_in_flight -= sum([len(job.delivery.payloads[index]) for job, index in messages])
        return messages

    def _not_stored(self, reply: str, message: Message, error: Json) -> None:
        code, why = error.get("err_code"), error.get("description", "")
        if code in TOO_LARGE or (code == STORE_FAILED and "large" in why):
            self._take_back([reply])
            self._window.too_large(message, why)
            return
        self._failed.add(reply)
        if code in SERVER_FULL or (code == STORE_FAILED and "per subject" not in why):
            self._full_because = why
        elif code != STORE_FAILED and error["code"] >= 500:
            raise NetError("connection", f"stream {self._settings.stream}: {why}")
        elif error["code"] not in TRY_AGAIN:
            self._refused[message[0].line] = why

    async def _start_again(self) -> None:
        """All answers are in, and some were failures."""
        self._window.rewind()
        self._failed.clear()
        self._bytes_in_flight, self._most_in_flight = 0, 1
        refused, self._refused = self._refused, {}
        for line, why in refused.items():
            self._window.refuse(line, why)
        if self._full_because:
            self._say_full()
        if not refused:
            await self._backoff.wait()

    def _say_full(self) -> None:
        detail = f"stream {self._settings.stream} is full, and takes no more: {self._full_because}"
        self._outbox.events.down("limit", f"{self._connection.url}: {detail}")

    def _flow_freely(self) -> None:
        self._most_in_flight = self._settings.in_flight
        self._backoff.reset()
        if self._full_because:
            self._full_because = ""
            self._outbox.events.up()


def _headers(delivery: Delivery, index: int) -> str:
    """The header block, which is ASCII.

    The id holds the number of payloads, so that daemons which decode differently hide none of each other's.
    """
    more = ""
    if delivery.send == "raw":
        more = f"{RECEIVED_HEADER}: {delivery.received}\r\n{FORM_HEADER}: {delivery.form}\r\n"
        if delivery.heading_text:
            more += f"{HEADING_HEADER}: {delivery.heading_text}\r\n"
        if delivery.wis2:
            more += f"{WIS2_HEADER}: {delivery.wis2}\r\n"
    return (
        f"NATS/1.0\r\nNats-Msg-Id: {delivery.id}-{index + 1}-{len(delivery.payloads)}\r\n"
        f"Content-Type: {delivery.content_type}\r\n{more}\r\n"
    )
