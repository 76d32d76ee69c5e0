"""The WMO socket protocol: eight digits of length, AN, BI or FX, and an envelope."""

import re
from typing import Literal

from codec._extent import plain_bufr_end
from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.content import BULLETIN_SIZE, before_ending, too_large, unwrap
from ingestd.gts.heading import REGULAR_LINE, regular_heading
from ingestd.gts.marks import ETX, covers_another

_PREFIX_SIZE = 10
_FRAME = re.compile(rb"(?!0{8})(\d{8})(?:AN|BI|FX)\x01|0{8}(?:AN|BI|FX)")
_START_OF_PREFIX = re.compile(rb"\d{0,8}|\d{8}(?:AN?|BI?|FX?)")
_SOH_OF_FRAME = re.compile(rb"\x01(?<=\d{8}(?:AN|BI|FX)\x01)")
_USUAL_START = re.compile(rb"(\d{8})(?:AN|BI|FX)\x01\r\r\n(\d{3,5})\r\r\n")
_USUAL_END = b"\r\r\n\x03"
_ENVELOPE_BYTES = 256
_MIN_DAMAGE_PIECE_BYTES = 1 << 20

_new = tuple.__new__  # It makes a named tuple in half the time of its class.

_Fault = tuple[str, Literal["framing", "limit"]]


class SocketFramer:
    """Frames one connection: `feed` it each read, and `close` it at the end or when a frame is overdue.

    Bytes that are no good frame become Damage as soon as the next good frame has arrived, even if a false
    length promises more. If `strict`, the first fault makes Damage of all that is in hand and sets `broken`,
    and the caller closes the connection. Frames of length zero are heartbeats.
    """

    def __init__(self, limit: int = BULLETIN_SIZE, *, strict: bool = False) -> None:
        self.broken = False
        self.configure(limit, strict=strict)
        self._buffer = bytearray()
        self._offset = 0
        # The state of the search through `_buffer`, which looks at each byte once.
        self._searched = 0
        self._candidate: tuple[int, int] | None = None
        self._fault: _Fault | None = None

    def configure(self, limit: int, *, strict: bool) -> None:
        """Set the rules for the bytes that come from now on."""
        self._limit, self._strict = limit, strict
        self._max_frame_bytes = limit + _ENVELOPE_BYTES
        self._piece_bytes = max(self._max_frame_bytes + _PREFIX_SIZE, _MIN_DAMAGE_PIECE_BYTES)

    @property
    def pending(self) -> int:
        """How many bytes wait for more."""
        return len(self._buffer)

    def feed(self, data: bytes) -> list[Bulletin | Damage]:
        """Add bytes from the connection, and return the items that are now complete."""
        items: list[Bulletin | Damage] = []
        if self._buffer or self.broken:
            self._buffer += data
            if not self._fault and self._first_frame_is_complete():
                self._take_good_frames(bytes(self._buffer), items)
        else:
            self._take_good_frames(data, items)
        if self._buffer:
            self._search(items)
        return items

    def close(self) -> list[Bulletin | Damage]:
        """Return the buffered bytes as Damage. The framer can be fed again."""
        items: list[Bulletin | Damage] = []
        self._emit_damage(len(self._buffer), items)
        self._candidate = self._fault = None
        return items

    def _first_frame_is_complete(self) -> bool:
        frame = _FRAME.match(self._buffer)
        return frame is not None and _PREFIX_SIZE + int(frame[1] or 0) <= len(self._buffer)

    def _take_good_frames(self, data: bytes, items: list[Bulletin | Damage]) -> None:
        position, size = 0, len(data)
        while frame := _FRAME.match(data, position := self._take_usual_frames(data, position, items)):
            start = position + _PREFIX_SIZE
            end = start + int(frame[1] or 0)
            if end > start:
                if end > size or end - start > self._max_frame_bytes or data[end - 1] != ETX:
                    break
                if covers_another(_SOH_OF_FRAME, data, start + 1, end):
                    break
                items.append(unwrap(data, start, before_ending(data, start, end), self._offset, self._limit))
            position = end
        if position or not self._buffer:
            self._buffer = bytearray(data[position:])
            self._offset += position
            self._searched, self._candidate = 0, None

    def _take_usual_frames(self, data: bytes, position: int, items: list[Bulletin | Damage]) -> int:
        """A short cut for frames of one BUFR message in a regular envelope. Returns where they end."""
        while (frame := _USUAL_START.match(data, position)) and (
            line := REGULAR_LINE.match(data, frame.end())
        ):
            length, sequence = frame.groups()
            start, end = line.end(), position + _PREFIX_SIZE + int(length)
            stop = plain_bufr_end(data, start)
            is_usual = end - stop == len(_USUAL_END) and data[stop:end] == _USUAL_END
            if not (is_usual and 0 < stop - start <= self._limit):
                break
            item = regular_heading(line), data[start:stop], "BUFR", sequence.decode(), self._offset + start
            items.append(_new(Bulletin, item))
            position = end
        return position

    def _search(self, items: list[Bulletin | Damage]) -> None:
        """The bytes in hand do not start with a good frame: look for one further on."""
        while found := self._next_frame():
            start, end = found
            if end - start - _PREFIX_SIZE > self._max_frame_bytes:
                self._fault = too_large(end - start, self._limit), "limit"
                start = end
            if self._strict:
                self._break_off(items)
                return
            self._emit_damage(start, items)
            self._fault = None
            self._take_found_frame(end - start, items)
        self._fault = self._fault or self._certain_fault()
        if self._strict and self._fault:
            self._break_off(items)
        else:
            self._bound_buffer(items)

    def _take_found_frame(self, size: int, items: list[Bulletin | Damage]) -> None:
        """Take the frame that was found, and any heartbeats after it, without copying all that follows."""
        if size:
            frame = bytes(self._buffer[:size])
            end = before_ending(frame, _PREFIX_SIZE, size)
            items.append(unwrap(frame, _PREFIX_SIZE, end, self._offset, self._limit))
            self._drop(size)
        while (heartbeat := _FRAME.match(self._buffer)) and not heartbeat[1]:
            self._drop(_PREFIX_SIZE)

    def _next_frame(self) -> tuple[int, int] | None:
        """The start and end of the first frame that ends in ETX with no other starting inside it."""
        buffer = self._buffer
        while True:
            following = _SOH_OF_FRAME.search(buffer, max(self._searched, _PREFIX_SIZE))
            self._searched = following.start() if following else len(buffer)
            if self._candidate and self._candidate[1] <= self._searched:
                (start, end), self._candidate = self._candidate, None
                if end > max(start, 0) + _PREFIX_SIZE and buffer[end - 1] == ETX:
                    return start, end
            if not following:
                return None
            soh = following.start()
            self._candidate = soh - _PREFIX_SIZE, soh + int(buffer[soh - _PREFIX_SIZE : soh - 2])
            self._searched = soh + 1

    def _certain_fault(self) -> _Fault | None:
        """Why the bytes in hand cannot become a good frame, whatever follows."""
        frame = _FRAME.match(self._buffer)
        if not frame:
            if _START_OF_PREFIX.fullmatch(self._buffer):
                return None
            return "these bytes do not start with eight digits, AN, BI or FX, and SOH", "framing"
        length = int(frame[1])
        if length > self._max_frame_bytes:
            return too_large(length, self._limit), "limit"
        return self._wrong_length() if _PREFIX_SIZE + length <= len(self._buffer) else None

    def _wrong_length(self) -> _Fault:
        if frame := _FRAME.match(self._buffer):
            return f"a frame is cut off, or its length of {int(frame[1])} bytes is wrong", "framing"
        return "a frame is cut off", "framing"

    def _bound_buffer(self, items: list[Bulletin | Damage]) -> None:
        """Keep memory bounded while no good frame comes."""
        useless = len(self._buffer) - _PREFIX_SIZE
        if (
            self._candidate
            and self._candidate[1] - self._candidate[0] <= self._max_frame_bytes + _PREFIX_SIZE
        ):
            useless = self._candidate[0]
        if useless >= self._piece_bytes:
            self._emit_damage(useless - useless % self._piece_bytes, items)

    def _break_off(self, items: list[Bulletin | Damage]) -> None:
        self._emit_damage(len(self._buffer), items)
        self._fault = "the connection is being closed after a bad frame", "framing"
        self._candidate, self.broken = None, True

    def _emit_damage(self, size: int, items: list[Bulletin | Damage]) -> None:
        if not size:
            return
        reason, cause = self._fault = self._fault or self._certain_fault() or self._wrong_length()
        for start in range(0, size, self._piece_bytes):
            piece = bytes(self._buffer[start : min(size, start + self._piece_bytes)])
            items.append(Damage(piece, reason, self._offset + start, cause))
        self._drop(size)

    def _drop(self, size: int) -> None:
        del self._buffer[:size]
        self._offset += size
        self._searched = max(0, self._searched - size)
        if self._candidate:
            self._candidate = self._candidate[0] - size, self._candidate[1] - size
