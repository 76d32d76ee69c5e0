"""Bytes in, bulletins out, whatever wraps them. Sockets have their own, stricter `SocketFramer`."""

from ingestd.gts.bulletin import END_OF_LINE, Bulletin, Damage
from ingestd.gts.content import BULLETIN_SIZE, form_of
from ingestd.gts.forms import FORMS
from ingestd.gts.heading import Heading, read_heading
from ingestd.gts.scan import CUT_OFF, Scan, reach

_ALWAYS_RESCAN_BYTES = 8192


class Framer:
    """Frames one stream. Every byte that is not padding or wrapper comes out in a Bulletin or as Damage.

        framer = Framer()
        for chunk in chunks:
            handle(framer.feed(chunk))
        handle(framer.close())

    `offset` counts the bytes that the items so far account for. To take up a stream there, give a new Framer
    this one's `offset` and `heading`. At the start, `heading` is the one in the file's name, if any.
    """

    def __init__(
        self, limit: int = BULLETIN_SIZE, *, heading: Heading | None = None, offset: int = 0
    ) -> None:
        self.offset = offset
        self.heading = heading
        self.pending = 0
        """How many bytes wait for more."""
        self._limit = limit
        self._chunks: list[bytes] = []
        self._next_scan_at = 0

    def feed(self, data: bytes) -> list[Bulletin | Damage]:
        """Add bytes, and return the items that are now complete.

        A long unfinished item is looked at again only when it has grown by much, or when `data` is empty.
        """
        self._chunks.append(data)
        self.pending += len(data)
        if data and self.pending < self._next_scan_at:
            return []
        return self._scan(ended=False)

    def close(self) -> list[Bulletin | Damage]:
        """End the stream, and return the remaining items."""
        return self._scan(ended=True)

    def break_off(self) -> list[Bulletin | Damage]:
        """End a stream that is known to be cut off. A last bulletin that may lack its end becomes Damage."""
        certain, last = self.feed(b""), self.close()
        if last and isinstance(item := last[-1], Bulletin) and not FORMS[item.form].shows_its_end:
            last[-1] = Damage(item.raw(), CUT_OFF, item.offset, heading=item.heading)
        return certain + last

    def _scan(self, ended: bool) -> list[Bulletin | Damage]:
        data = b"".join(self._chunks)
        self._chunks.clear()
        scan = Scan(data, self.offset, ended, self._limit, self.heading)
        used = scan.run()
        self._chunks.append(data[used:])
        self.pending = len(data) - used
        self._next_scan_at = self._next_scan_size(self.pending)
        self.offset += used
        self.heading = scan.heading
        return scan.items

    def _next_scan_size(self, size: int) -> int:
        """The number of pending bytes at which to scan again.

        Growing by a factor keeps the work linear. A scan of more than `reach` bytes always gives an item.
        """
        if size <= _ALWAYS_RESCAN_BYTES:
            return 0
        return max(size + size // 4, min(4 * size, reach(self._limit) + 1))


def read_payload(
    payload: bytes, limit: int = BULLETIN_SIZE, *, heading: Heading | None = None
) -> list[Bulletin | Damage]:
    """Frame a whole MQTT payload or download. `heading` stands in if it has none.

    What `Bulletin.raw()` gave comes back with exactly the same body.
    """
    own_heading, start = read_heading(payload)
    if own_heading and payload.endswith(END_OF_LINE, 0, start) and len(payload) - start <= limit:
        body = payload[start:]
        bulletin = Bulletin(own_heading, body, form_of(body), None, start)
        if not FORMS[bulletin.form].is_message or not _has_second_heading(payload, limit):
            return [bulletin]
    return _frame(payload, limit, heading)


def _frame(payload: bytes, limit: int, heading: Heading | None) -> list[Bulletin | Damage]:
    scan = Scan(payload, 0, True, limit, heading)
    scan.run()
    return scan.items


def _has_second_heading(payload: bytes, limit: int) -> bool:
    return any(item.heading for item in _frame(payload, 2 * limit + 1024, None)[1:])
