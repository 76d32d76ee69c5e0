"""Reads one file or pipe from start to end, in bounded memory, and expands its archives."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO, TYPE_CHECKING, NamedTuple, Self

from ingestd.gts.bulletin import Bulletin, Damage
from ingestd.gts.content import BULLETIN_SIZE
from ingestd.gts.framer import Framer, read_payload
from ingestd.gts.heading import Heading, heading_from_file_name
from ingestd.inputs.archives import (
    HEAD_SIZE,
    MAGIC_SIZE,
    ArchiveError,
    TooLargeError,
    TrailingBytesError,
    archive_kind,
    chunks_of,
    decompress,
    may_be_tar,
)

if TYPE_CHECKING:
    from ingestd.util.settings import LimitSettings


class InputLimits(NamedTuple):
    """The limits on reading a file. Exceeding one gives Damage whose cause is "limit"."""

    bulletin_size: int = BULLETIN_SIZE
    archive_size: int = 2 << 30
    """Bytes that one file may expand to, over all its members and levels."""
    archive_nesting: int = 4

    @classmethod
    def of(cls, limits: "LimitSettings") -> Self:
        return cls(limits.bulletin_size, limits.archive_size, limits.archive_nesting)


DEFAULT_LIMITS = InputLimits()
_UTF_16 = re.compile(
    rb"(?P<le>\xff\xfe(?:.[\0- ]){2}|(?:[\t-~]\0){5})|(?P<be>\xfe\xff(?:[\0- ].){2}|(?:\0[\t-~]){5})",
    re.DOTALL,
)


class Part(NamedTuple):
    """Consecutive items of one file or archive member.

    There may be none, so that a caller is never kept waiting for long.
    """

    member: str
    """Their place inside an archive, as a label, or "". Offsets count from the start of its content."""
    items: list[Bulletin | Damage]


def read_stream(file: IO[bytes], name: str = "", limits: InputLimits = DEFAULT_LIMITS) -> Iterator[Part]:
    """Everything in `file`, whose `name` may give a heading. Only an OSError from reading it is raised."""
    return _Expansion(limits).parts(file, heading_from_file_name(name))


def read_bytes(
    data: bytes, limits: InputLimits = DEFAULT_LIMITS, *, heading: Heading | None = None
) -> Iterator[Part]:
    """Like `read_payload`, for a payload or download that may also be an archive or UTF-16."""
    if is_plain(data[:HEAD_SIZE]):
        return iter([Part("", read_payload(data, limits.bulletin_size, heading=heading))])
    return _Expansion(limits).parts(io.BytesIO(data), heading)


def is_plain(head: bytes) -> bool:
    """Whether a file that starts so goes to the framer as it is."""
    return not (archive_kind(head) or _utf_16_of(head))


class _Expansion:
    """Reads one file through its nested archives, and counts the expanded bytes against the limit."""

    def __init__(self, limits: InputLimits) -> None:
        self._limits = limits
        self._expanded = 0

    def parts(self, file: IO[bytes], heading: Heading | None) -> Iterator[Part]:
        try:
            yield from self._read(chunks_of(file), "", heading, 0, file if file.seekable() else None)
        except TooLargeError:
            reason = f"the archive expands past the limit of {self._limits.archive_size} bytes"
            yield Part("", [Damage(b"", f"{reason} (limits.archive_size)", cause="limit")])

    def _read(
        self,
        chunks: Iterator[bytes],
        member: str,
        heading: Heading | None,
        depth: int,
        file: IO[bytes] | None = None,
    ) -> Iterator[Part]:
        head, chunks = _peek(chunks)
        kind = archive_kind(head)
        try:
            if not kind:
                yield from self._frame(_as_text(head, chunks), member, heading, depth > 0)
            elif depth == self._limits.archive_nesting:
                reason = f"archives are nested deeper than the limit of {depth} (limits.archive_nesting)"
                yield Part(member, [Damage(b"", reason, cause="limit")])
            elif kind == "zip":
                yield from self._unzip(chunks, member, heading, depth, file)
            elif kind == "tar":
                from ingestd.inputs.tars import tar_members  # Here, because tarfile is slow to import.

                yield from self._members(tar_members(chunks), member, heading, depth)
            else:
                expanded = decompress(kind, chunks, self._limits.archive_size - self._expanded)
                yield from self._read(self._counted(expanded), member, heading, depth + 1)
        except ArchiveError as error:
            yield Part(member, [Damage(b"", str(error), cause="archive", heading=heading)])

    def _unzip(
        self,
        chunks: Iterator[bytes],
        member: str,
        heading: Heading | None,
        depth: int,
        file: IO[bytes] | None,
    ) -> Iterator[Part]:
        if file is None:  # The directory of a zip archive is at its end.
            from tempfile import TemporaryFile

            with TemporaryFile() as copy:
                try:
                    copy.writelines(chunks)
                except ArchiveError as error:
                    yield Part(member, [Damage(b"", str(error), cause="archive", heading=heading)])
                yield from self._unzip(chunks, member, heading, depth, copy)
            return
        from ingestd.inputs.zips import zip_members  # Here, because zipfile is slow to import.

        members = ((name, self._counted(content)) for name, content in zip_members(file))
        yield from self._members(members, member, heading, depth)

    def _members(
        self, members: Iterator[tuple[str, Iterator[bytes]]], member: str, heading: Heading | None, depth: int
    ) -> Iterator[Part]:
        for name, content in members:
            label = f"{member}/{name}" if member else name
            yield from self._read(content, label, heading_from_file_name(name) or heading, depth + 1)

    def _frame(
        self, chunks: Iterator[bytes], member: str, heading: Heading | None, packed: bool
    ) -> Iterator[Part]:
        framer = Framer(self._limits.bulletin_size, heading=heading)
        try:
            for chunk in chunks:
                yield Part(member, items := framer.feed(chunk))
                if packed and any(map(_is_endless, items)):
                    reason = "the rest of this content is not expanded (limits.bulletin_size)"
                    yield Part(member, [Damage(b"", reason, framer.offset, "limit")])
                    return
        except ArchiveError as error:
            yield Part(
                member, framer.close() if isinstance(error, TrailingBytesError) else framer.break_off()
            )
            raise
        except TooLargeError:
            yield Part(member, framer.feed(b""))
            raise
        yield Part(member, framer.close())

    def _counted(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._expanded += len(chunk)
            if self._expanded > self._limits.archive_size:
                raise TooLargeError
            yield chunk


def _is_endless(item: Bulletin | Damage) -> bool:
    """Whether the item is a huge stretch without a bulletin.

    In an archive that is a decompression bomb, which would take minutes to search to the end.
    """
    return isinstance(item, Damage) and item.cause == "limit" and len(item.data) > BULLETIN_SIZE


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough bytes to tell what the chunks are, and all the chunks again, with any fault in its place."""
    head = b""
    try:
        while _needs_more(head) and (chunk := next(chunks, b"")):
            head += chunk
    except ArchiveError as error:
        chunks = _failing(error)
    return head, chain([head], chunks)


def _needs_more(head: bytes) -> bool:
    """A pipe may pause after one short bulletin, so a whole head is awaited only where it matters."""
    return len(head) < MAGIC_SIZE or (
        len(head) < HEAD_SIZE and (may_be_tar(head) or bool(_UTF_16.match(head)))
    )


def _failing(error: ArchiveError) -> Iterator[bytes]:
    yield from ()
    raise error


def _utf_16_of(head: bytes) -> str | None:
    """The encoding, if `head` is UTF-16. An image with 16 bits to a point can start like it."""
    if not (found := _UTF_16.match(head)):
        return None
    encoding = f"utf-16-{found.lastgroup}"
    text = head[:HEAD_SIZE].decode(encoding, "replace")
    odd = sum(not (" " <= each < "\u2100" or each in "\t\r\n\x01\x03\ufeff") for each in text)
    has_lines = "\n" in text or "\r" in text or " " in text
    return encoding if has_lines and odd <= 1 + len(text) // 10 else None


def _as_text(head: bytes, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """UTF-16 becomes UTF-8, as if it had been saved so."""
    if not (encoding := _utf_16_of(head)):
        return chunks
    return (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))
