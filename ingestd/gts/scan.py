"""One pass over the bytes in hand, which stops at the first item that more bytes could change."""

from codec._extent import IncompleteError, crex_end
from codec._kernel import plain_bufr_end
from ingestd.gts import marks
from ingestd.gts.bulletin import Bulletin, Damage, Form
from ingestd.gts.content import BULLETIN_SIZE, before_ending, too_large, unwrap
from ingestd.gts.heading import Heading
from ingestd.gts.window import EndlessError, Window

_FORM_OF_INITIAL: dict[int, Form] = {ord("B"): "BUFR", ord("C"): "CREX", ord("G"): "GRIB"}
_SHOW_THEIR_OWN_END = ("BUFR", "CREX", "NIL")
_BLANKS = b" \t\r\n\0\x1a"
_new = tuple.__new__


def reach(limit: int) -> int:
    """The most that one item can hold. A BUFR message over a low limit is still refused in one piece."""
    return max(limit, BULLETIN_SIZE) + 4 * marks.LOOKAHEAD


class Scan:
    """Each method reads the item at `start` into `items`, and returns where the next begins.

    `base` is the offset of `data` in its stream. `heading` covers what has none, until a bulletin brings one.
    """

    def __init__(self, data: bytes, base: int, ended: bool, limit: int, heading: Heading | None) -> None:
        self.items: list[Bulletin | Damage] = []
        self.heading = heading
        self._data, self._base, self._limit = data, base, limit
        self._reach = reach(limit)
        self._window = Window(data, ended, self._reach)

    def run(self) -> int:
        """Fill `items`, and return how many bytes they account for."""
        data, position, size = self._data, 0, len(self._data)
        while position < size:
            if size > self._reach:
                self._window.move_to(position)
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
        data, stop = self._data, self._window.stop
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
        if not self._window.length_holds(start, content, end):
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
        data, end = self._data, self._window.envelope_end(start)
        if end == start:
            return end
        last = end if data[end - 1] == marks.ETX else self._before(_BLANKS, start, end)
        closed = data.endswith(b"\x03", start, last)
        body_end = before_ending(data, start, last) if closed else self._before(b"\r\n", start, end)
        item = unwrap(data, start, body_end, self._base, self._limit)
        if not closed and isinstance(item, Bulletin) and item.form not in _SHOW_THEIR_OWN_END:
            item = Damage(data[start:end], "a bulletin is cut off", self._base + start, heading=item.heading)
        self.items.append(item)
        self.heading = None
        return end

    def _open_bulletin(self, start: int, body: int, heading: Heading | None) -> int:
        """A bulletin that lasts until the next. One of very many messages is given in parts."""
        data, enough = self._data, self._limit // 2
        end = self._window.open_body_end(body, enough)
        item = unwrap(data, start, self._before(b"\r\n", body, end), self._base, self._limit, heading)
        self.items.append(item)
        goes_on = end - body >= enough and marks.MESSAGE.match(data, end, self._window.stop)
        self.heading = item.heading if goes_on else None
        return end

    def _message(self, start: int) -> int:
        """A message with no heading, whole or damaged."""
        data, offset = self._data, self._base + start
        form = _FORM_OF_INITIAL[data[start]]
        whole = self._window.whole_end(start)
        end = whole or self._window.next_item(marks.AFTER_MESSAGE, start + 4)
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
        data, end = self._data, self._window.next_item(marks.AFTER_STRAY, start + 1)
        if self.heading and end == len(data):
            item = unwrap(
                data, start, self._before(b"\r\n", start, end), self._base, self._limit, self.heading
            )
        else:
            item = Damage(data[start:end], "these bytes are no bulletin", self._base + start, "stray")
        self.items.append(item)
        return end

    def _endless(self, start: int) -> int:
        end = self._window.stop - marks.LOOKAHEAD
        reason = f"no bulletin ends within the limit of {self._limit} bytes (limits.bulletin_size)"
        self.items.append(Damage(self._data[start:end], reason, self._base + start, "limit"))
        return end

    def _before(self, trailing: bytes, start: int, end: int) -> int:
        return start + len(self._data[start:end].rstrip(trailing))
