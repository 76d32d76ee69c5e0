"""A broker that does what Mosquitto cannot be told to: it answers each PUBLISH as a test says."""

import asyncio
from contextlib import suppress

ACCEPT, QUOTA_EXCEEDED = 0x00, 0x97
HANG_UP, HOLD = "hang up", "hold"


def saying(text, identifier=0x1F):
    """The properties of a packet that has a Reason String, or another property that is text."""
    return bytes([3 + len(text), identifier, 0, len(text)]) + text.encode()


class ScriptedBroker:
    """An MQTT broker that answers each PUBLISH as a test says.

    `answer(payload)` gives a reason code, HANG_UP, HOLD (until `let_go`), a code with properties, or
    a last packet to send.
    """

    def __init__(self, answer=lambda _: ACCEPT, *, properties=b"", hangs_up_on_5=False, granted=b"\0\1"):
        self.answer = answer
        self.accepted, self.held, self.versions = [], [], []
        self._properties = properties
        self._granted = granted
        """The SUBACK after its packet identifier: properties, then a code for each filter."""
        self._hangs_up_on_5 = hangs_up_on_5

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.url = f"mqtt://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()

    def let_go(self):
        held, self.held = self.held, []
        for writer, packet_id, payload in held:
            self.accepted.append(payload)
            writer.write(b"\x40\x02" + packet_id)

    async def _serve(self, reader, writer):
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            version = (await _read(reader))[1][6]
            self.versions.append(version)
            if not (version == 5 and self._hangs_up_on_5):
                told = bytes([len(self._properties)]) + self._properties if version == 5 else b""
                writer.write(bytes([0x20, 2 + len(told), 0, 0]) + told)
                while self._handle(writer, version, *await _read(reader)):
                    pass
        writer.close()

    def _handle(self, writer, version, kind, body):
        if kind == 3:
            at = 2 + int.from_bytes(body[:2])
            start = at + 2 + (1 + body[at + 2] if version == 5 else 0)
            return self._published(writer, body[at : at + 2], body[start:])
        if kind == 8:  # SUBSCRIBE
            writer.write(bytes([0x90, 2 + len(self._granted)]) + body[:2] + self._granted)
        if kind == 10:  # UNSUBSCRIBE
            writer.write(b"\xb0\x04" + body[:2] + b"\0\0" if version == 5 else b"\xb0\x02" + body[:2])
        if kind == 12:  # PINGREQ
            writer.write(b"\xd0\x00")
        return True

    def _published(self, writer, packet_id, payload):
        answer = self.answer(payload)
        if answer == HOLD:
            self.held.append((writer, packet_id, payload))
        elif answer == ACCEPT:
            self.accepted.append(payload)
            writer.write(b"\x40\x02" + packet_id)
        elif isinstance(answer, tuple):
            code, properties = answer
            writer.write(bytes([0x40, 3 + len(properties)]) + packet_id + bytes([code]) + properties)
        elif isinstance(answer, int):
            writer.write(b"\x40\x03" + packet_id + bytes([answer]))
        else:
            writer.write(b"" if answer == HANG_UP else answer)
            return False
        return True


async def _read(reader):
    kind, length, shift = (await reader.readexactly(1))[0] >> 4, 0, 0
    while True:
        [byte] = await reader.readexactly(1)
        length, shift = length | (byte & 127) << shift, shift + 7
        if byte < 128:
            return kind, await reader.readexactly(length)
