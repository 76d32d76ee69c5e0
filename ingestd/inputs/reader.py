"""A file in bounded batches, each with the place at which to go on after a restart."""

from collections.abc import Iterator
from typing import IO, NamedTuple, Self

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.framer import Framer
from ingestd.gts.heading import Heading, heading_from_file_name, parse_heading
from ingestd.inputs.archives import CHUNK, HEAD_SIZE, MAGIC_SIZE
from ingestd.inputs.stream import DEFAULT_LIMITS, InputLimits, Part, is_plain, read_stream


class Position(NamedTuple):
    """How much of a file has been taken. `str(position)` and `Position.parse` store it."""

    offset: int = 0
    """Bytes of a plain file."""
    items: int = 0
    """Items of an archive or a UTF-16 file, which can only be read from the start."""
    heading: Heading | None = None
    """The heading that still covers what follows."""

    def __str__(self) -> str:
        return f"{self.offset},{self.items},{self.heading or ''}"

    @classmethod
    def parse(cls, text: str) -> Self:
        offset, items, heading = text.split(",")
        return cls(int(offset), int(items), parse_heading(heading))


class ReadBatch(NamedTuple):
    """The items from one read of a file, and how far the file has then been read."""

    items: list[Bulletin | Damage]
    position: Position
    """Where to resume. Store it in the same commit as the items."""
    more: bool
    """False at the end of the file as it is now."""
    waiting: bool
    """Bytes at the end are held back because the file may grow. Read again once it has, or has settled."""
    member: str = ""
    """The archive member that the items came from, if any."""


START = Position()


class FileReader:
    """Reads an open, seekable `file` from `position`. It blocks, so the daemon calls it in a thread.

        reader = FileReader(file, name, InputLimits(...), Position.parse(stored))
        while (batch := reader.read(growing=False)).more: ...   # the last batch has items too

    A batch holds about 256 KiB, or one larger bulletin; it may be empty. Only OSError is raised.
    """

    def __init__(
        self, file: IO[bytes], name: str, limits: InputLimits = DEFAULT_LIMITS, position: Position = START
    ) -> None:
        self._file, self._name, self._limits, self._position = file, name, limits, position
        self._framer: Framer | None = None
        self._parts: Iterator[Part] | None = None
        self._to_skip = position.items
        self._copied = False

    def read(self, *, growing: bool = False) -> ReadBatch:
        """The next batch. While the file is `growing`, an unfinished tail or an archive waits."""
        if not (self._framer or self._parts):
            self._file.seek(0)
            head = self._file.read(HEAD_SIZE)
            plain = is_plain(head) or self._position.offset > 0
            if growing and (not plain or len(head) < MAGIC_SIZE):
                return ReadBatch([], self._position, more=False, waiting=bool(head))
            self._begin(plain)
        return self._read_plain(self._framer, growing) if self._framer else self._read_expanded()

    def _begin(self, plain: bool) -> None:
        offset, _, heading = self._position
        self._file.seek(offset)
        if plain:
            heading = heading if offset else heading_from_file_name(self._name)
            self._framer = Framer(self._limits.bulletin_size, heading=heading, offset=offset)
        else:
            self._parts = read_stream(self._file, self._name, self._limits)

    def _read_plain(self, framer: Framer, growing: bool) -> ReadBatch:
        chunk = self._file.read(CHUNK)
        more = len(chunk) == CHUNK
        items = framer.feed(chunk)
        if not more and framer.pending:
            items += framer.feed(b"") if growing else framer.close()
        self._position = Position(framer.offset, 0, framer.heading)
        return ReadBatch(items, self._position, more, waiting=not more and framer.pending > 0)

    def _read_expanded(self) -> ReadBatch:
        part = next(self._parts or iter(()), None)
        if part is None:
            self._parts, self._to_skip = None, self._position.items
            return ReadBatch([], self._position, more=False, waiting=False)
        items = [self._with_evidence(item, part.member) for item in part.items[self._to_skip :]]
        self._to_skip = max(0, self._to_skip - len(part.items))
        self._position = Position(items=self._position.items + len(items))
        return ReadBatch(items, self._position, more=True, waiting=False, member=part.member)

    def _with_evidence(self, item: Bulletin | Damage, member: str) -> Bulletin | Damage:
        """Add the archive member's name to Damage.

        The first Damage without data also gets the file's bytes, since the caller may delete the file.
        """
        if isinstance(item, Bulletin):
            return item
        if member:
            item = item._replace(reason=f"{item.reason}, in member {member[:200]!r}")
        if not (item.data or self._copied):
            self._copied, place = True, self._file.tell()
            self._file.seek(0)
            item = item._replace(data=self._file.read(self._limits.bulletin_size))
            self._file.seek(place)
        return item
