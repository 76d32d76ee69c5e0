"""One pass over the bytes in hand, which stops at the first item that more bytes could change."""

import re

from codec._extent import IncompleteError, crex_end, plain_bufr_end
from ingestd.gts import marks
from ingestd.gts.bulletin import END_OF_LINE, Bulletin, Damage
from ingestd.gts.content import (
    BULLETIN_SIZE,
    before_ending,
    ends_as_binary,
    form_of,
    is_binary,
    is_other_format,
    is_whole_grib,
    too_large,
    unwrap,
)
from ingestd.gts.forms import FORMS
from ingestd.gts.heading import REGULAR_LINE, Heading, read_heading, regular_heading, segment_of
from ingestd.gts.lookahead import EndlessError, Lookahead
from ingestd.gts.mishaps import ENCODED_MAIL, is_encoded_mail, is_filler, is_unfilled, likely_mishap

CUT_OFF = "a bulletin is cut off"
_STRAY = "these bytes are no bulletin"
_GRIB_CUT_OFF = "a GRIB message is cut off or damaged"

_BLANKS = b" \t\r\n\0\x1a"
_TELEX_END = re.compile(rb"(?:\r{0,2}\n\n*+|\r)NNNN\s*+\Z")
_ENDING_BYTES = 64
_new = tuple.__new__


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
        self._named = None if base else heading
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
        last_sure = self._lookahead.stop - 2 * marks.LOOKAHEAD
        while position < (end := plain_bufr_end(data, position)) <= position + limit:
            self.items.append(_new(Bulletin, (None, data[position:end], "BUFR", None, base + position)))
            position = end
            if (
                end < last_sure
                and data[end] != 0x42
                and (between := marks.ALIGNMENT.match(data, end, last_sure))
            ):
                if stray := between[1]:
                    offset = base + between.start(1)
                    self.items.append(_new(Damage, (stray, _STRAY, offset, "stray", None, is_filler(stray))))
                position = between.end()
        return position if position > start else 0

    def _between_headings(self, start: int) -> int:
        """A short cut for finished reports, or one BUFR message, between regular headings.

        Returns 0 where it does not apply.
        """
        data, stop, position = self._data, self._lookahead.stop, start
        line = None if self._named or self.heading else REGULAR_LINE.match(data, start)
        while line:
            body_start = line.end()
            message_end = plain_bufr_end(data, body_start)
            end = marks.IN_OPEN_BODY.find(data, message_end or body_start - 1, stop)
            if not (0 < end <= stop - marks.LOOKAHEAD and (following := REGULAR_LINE.match(data, end))):
                break
            body = data[body_start:end].rstrip(b"\r\n")
            if body_start + len(body) == message_end:
                form = "BUFR"
            elif (
                not body.endswith(b"=")
                or ends_as_binary(data, body_start, end)
                or (form := form_of(body)) not in ("text", "NIL")
            ):
                break
            if len(body) > self._limit:
                break
            item = regular_heading(line), body, form, None, self._base + body_start
            self.items.append(_new(Bulletin, item))
            position, line = end, following
        return position if position > start else 0

    def _any_item(self, start: int) -> int:
        data, stop = self._data, self._lookahead.stop
        if self._named and not start and self._lookahead.is_body_of(self._named):
            return self._whole_file()
        if (count := marks.COUNT.match(data, start, stop)) and (length := marks.length_in(count)):
            return self._record(start, count.end(), length)
        if marks.ENVELOPE.match(data, start, stop):
            return self._envelope(start)
        if (end := marks.after_padding(data, start, stop)) > start:
            return end
        if opening := marks.HEADED.match(data, start, stop):
            return self._between_headings(start) or self._open_bulletin(start, opening.end(), None)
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
        item = unwrap(data, content, body_end, self._base, self._limit)
        self.items.append(item if body_end < end else self._unless_cut_off(item, start, end))
        self.heading = None
        return end

    def _envelope(self, start: int) -> int:
        """A bulletin that ought to end in ETX."""
        end = self._lookahead.envelope_end(start)
        if end == start:
            return end
        item, closed = self._enveloped(start, end)
        if isinstance(item, Bulletin) and item.form == "binary":
            end = self._lookahead.binary_envelope_end(item.offset - self._base, end)
            item, closed = self._enveloped(start, end)
        if not closed and isinstance(item, Bulletin) and not FORMS[item.form].shows_its_end:
            item = Damage(self._data[start:end], CUT_OFF, self._base + start, heading=item.heading)
        self.items.append(item)
        self.heading = None
        return end

    def _enveloped(self, start: int, end: int) -> tuple[Bulletin | Damage, bool]:
        """The content of an envelope, and whether it has its ETX."""
        data = self._data
        last = end if data[end - 1] == marks.ETX else self._before(_BLANKS, start, end)
        closed = data.endswith(b"\x03", start, last)
        body_end = before_ending(data, start, last) if closed else self._before(b"\r\n", start, end)
        return unwrap(data, start, body_end, self._base, self._limit), closed

    def _open_bulletin(self, start: int, body: int, heading: Heading | None) -> int:
        """A bulletin that lasts until the next. One of very many messages is given in parts."""
        data, enough, named = self._data, self._limit // 2, self._named
        if named and (start or (own := read_heading(data, start)[0]) is None or own[:3] != named[:3]):
            named = None
        end = self._lookahead.open_body_end(start, body, enough, named)
        item = unwrap(data, start, self._before(b"\r\n", body, end), self._base, self._limit, heading)
        form = item.form if isinstance(item, Bulletin) else form_of(data[body:end])
        if form == "binary" or (form == "text" and ends_as_binary(data, body, end)):
            end = self._lookahead.stream_end() if named else self._lookahead.open_binary_end(start, body, end)
            item = unwrap(
                data, start, self._end_of_binary(start, body, end), self._base, self._limit, heading
            )
        self.items.append(self._unless_cut_off(item, start, end))
        goes_on = end - body >= enough and marks.MESSAGE.match(data, end, self._lookahead.stop)
        self.heading = item.heading if goes_on else None
        return end

    def _end_of_binary(self, start: int, body: int, end: int) -> int:
        """Any byte may be the last of binary data, so only a whole regular ending is taken off."""
        data = self._data
        if data.startswith(b"ZCZC", start):
            ending = _TELEX_END.search(data, max(body, end - _ENDING_BYTES), end)
            return ending.start() if ending else end
        for mark in (END_OF_LINE + b"\x03", END_OF_LINE):
            if data.endswith(mark, body, end):
                return end - len(mark)
        return end

    def _whole_file(self) -> int:
        """A file that is nothing but the body of the heading in its name."""
        data = self._data
        if is_encoded_mail(data):
            return self._mail()
        if not data.strip(b"\0"):
            self.items.append(Damage(data, "the file holds only zeros", heading=self.heading))
            return len(data)
        body, offset = data, 0
        if not is_binary(data, 0, len(data)):
            offset = 3 if data.startswith(b"\xef\xbb\xbf") else 0
            body = data[offset:].rstrip(b"\r\n")
        if len(body) > self._limit:
            self.items.append(Damage(data, too_large(len(body), self._limit), 0, "limit", self.heading))
        else:
            item = Bulletin(self.heading, body, form_of(body), None, offset)
            self.items.append(self._unless_cut_off(item, 0, len(data)))
        return len(data)

    def _unless_cut_off(self, item: Bulletin | Damage, start: int, end: int) -> Bulletin | Damage:
        """The item, or Damage if its wrapper has no end mark and its body shows that the rest is missing."""
        if isinstance(item, Damage):
            return item
        if item.form == "GRIB" and not is_whole_grib(item.body) and not segment_of(item.heading):
            reason = _GRIB_CUT_OFF
        elif not self._data[end - 1] and is_unfilled(item.body):
            reason = "a text is cut off, and zeros stand in place of the rest"
        else:
            return item
        return Damage(self._data[start:end], reason, self._base + start, heading=item.heading)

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
            self.items.append(Damage(data[start:end], _GRIB_CUT_OFF, offset))
        else:
            self.items.append(Bulletin(None, data[start:end], form, None, offset))
        return end

    def _stray(self, start: int) -> int:
        """Bytes before the next item. If none follows, they are more of the body of any heading in force."""
        data, offset = self._data, self._base + start
        end = self._lookahead.next_item(marks.AFTER_STRAY, start + 1)
        if is_other_format(data, start):
            end = self._lookahead.open_binary_end(start, start, end)
        stray = data[start:end]
        if not offset and is_encoded_mail(stray):
            return self._mail()
        if self.heading and end == len(data):
            body_end = self._before(b"\r\n", start, end)
            self.items.append(unwrap(data, start, body_end, self._base, self._limit, self.heading))
            return end
        filler = (offset > 0 or end < len(data)) and is_filler(stray)
        mishap = None if filler else likely_mishap(stray)
        self.items.append(
            Damage(stray, f"{_STRAY}: {mishap}" if mishap else _STRAY, offset, "stray", None, filler)
        )
        return end

    def _mail(self) -> int:
        end = self._lookahead.stream_end()
        self.items.append(Damage(self._data[:end], ENCODED_MAIL))
        return end

    def _endless(self, start: int) -> int:
        end = self._lookahead.stop - marks.LOOKAHEAD
        reason = f"no bulletin ends within the limit of {self._limit} bytes (limits.bulletin_size)"
        self.items.append(Damage(self._data[start:end], reason, self._base + start, "limit"))
        return end

    def _before(self, trailing: bytes, start: int, end: int) -> int:
        return start + len(self._data[start:end].rstrip(trailing))
