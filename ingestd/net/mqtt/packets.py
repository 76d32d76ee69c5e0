"""The packets of publishing, which bypass the client library. No I/O.

The library takes a refusal for success, and costs five times as much for each message: more than all the
rest of the daemon may.
"""

PUBACK, PINGRESP, DISCONNECT = 4, 13, 14
PINGREQ_PACKET = b"\xc0\x00"
DISCONNECT_PACKET = b"\xe0\x00"
CONTENT_TYPE_PROPERTY = b"\x03"
USER_PROPERTY = b"\x26"
WIS2_PROPERTY = "Gts-Wis2"
"""The user property that carries a raw bulletin's WIS2 identity to the next daemon."""
LONGEST_TEXT = 65535
LARGEST_PACKET = 1 + 4 + 268_435_455

NO_SUBSCRIBER = 0x10
FIRST_FAILURE = 0x80
PACKET_TOO_LARGE = 0x95
REFUSALS = {
    0x87: "Not authorized",
    0x90: "Topic name invalid",
    0x97: "Quota exceeded",
    0x99: "Payload format invalid",
    PACKET_TOO_LARGE: "Packet too large",
}
"""Reason codes that can be about one message."""
NOT_PASSED_ON = {NO_SUBSCRIBER, 0x87, 0x90, 0x99}
"""Answers which mean that no subscriber got the message. After any other refusal, some may have."""
REASONS = REFUSALS | {
    0x00: "Normal disconnection",
    NO_SUBSCRIBER: "No matching subscribers",
    0x80: "Unspecified error",
    0x81: "Malformed packet",
    0x82: "Protocol error",
    0x83: "Implementation specific error",
    0x89: "Server busy",
    0x8B: "Server shutting down",
    0x8D: "Keep alive timeout",
    0x8E: "Session taken over by another client with the same identifier",
    0x93: "Receive maximum exceeded",
    0x96: "Message rate too high",
    0x98: "Administrative action",
    0x9C: "Use another server",
    0x9D: "Server moved",
    0x9E: "Shared subscriptions not supported",
}


def reason_text(code: int, remark: str = "") -> str:
    """The standard's name for a reason code, then what the broker added in its own words."""
    return REASONS.get(code, f"reason code 0x{code:02X}") + remark


def _varint(number: int) -> bytes:
    if number < 128:
        return bytes((number,))
    if number < 16384:
        return bytes((number & 127 | 128, number >> 7))
    return bytes((number & 127 | 128,)) + _varint(number >> 7)


def _text(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2) + data


class PublishTemplate:
    """All that the QoS 1 PUBLISH packets of one topic have in common, packed once."""

    __slots__ = ("_properties", "_size", "_topic")

    def __init__(self, topic: str, content_type: str, version_5: bool, wis2: str = "") -> None:
        self._topic = _text(topic)
        self._properties = b""
        if version_5:
            properties = CONTENT_TYPE_PROPERTY + _text(content_type)
            if 0 < len(wis2) <= LONGEST_TEXT:
                properties += USER_PROPERTY + _text(WIS2_PROPERTY) + _text(wis2)
            self._properties = _varint(len(properties)) + properties
        self._size = len(self._topic) + 2 + len(self._properties)

    def header(self, packet_id: int, payload_size: int) -> bytes:
        """What goes before the payload."""
        length = _varint(self._size + payload_size)
        return b"".join((b"\x32", length, self._topic, packet_id.to_bytes(2), self._properties))


def maybe_counted(data: bytearray, at: int) -> tuple[int, int] | None:
    """Start and end of the bytes that the length at `at` counts, if they are all there."""
    length = 0
    for place, byte in enumerate(data[at : at + 4]):
        length |= (byte & 127) << 7 * place
        if byte < 128:
            start = at + place + 1
            return (start, start + length) if start + length <= len(data) else None
    if len(data) >= at + 4:
        raise ValueError("a length runs over four bytes")
    return None
