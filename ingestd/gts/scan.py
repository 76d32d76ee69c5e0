"""One pass over the bytes in hand, which stops at the first item that more bytes could change.

Each answer is either certain from the bytes so far, or waits for LOOKAHEAD more by raising `IncompleteError`.
That is why framing does not depend on how a stream is cut into reads.
"""

from codec._extent import IncompleteError, bufr_end, crex_end, plain_bufr_end
from ingestd.gts import marks
from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.content import BULLETIN_SIZE, before_ending, start_of_body, too_large, unwrap
from ingestd.gts.forms import FORMS
from ingestd.gts.heading import Heading
from ingestd.gts.marks import LOOKAHEAD, Finder

_MAX_COUNT_BYTES = 13

_BLANKS = b" \t\r\n\0\x1a"
_new = tuple.__new__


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
        if not self.final and end + 2 * LOOKAHEAD > stop:
            raise IncompleteError
        following = marks.after_padding(data, end, min(stop, end + LOOKAHEAD))
        return following in (stop, end + LOOKAHEAD) or bool(marks.COUNT.match(data, following, stop))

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
                return self._before_wrapper(body, at)
            position, finder = self.whole_end(at) or at + 4, marks.IN_ENVELOPE_AFTER_MESSAGE
        return self._confirmed(self.stop)

    def open_body_end(self, start: int, enough: int) -> int:
        """Where a body without an envelope ends.

        That is at the next wrapper, or at a message once `enough` bytes have gone before it.
        """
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
        """The end of the message at `start` if its stated length is right, else 0. CREX has no length."""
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


def reach(limit: int) -> int:
    """The most bytes that one item may have.

    A BUFR message over a low limit is still refused in one piece.
    """
    return max(limit, BULLETIN_SIZE) + 4 * marks.LOOKAHEAD


class Scan:
    """One pass of framing over `data`, which collects bulletins and damage in `items`.

    Each private reading method takes the item at `start`, and returns where the next begins.

    `base` is the offset of `data` in its stream. `heading` covers what has none, until a bulletin brings one.
    """

    def __init__(self, data: bytes, base: int, ended: bool, limit: int, heading: Heading | None) -> None:
        self.items: list[Bulletin | Damage] = []
        self.heading = heading
        self._data, self._base, self._limit = data, base, limit
        self._reach = reach(limit)
        self._lookahead = Lookahead(data, ended, self._reach)

    def run(self) -> int:
        """Fill `items`, and return how many bytes they account for."""
        data, position, size = self._data, 0, len(self._data)
        while position < size:
            if size > self._reach:
                self._lookahead.move_to(position)
            try:
                position = (data[position] == 0x42 and self._bare_bufr(position)) or self._any_item(position)
            except IncompleteError:
                break
            except EndlessError:
                position = self._endless(position)
        return position

    def _bare_bufr(self, start: int) -> int:
        """A short cut for the commonest file of all. Returns 0 where it does not apply."""
        if self.heading:
            return 0
        data, base, limit, position = self._data, self._base, self._limit, start
        while position < (end := plain_bufr_end(data, position)) <= position + limit:
            self.items.append(_new(Bulletin, (None, data[position:end], "BUFR", None, base + position)))
            position = end
        return position if position > start else 0

    def _any_item(self, start: int) -> int:
        data, stop = self._data, self._lookahead.stop
        if (count := marks.COUNT.match(data, start, stop)) and (length := marks.length_in(count)):
            return self._record(start, count.end(), length)
        if marks.ENVELOPE.match(data, start, stop):
            return self._envelope(start)
        if (end := marks.after_padding(data, start, stop)) > start:
            return end
        if opening := marks.HEADED.match(data, start, stop):
            return self._open_bulletin(start, opening.end(), None)
        if marks.MESSAGE.match(data, start, stop):
            return self._open_bulletin(start, start, self.heading) if self.heading else self._message(start)
        return self._stray(start)

    def _record(self, start: int, content: int, length: int) -> int:
        """A bulletin after its length. If that is wrong, the content shows where the bulletin ends."""
        data, end = self._data, content + length
        if not self._lookahead.length_holds(start, content, end):
            index, end = len(self.items), self._envelope(content)
            reason = f"a record is cut off, or its length of {length} bytes is wrong"
            self.items.insert(index, Damage(data[start:content], reason, self._base + start))
            return end
        has_ending = data[content] == marks.SOH or data[start] in marks.INNER_FLAG_FIELDS
        body_end = before_ending(data, content, end) if has_ending else end
        self.items.append(unwrap(data, content, body_end, self._base, self._limit))
        self.heading = None
        return end

    def _envelope(self, start: int) -> int:
        """A bulletin that ought to end in ETX."""
        data, end = self._data, self._lookahead.envelope_end(start)
        if end == start:
            return end
        last = end if data[end - 1] == marks.ETX else self._before(_BLANKS, start, end)
        closed = data.endswith(b"\x03", start, last)
        body_end = before_ending(data, start, last) if closed else self._before(b"\r\n", start, end)
        item = unwrap(data, start, body_end, self._base, self._limit)
        if not closed and isinstance(item, Bulletin) and not FORMS[item.form].shows_its_end:
            item = Damage(data[start:end], "a bulletin is cut off", self._base + start, heading=item.heading)
        self.items.append(item)
        self.heading = None
        return end

    def _open_bulletin(self, start: int, body: int, heading: Heading | None) -> int:
        """A bulletin that lasts until the next. One of very many messages is given in parts."""
        data, enough = self._data, self._limit // 2
        end = self._lookahead.open_body_end(body, enough)
        item = unwrap(data, start, self._before(b"\r\n", body, end), self._base, self._limit, heading)
        self.items.append(item)
        goes_on = end - body >= enough and marks.MESSAGE.match(data, end, self._lookahead.stop)
        self.heading = item.heading if goes_on else None
        return end

    def _message(self, start: int) -> int:
        """A message with no heading, whole or damaged."""
        data, offset = self._data, self._base + start
        form = data[start : start + 4].decode()
        whole = self._lookahead.whole_end(start)
        end = whole or self._lookahead.next_item(marks.AFTER_MESSAGE, start + 4)
        if form == "CREX":
            end = crex_end(data, start, end)
        if end - start > self._limit:
            self.items.append(Damage(data[start:end], too_large(end - start, self._limit), offset, "limit"))
        elif form == "GRIB" and not whole:
            self.items.append(Damage(data[start:end], "a GRIB message is cut off or damaged", offset))
        else:
            self.items.append(Bulletin(None, data[start:end], form, None, offset))
        return end

    def _stray(self, start: int) -> int:
        """Bytes before the next item. If none follows, they are the body of a heading in the file's name."""
        data, end = self._data, self._lookahead.next_item(marks.AFTER_STRAY, start + 1)
        if self.heading and end == len(data):
            item = unwrap(
                data, start, self._before(b"\r\n", start, end), self._base, self._limit, self.heading
            )
        else:
            item = Damage(data[start:end], "these bytes are no bulletin", self._base + start, "stray")
        self.items.append(item)
        return end

    def _endless(self, start: int) -> int:
        end = self._lookahead.stop - marks.LOOKAHEAD
        reason = f"no bulletin ends within the limit of {self._limit} bytes (limits.bulletin_size)"
        self.items.append(Damage(self._data[start:end], reason, self._base + start, "limit"))
        return end

    def _before(self, trailing: bytes, start: int, end: int) -> int:
        return start + len(self._data[start:end].rstrip(trailing))
