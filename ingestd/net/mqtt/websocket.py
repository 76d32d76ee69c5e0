"""MQTT's bytes inside a WebSocket. The `websockets` library does the handshake and the frames. No I/O."""

import logging

from websockets.client import ClientProtocol
from websockets.frames import DATA_OPCODES, Frame
from websockets.protocol import State
from websockets.typing import Subprotocol
from websockets.uri import parse_uri

from ingestd.net.mqtt.packets import LARGEST_PACKET
from ingestd.net.mqtt.settings import BrokerUrl
from ingestd.net.tcp import ClosedError, NetError

# Every failure is raised to the caller, so the library's own log would only repeat it.
SILENT = logging.Logger("websocket", logging.CRITICAL)


class WebSocket:
    """One WebSocket to a broker. After each call, write what `outgoing` gives."""

    def __init__(self, url: BrokerUrl) -> None:
        self.error: NetError | None = None
        self._protocol = ClientProtocol(
            parse_uri(f"{url}{url.query}"),
            subprotocols=[Subprotocol("mqtt")],
            max_size=LARGEST_PACKET,
            logger=SILENT,
        )
        self._protocol.send_request(self._protocol.connect())

    @property
    def is_open(self) -> bool:
        return self._protocol.state is State.OPEN

    def outgoing(self) -> bytes:
        return b"".join(self._protocol.data_to_send())

    def send(self, data: bytes | memoryview) -> None:
        if self.is_open:
            self._protocol.send_binary(bytes(data))

    def receive(self, data: bytes) -> bytes:
        """The MQTT bytes among what has arrived. If the WebSocket has ended, `error` is set."""
        protocol = self._protocol
        protocol.receive_data(data)
        frames = [each for each in protocol.events_received() if isinstance(each, Frame)]
        if protocol.handshake_exc:
            cause = protocol.handshake_exc
            self.error = NetError("protocol", f"it opens no WebSocket for MQTT at this path ({cause})")
        elif protocol.parser_exc:
            self.error = NetError("protocol", f"what it sent is not a WebSocket frame: {protocol.parser_exc}")
        elif protocol.close_rcvd:
            self.error = ClosedError()
        return b"".join([frame.data for frame in frames if frame.opcode in DATA_OPCODES])
