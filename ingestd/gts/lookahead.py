"""Finds where an item ends.

Each answer is either certain from the bytes so far, or waits for LOOKAHEAD more by raising `IncompleteError`.
That is why framing does not depend on how a stream is cut into reads.
"""

import re

from codec._extent import IncompleteError, bufr_end, plain_bufr_end
from ingestd.gts import marks
from ingestd.gts.content import grib_end, is_binary, is_other_format, start_of_body
from ingestd.gts.heading import INDENT, Heading, read_heading
from ingestd.gts.marks import LOOKAHEAD, Finder

_MAX_COUNT_BYTES = 13
_MAX_NUMBER_LINE_BYTES = 11
_MAX_FILLER_BYTES = 32
_NUMBER_LINE = re.compile(rb"(?<![^\r\n\x03])\d{3,5}( {0,2})\r{0,2}\n\Z")
_MAX_INDENT_BYTES = 24
_INDENT = re.compile(rb"(?<=[\r\n])" + INDENT)
_INDENT_ENDS = bytes([*b" \t\f\xa0\xaf\xbf", *range(0x80, 0x8C)])
_REPORT_ENDS = (b"=", b"NIL", b"NNNN", b"\x03", b"7777")
_PARAGRAPH_END = re.compile(rb"(?:\n\s*|(?<![^\r\n])\d{3,5} *\r*)\n[ \t]*\Z")


class EndlessError(Exception):
    """An item has not ended within the most bytes that one item may have."""


class Lookahead:
    """Finds where an item ends, within the part of `data` that one item may take up.

    That part reaches to `stop`. If `final` is true, no more bytes will follow it.
    """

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
        if enveloped and data[end - 1] == 0 and not data[content:end].rstrip(b"\0").endswith(b"\x03"):
            return False  # The file was given its size, and never filled.
        if not self.final and end + 2 * LOOKAHEAD > stop:
            raise IncompleteError
        following = marks.after_padding(data, end, min(stop, end + LOOKAHEAD))
        if following in (stop, end + LOOKAHEAD) or marks.COUNT.match(data, following, stop):
            return True
        return enveloped and data[end - 1] == marks.ETX and marks.starts_an_item(data, following, stop)

    def envelope_end(self, start: int) -> int:
        """Where the envelope at `start` ends: after its ETX, or else at the next wrapper.

        A text may quote a heading, so a heading ends an envelope only after a message.
        """
        data, finder = self._data, marks.IN_ENVELOPE
        body = position = start_of_body(data, start, self.stop)
        while (at := finder.find(data, position, self.stop)) >= 0:
            if data[at] == marks.ETX:
                return at + 1 if data.endswith(b"\r\r\n", start, at) else self._confirmed(at + 1)
            if not marks.MESSAGE.match(data, at, self.stop):
                return self._before_number(start, body, self._before_wrapper(body, at))
            position, finder = self.whole_end(at) or at + 4, marks.IN_ENVELOPE_AFTER_MESSAGE
        return self._confirmed(self.stop)

    def binary_envelope_end(self, body: int, earliest: int) -> int:
        """Where an envelope of binary data ends: at the last ETX before the next bulletin."""
        data, position = self._data, max(body, earliest - 1)
        at = marks.IN_BINARY_ENVELOPE.find(data, position, self.stop)
        if at >= 0 and data[at] == marks.ETX:
            return self._confirmed(at + 1)
        end = self._before_wrapper(body, at) if at >= 0 else self._confirmed(self.stop)
        etx = data.rfind(b"\r\r\n\x03", body, end) + 4
        if etx < 4 or data.endswith(b"\n\x03", body, end):
            return end
        return etx if end - marks.after_padding(data, etx, end) <= _MAX_FILLER_BYTES else end

    def open_body_end(self, start: int, body: int, enough: int, named: Heading | None = None) -> int:
        """Where the body ends of the bulletin at `start`, which has no envelope.

        That is at the next wrapper, or at a message once `enough` bytes have gone before it. A file that is
        `named` after this bulletin holds no other, unless the text is finished before another heading.
        """
        data = self._data
        position = plain_bufr_end(data, body)  # A short cut over the commonest body.
        position, first = (position, False) if 0 < position <= self.stop else (body, True)
        while (at := self._find(marks.IN_OPEN_BODY, body, position)) >= 0:
            if data[at] == marks.ETX or data.startswith(b"NNNN", at):
                if data.startswith(b"ZCZC", start) or not (first or data[position:at].strip()):
                    return self._confirmed(at)
                position = marks.after_padding(data, at, self.stop)
                if self._is_boundary(self._confirmed(position)):
                    return at
            elif not marks.MESSAGE.match(data, at, self.stop):
                if not (named and first and self._is_quoted(named, at) and not self._is_finished(body, at)):
                    return self._before_number(start, body, self._before_wrapper(body, at))
                position = at + 4
            elif data[body:at].rstrip().endswith((b"=", b"NIL")) if first else at - body >= enough:
                return self._confirmed(at)  # A message after a finished text is not under its heading.
            else:
                position, first = self.whole_end(at) or at + 4, False
        return self._confirmed(self.stop)

    def open_binary_end(self, start: int, body: int, earliest: int) -> int:
        """Where binary data without an envelope end: at the next bulletin, whatever marks they hold."""
        at = marks.IN_OPEN_BINARY.find(self._data, earliest, self.stop)
        return (
            self._before_number(start, body, self._before_wrapper(body, at)) if at >= 0 else self.stream_end()
        )

    def is_body_of(self, named: Heading) -> bool:
        """Whether the whole stream is the body of the heading in its file's name.

        It is not if it starts with a wrapper or a message, or has one after a title or a few odd bytes.
        """
        data = self._data
        position = marks.after_padding(data, 0, self.stop)
        if self._is_boundary(position):
            self._confirmed(position)
            return position == self.stop and not data.strip(b"\0")
        title = position
        while not is_other_format(data, 0) and (at := self._find(marks.AFTER_STRAY, 0, position)) >= 0:
            self._confirmed(at)
            if at - title > _MAX_FILLER_BYTES and is_binary(data, 0, at):
                break
            if not self._is_quoted(named, at):
                return False
            position = at + 4
        self.stream_end()
        return True

    def stream_end(self) -> int:
        return self._confirmed(self.stop)

    def next_item(self, finder: Finder, start: int) -> int:
        position = start
        while (at := self._find(finder, start, position)) >= 0:
            if not self._data.startswith(b"GRIB", at) or self.whole_end(at):
                return self._before_number(start, start, self._before_wrapper(start, at))
            position = at + 4
        return self._confirmed(self.stop)

    def whole_end(self, start: int) -> int:
        """The end of the message at `start` if its stated length is right, else 0. CREX has no length."""
        data, stop = self._data, self.stop
        if data.startswith(b"BUFR", start):
            return bufr_end(data, start, stop, self.final)
        if data.startswith(b"CREX", start):
            return 0
        end = grib_end(data, start)
        if not self.final and (start + 16 > stop or stop < end <= start + self._reach):
            raise IncompleteError
        return end if end <= stop and data.endswith(b"7777", start + 8, end) else 0

    def _find(self, finder: Finder, start: int, position: int) -> int:
        """The next mark from `position` on, in the stretch that began at `start`."""
        data = self._data
        # The line end before a heading may belong to the heading before it.
        position -= position == start > 0 and data[position - 1] in b"\r\n"
        while (at := finder.find(data, position, self.stop)) >= 0 and data[at] in b"\r\n":
            indent = _INDENT.match(data, at + 1)
            position = indent.end() if indent else at + 1
            if self._is_meant_as_heading(start, position):
                return position
        return at

    def _is_meant_as_heading(self, start: int, line: int) -> bool:
        """Whether a line that has the shape of a typed heading is one, in the text that began at `start`.

        TEMP DATA 121200 looks like a heading with no ii, so that counts only between texts. A heading that
        shares its line with a report counts only after a finished one.
        """
        data = self._data
        stands_alone = data[read_heading(data, line)[1] - 1] in b"\r\n"
        if data[line + 4 : line + 6].isdigit():
            return stands_alone or self._is_finished(start, line)
        letters = data[line : line + 4]
        return (letters.isupper() or letters.islower()) and (
            self._is_finished(start, line) or bool(_PARAGRAPH_END.search(data, max(start, line - 32), line))
        )

    def _is_finished(self, start: int, end: int) -> bool:
        """Whether the text from `start` to `end` ends as a report or a message does."""
        return self._data[max(start, end - LOOKAHEAD) : end].rstrip().endswith(_REPORT_ENDS)

    def _is_quoted(self, named: Heading, at: int) -> bool:
        """Whether the mark at `at` is a heading other than the file's own, with no message under it."""
        heading, body = read_heading(self._data, at)
        if not heading or heading[:3] == named[:3]:
            return False
        return not marks.MESSAGE.match(self._data, body, self.stop)

    def _is_boundary(self, at: int) -> bool:
        """Whether the stream ends, or another item starts, at `at`."""
        return at == self.stop or marks.starts_an_item(self._data, at, self.stop)

    def _before_number(self, start: int, body: int, end: int) -> int:
        """`end`, less any indent of the next bulletin, and the line before it if that is its sequence number.

        A text may end in a line of figures too. So the number must have NOAAPORT's blank after it, or the
        bulletin at `start` must have a number as well.
        """
        data = self._data
        if data[end - 1] in _INDENT_ENDS and end < self.stop:
            indents = _INDENT.finditer(data, max(body, end - _MAX_INDENT_BYTES), end)
            end = next((each.start() for each in indents if each.end() == end), end)
        if not data[max(body, end - 6) : end].rstrip()[-1:].isdigit():
            return end
        line = _NUMBER_LINE.search(data, max(body, end - _MAX_NUMBER_LINE_BYTES), end)
        if not (line and marks.HEADED.match(data, line.start(), self.stop)):
            return end
        is_number = data.startswith(b" ", line.start() + 3) or (
            start < body and data[start : start + 3].isdigit() and line.start(1) - line.start() == 3
        )
        return line.start() if is_number else end

    def _before_wrapper(self, start: int, mark: int) -> int:
        """Where the wrapper at `mark` starts, including any length field before the mark."""
        count = marks.COUNT_BEFORE.search(self._data, max(start, mark - _MAX_COUNT_BYTES), mark)
        counted = count and marks.COUNT.match(self._data, count.start(), self.stop)
        self._confirmed(mark)
        return counted.start() if counted else mark

    def _confirmed(self, end: int) -> int:
        """Return `end` if enough bytes follow it to rule out a mark that starts earlier."""
        if end + LOOKAHEAD > self.stop:
            if not self.final:
                raise IncompleteError
            if self.stop < len(self._data):
                raise EndlessError
        return end
