"""nats-py's client, made to spend less time on each message.

nats-py checks every header that it writes or reads, and passes each message through a queue and a task. That
costs more than the rest of the message. These classes use private members to avoid it, so the version of
nats-py is pinned.
"""

import logging
import re
from collections.abc import Callable

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.protocol.parser import AWAITING_CONTROL_LINE, Parser

_HEADER = re.compile(r"([^:\r\n]+):[ \t]*([^\r\n]*)")
_STORED = (
    r'\d+ +\d+\r\n\{"stream":"[^"\r\n]*",(?: ?"domain":"[^"\r\n]*",)? ?"seq":[1-9]\d*'
    r'(?:, ?"duplicate": ?true)?\}\r\n'
)
"""What follows the subject in the answer that a message is stored, as servers spell it."""

# The way in which nats-py starts TLS makes asyncio give this harmless warning whenever a server hangs up.
logging.getLogger("asyncio").addFilter(lambda record: "true from eof_received()" not in str(record.msg))


class AckParser(Parser):
    """A parser that reads a whole run of JetStream's acknowledgements in one step.

    All else is left to nats-py: other messages, other spellings, and an answer that two reads have cut.
    """

    def __init__(self, client: Client) -> None:
        super().__init__(client)
        self._take: Callable[[list[str]], None] | None = None

    def take_acks(self, inbox: str, take: Callable[[list[str]], None]) -> None:
        """Have `take` called with the reply subjects, in this inbox, of messages that are stored."""
        reply = rf"{re.escape(inbox)}\d+"
        self._runs = re.compile(rf"MSG {reply} {_STORED}(?:MSG {reply} {_STORED})*+", re.ASCII)
        self._replies = re.compile(f"MSG ({reply}) ", re.ASCII)
        self._take = take

    async def parse(self, data: bytes = b"") -> None:
        done = 0
        if self._take:
            text = data.decode("latin-1")
            for run in self._runs.finditer(text):
                await super().parse(data[done : run.start()])
                done = run.start()
                # Inside another message, these bytes would only look like acknowledgements.
                if self.state == AWAITING_CONTROL_LINE and not self.buf:
                    self._take(self._replies.findall(text, *run.span()))
                    done = run.end()
        await super().parse(data[done:])


class LeanClient(Client):
    """A client that hands each message straight to its taker, and sends commands that the caller wrote."""

    def __init__(self) -> None:
        super().__init__()
        self._ps = self.parser = AckParser(self)
        self._takers: dict[int, Callable[[Msg], None]] = {}

    @property
    def is_asked_for_certificate(self) -> bool:
        return bool(self._server_info.get("tls_verify"))

    async def listen(self, take: Callable[[Msg], None]) -> str:
        """Have `take` called with the answers to a new inbox. Add one token to it to make a reply subject."""
        inbox = self.new_inbox() + "."
        self._takers[self._sid + 1] = take
        await self.subscribe(inbox + "*")
        return inbox

    async def write(self, frames: bytes) -> None:
        """Send whole PUB and HPUB commands."""
        await self._send_command(frames)
        if self._flush_queue and self._flush_queue.empty():
            await self._flush_pending()

    async def _process_msg(self, sid: int, subject: bytes, reply: bytes, data: bytes, headers: bytes) -> None:
        parsed = await self._process_headers(headers) if headers else None
        self._takers[sid](Msg(self, subject.decode(errors="replace"), reply.decode(), data, parsed))

    @staticmethod
    def _parse_header_lines(raw: bytes) -> dict[str, str]:
        return dict(_HEADER.findall(raw.decode(errors="replace")))
