"""One pass over the bytes in hand, which stops at the first item that more bytes could change.

Each decision is either certain from the bytes so far, or waits for LOOKAHEAD more. So the result does
not depend on how a stream is cut into reads.
"""

import re

from codec._extent import IncompleteError, bufr_end, crex_end
from ingestd.gts import marks
from ingestd.gts.bulletin import Bulletin, Damage, Form
from ingestd.gts.content import BULLETIN_SIZE, before_ending, too_large, unwrap
from ingestd.gts.heading import Heading

_SOH, _ETX = 0x01, 0x03
_FORM_OF_INITIAL: dict[int, Form] = {ord("B"): "BUFR", ord("C"): "CREX", ord("G"): "GRIB"}
_INNER_OF_INITIAL = {ord("*"): marks.INNER_FLAG_FIELD, ord("#"): marks.INNER_HASH_FIELD}
_BLANKS = b" \t\r\n\0\x1a"
_LONGEST_COUNT = 13


class _EndlessError(Exception):
    """An item has not ended within reach."""


class Scan:
    """`heading` covers what has none of its own, until a bulletin brings one."""

    def __init__(self, data: bytes, base: int, ended: bool, limit: int, heading: Heading | None) -> None:
        self.items: list[Bulletin | Damage] = []
        self.heading = heading
        self._data, self._base, self._ended, self._limit = data, base, ended, limit
        self._reach = max(limit, BULLETIN_SIZE) + 4 * marks.LOOKAHEAD
        self._stop, self._final = len(data), ended

    def run(self) -> int:
        """Fill `items`, and return how many bytes they account for."""
        data, position, size = self._data, 0, len(self._data)
        while position < size:
            if size > self._reach:
                self._stop = min(size, position + self._reach)
                self._final = self._ended or self._stop < size
            try:
                if data[position] == 0x42:
                    position = self._bare_bufr(position) or self._any_item(position)
                else:
                    position = self._any_item(position)
            except IncompleteError:
                break
            except _EndlessError:
                reason = f"no bulletin ends within the limit of {self._limit} bytes (limits.bulletin_size)"
                end = self._stop - marks.LOOKAHEAD
                self.items.append(Damage(data[position:end], reason, self._base + position, "limit"))
                position = end
        return position

    def _bare_bufr(self, start: int) -> int:
        """A short cut through `_any_item` for the commonest file of all."""
        data, stop = self._data, self._stop
        if self.heading or data[start : start + 5] != b"BUFR\0" or start + 8 > stop or data[start + 7] > 4:
            return 0
        end = bufr_end(data, start, stop, self._final)
        if not 0 < end - start <= self._limit:
            return 0
        self.items.append(tuple.__new__(Bulletin, (None, data[start:end], "BUFR", None, self._base + start)))
        return end

    def _any_item(self, start: int) -> int:
        data, stop = self._data, self._stop
        if (count := marks.COUNT.match(data, start, stop)) and (length := _length_in(count)):
            return self._record(start, count.end(), length)
        if (padding := marks.PADDING.match(data, start, stop)) and padding.end() > start:
            return padding.end()
        if marks.ENVELOPE.match(data, start, stop):
            return self._envelope(start)
        if marks.HEADED.match(data, start, stop):
            return self._open_bulletin(start, None)
        if marks.MESSAGE.match(data, start, stop):
            return self._open_bulletin(start, self.heading) if self.heading else self._message(start)
        return self._stray(start)

    def _record(self, start: int, content: int, length: int) -> int:
        """A bulletin after its length. If that is wrong, the content shows where the bulletin ends."""
        data, end = self._data, content + length
        if not self._length_holds(start, content, end):
            position = self._envelope(content)
            reason = f"a record states a length of {length} bytes, which is wrong or was cut short"
            self.items.insert(-1, Damage(data[start:content], reason, self._base + start))
            return position
        has_ending = data[content] == _SOH or data[start] in _INNER_OF_INITIAL
        body_end = before_ending(data, content, end) if has_ending else end
        self.items.append(unwrap(data, content, body_end, self._base, self._limit))
        self.heading = None
        return end

    def _length_holds(self, start: int, content: int, end: int) -> bool:
        data, stop = self._data, self._stop
        if end > stop:
            if self._final:
                return False
            raise IncompleteError
        enveloped = data[content] == _SOH
        inner = _INNER_OF_INITIAL.get(data[start]) or (
            marks.INNER_ENVELOPE if enveloped else marks.INNER_FORMAT_01
        )
        if marks.covers_another(inner, data, content + 1, end):
            return False
        if data.endswith(b"\r\r\n\x03" if enveloped else (b"7777", b"7777\r\r\n"), content, end):
            return True
        if not self._final and end + 2 * marks.LOOKAHEAD > stop:
            raise IncompleteError
        padding = marks.PADDING.match(data, end, min(stop, end + marks.LOOKAHEAD))
        following = padding.end() if padding else end
        if following in (stop, end + marks.LOOKAHEAD):
            return True
        return bool(marks.COUNT.match(data, following, stop) or marks.ENVELOPE.match(data, following, stop))

    def _envelope(self, start: int) -> int:
        """A bulletin that ought to end in ETX. Without it, only messages can show that they are whole."""
        data = self._data
        end = self._next_wrapper(marks.IN_ENVELOPE, start + 1)
        if end < self._stop and data[end] == _ETX:
            end += 1
        last = self._before_blanks(start, end)
        closed = data[last - 1] == _ETX
        item = unwrap(
            data, start, before_ending(data, start, last if closed else end), self._base, self._limit
        )
        if not closed and isinstance(item, Bulletin) and item.form not in ("BUFR", "CREX", "NIL"):
            item = Damage(data[start:end], "a bulletin is cut off", self._base + start, heading=item.heading)
        self.items.append(item)
        self.heading = None
        return end

    def _open_bulletin(self, start: int, heading: Heading | None) -> int:
        """A bulletin that lasts until the next. One of very many messages is given in parts."""
        data = self._data
        end = self._open_body_end(start)
        body_end = start + len(data[start:end].rstrip(b"\r\n"))
        item = unwrap(data, start, body_end, self._base, self._limit, heading)
        self.items.append(item)
        goes_on = end - start >= self._limit // 2 and marks.MESSAGE.match(data, end, self._stop)
        self.heading = item.heading if goes_on else None
        return end

    def _open_body_end(self, start: int) -> int:
        data, body = self._data, start
        if opening := marks.HEADED.match(data, start, self._stop):
            body = opening.end()
        position, first = body, True
        while found := marks.IN_OPEN_BODY.search(data, position, self._stop):
            at = found.start()
            if not marks.MESSAGE.match(data, at, self._stop):
                return self._confirmed(self._before_count(body, at))
            if first and data[body:at].rstrip().endswith((b"=", b"NIL")):
                return self._confirmed(at)  # A message after a finished text is not under its heading.
            if not first and at - start >= self._limit // 2:
                return self._confirmed(at)
            position, first = self._whole_end(at) or at + 4, False
        return self._confirmed(self._stop)

    def _message(self, start: int) -> int:
        """A message with no heading, whole or damaged."""
        data, offset = self._data, self._base + start
        form = _FORM_OF_INITIAL[data[start]]
        whole = self._whole_end(start)
        end = whole or self._next_item(marks.AFTER_MESSAGE, start + 4)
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
        data = self._data
        end = self._next_item(marks.AFTER_STRAY, start + 1)
        if self.heading and end == len(data):
            body_end = start + len(data[start:end].rstrip(b"\r\n"))
            self.items.append(unwrap(data, start, body_end, self._base, self._limit, self.heading))
        else:
            self.items.append(
                Damage(data[start:end], "these bytes are no bulletin", self._base + start, "stray")
            )
        return end

    def _next_wrapper(self, finder: re.Pattern[bytes], start: int) -> int:
        """The first mark from `start` on that is neither a message nor inside a whole one."""
        data, position = self._data, start
        while found := finder.search(data, position, self._stop):
            at = found.start()
            if data[at] == _ETX and data.endswith(b"\r\r\n", start, at):
                return at
            if not marks.MESSAGE.match(data, at, self._stop):
                return self._confirmed(self._before_count(start, at))
            position = self._whole_end(at) or at + 4
        return self._confirmed(self._stop)

    def _next_item(self, finder: re.Pattern[bytes], start: int) -> int:
        data, position = self._data, start
        while found := finder.search(data, position, self._stop):
            at = found.start()
            if not data.startswith(b"GRIB", at) or self._whole_end(at):
                return self._confirmed(self._before_count(start, at))
            position = at + 4
        return self._confirmed(self._stop)

    def _whole_end(self, start: int) -> int:
        """The end of the message at `start` if its length vouches for it, else 0."""
        data, stop = self._data, self._stop
        if data[start] == ord("B"):
            return bufr_end(data, start, stop, self._final)
        if data[start] == ord("C"):
            return 0
        length = (
            data[start + 4 : start + 7]
            if data[start + 7 : start + 8] == b"\1"
            else data[start + 8 : start + 16]
        )
        end = start + int.from_bytes(length)
        if not self._final and (start + 16 > stop or stop < end <= start + self._reach):
            raise IncompleteError
        return end if end <= stop and data.endswith(b"7777", start + 8, end) else 0

    def _confirmed(self, end: int) -> int:
        """`end`, once so much has followed it that no longer mark can start before it."""
        if end + marks.LOOKAHEAD > self._stop:
            if not self._final:
                raise IncompleteError
            if self._stop < len(self._data):
                raise _EndlessError
        return end

    def _before_count(self, start: int, mark: int) -> int:
        count = marks.COUNT_BEFORE.search(self._data, max(start, mark - _LONGEST_COUNT), mark)
        return count.start() if count and marks.COUNT.match(self._data, count.start(), self._stop) else mark

    def _before_blanks(self, start: int, end: int) -> int:
        if self._data[end - 1] == _ETX:
            return end
        return start + len(self._data[start:end].rstrip(_BLANKS))


def _length_in(count: re.Match[bytes]) -> int:
    return int(count[1] or count[count.lastindex or 0])
