"""Finds where things end in the bytes in hand.

Each answer is either certain from the bytes so far, or waits for LOOKAHEAD more by raising `IncompleteError`.
That is why framing does not depend on how a stream is cut into reads.
"""

from codec._extent import IncompleteError, bufr_end
from ingestd.gts import marks
from ingestd.gts.content import start_of_body
from ingestd.gts.marks import LOOKAHEAD, Finder

_LONGEST_COUNT = 13


class EndlessError(Exception):
    """An item has not ended within reach."""


class Window:
    """The part of `data` that one item may take up: it reaches to `stop`, and if `final`, nothing follows."""

    def __init__(self, data: bytes, ended: bool, reach: int) -> None:
        self.stop, self.final = len(data), ended
        self._data, self._ended, self._reach = data, ended, reach

    def move_to(self, start: int) -> None:
        self.stop = min(len(self._data), start + self._reach)
        self.final = self._ended or self.stop < len(self._data)

    def length_holds(self, start: int, content: int, end: int) -> bool:
        """Whether the record at `start` really has its content from `content` to `end`."""
        data, stop = self._data, self.stop
        if end > stop:
            if self.final:
                return False
            raise IncompleteError
        enveloped = data[content] == marks.SOH
        inner = marks.INNER_ENVELOPE if enveloped else marks.INNER_FORMAT_01
        if marks.covers_another(
            marks.INNER_FLAG_FIELDS.get(data[start], inner), data, content + enveloped, end
        ):
            return False
        if data.endswith(b"\r\r\n\x03" if enveloped else (b"7777", b"7777\r\r\n"), content, end):
            return True
        if not self.final and end + 2 * LOOKAHEAD > stop:
            raise IncompleteError
        following = marks.after_padding(data, end, min(stop, end + LOOKAHEAD))
        return following in (stop, end + LOOKAHEAD) or bool(marks.COUNT.match(data, following, stop))

    def envelope_end(self, start: int) -> int:
        """After the ETX, or else at the next wrapper. A text may quote a heading, but messages do not."""
        data, finder = self._data, marks.IN_ENVELOPE
        body = position = start_of_body(data, start, self.stop)
        while (at := finder.find(data, position, self.stop)) >= 0:
            if data[at] == marks.ETX:
                return at + 1 if data.endswith(b"\r\r\n", start, at) else self._confirmed(at + 1)
            if not marks.MESSAGE.match(data, at, self.stop):
                return self._before_wrapper(body, at)
            position, finder = self.whole_end(at) or at + 4, marks.IN_ENVELOPE_AFTER_MESSAGE
        return self._confirmed(self.stop)

    def open_body_end(self, start: int, enough: int) -> int:
        """At the next wrapper, or at a message once `enough` bytes have gone before it."""
        data, position, first = self._data, start, True
        while (at := marks.IN_OPEN_BODY.find(data, position, self.stop)) >= 0:
            if not marks.MESSAGE.match(data, at, self.stop):
                return self._before_wrapper(start, at)
            if first and data[start:at].rstrip().endswith((b"=", b"NIL")):
                return self._confirmed(at)  # A message after a finished text is not under its heading.
            if not first and at - start >= enough:
                return self._confirmed(at)
            position, first = self.whole_end(at) or at + 4, False
        return self._confirmed(self.stop)

    def next_item(self, finder: Finder, start: int) -> int:
        position = start
        while (at := finder.find(self._data, position, self.stop)) >= 0:
            if not self._data.startswith(b"GRIB", at) or self.whole_end(at):
                return self._before_wrapper(start, at)
            position = at + 4
        return self._confirmed(self.stop)

    def whole_end(self, start: int) -> int:
        """The end of the message at `start` if its length vouches for it, else 0. CREX has no length."""
        data, stop = self._data, self.stop
        if data.startswith(b"BUFR", start):
            return bufr_end(data, start, stop, self.final)
        if data.startswith(b"CREX", start):
            return 0
        section_0 = data[start : start + 16]
        end = start + int.from_bytes(section_0[4:7] if section_0[7:8] == b"\x01" else section_0[8:])
        if not self.final and (start + 16 > stop or stop < end <= start + self._reach):
            raise IncompleteError
        return end if end <= stop and data.endswith(b"7777", start + 8, end) else 0

    def _before_wrapper(self, start: int, mark: int) -> int:
        """A mark may have a length before it."""
        count = marks.COUNT_BEFORE.search(self._data, max(start, mark - _LONGEST_COUNT), mark)
        counted = count and marks.COUNT.match(self._data, count.start(), self.stop)
        self._confirmed(mark)
        return counted.start() if counted else mark

    def _confirmed(self, end: int) -> int:
        """`end`, once so much has followed it that no longer mark can start before it."""
        if end + LOOKAHEAD > self.stop:
            if not self.final:
                raise IncompleteError
            if self.stop < len(self._data):
                raise EndlessError
        return end
