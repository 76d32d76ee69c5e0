"""The members of zip archives, also of ones that are cut off or joined end to end."""

import os
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from lzma import LZMAError
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from ingestd.inputs.archives import CHUNK, ArchiveError

Member = tuple[str, Iterator[bytes]]

_MEMBER_MAGIC = b"PK\x03\x04"
_MEMBER_HEADER = struct.Struct("<6xHH4xII4xHH")
_ENCRYPTED, _SIZE_FOLLOWS = 0x1, 0x8
_STEP_BYTES = 1 << 14
_FAULTS = BadZipFile, EOFError, LZMAError, OSError, OverflowError, RuntimeError, ValueError, zlib.error


def zip_members(file: IO[bytes]) -> Iterator[Member]:
    """The name and content of each member. A name is only a label, and is never used as a path."""
    return (member for member in _all_members(file) if not member[0].startswith("__MACOSX/"))


def _all_members(file: IO[bytes]) -> Iterator[Member]:
    size = file.seek(0, os.SEEK_END)
    try:
        archive = ZipFile(file)
    except _FAULTS:
        yield from _unlisted_members(file, 0, size)
        raise ArchiveError("the zip archive is cut off, or its directory is damaged") from None
    with archive:
        listed = archive.infolist()
        first = min((member.header_offset for member in listed), default=archive.start_dir)
        yield from _unlisted_members(file, 0, min(first, size))
        for member in listed:
            yield member.filename, _listed_content(archive, member)
        yield from _unlisted_members(file, archive.start_dir, size)


def _listed_content(archive: ZipFile, member: ZipInfo) -> Iterator[bytes]:
    if member.flag_bits & _ENCRYPTED:
        raise ArchiveError("the zip member is encrypted")
    try:
        with archive.open(member) as content:
            yield from iter(partial(content.read, CHUNK), b"")
    except _FAULTS as error:
        raise ArchiveError(f"the zip member cannot be read: {str(error) or 'it is cut off'}") from None


def _unlisted_members(file: IO[bytes], start: int, stop: int) -> Iterator[Member]:
    """Members that no directory lists, found by their own headers."""
    file.seek(start)
    while _seek_member(file, stop):
        header = file.read(_MEMBER_HEADER.size).ljust(_MEMBER_HEADER.size, b"\0")
        flags, method, crc, size, name_size, extra_size = _MEMBER_HEADER.unpack(header)
        name = file.read(name_size).decode(errors="replace")
        file.seek(extra_size, os.SEEK_CUR)
        if flags & _ENCRYPTED or (method != ZIP_DEFLATED and (method != ZIP_STORED or flags & _SIZE_FOLLOWS)):
            content = _unreadable()
        else:
            content = _inflated(file) if method == ZIP_DEFLATED else _stored(file, size)
        yield name, content if flags & _SIZE_FOLLOWS else _checked(content, crc)


def _seek_member(file: IO[bytes], stop: int) -> bool:
    while (position := file.tell()) + len(_MEMBER_MAGIC) <= stop:
        data = file.read(min(_STEP_BYTES, stop - position))
        if (found := data.find(_MEMBER_MAGIC)) >= 0:
            file.seek(position + found)
            return True
        if len(data) < len(_MEMBER_MAGIC):
            break
        file.seek(1 - len(_MEMBER_MAGIC), os.SEEK_CUR)
    return False


def _unreadable() -> Iterator[bytes]:
    yield from ()
    raise ArchiveError("the zip member cannot be read without its directory")


def _stored(file: IO[bytes], size: int) -> Iterator[bytes]:
    while size:
        if not (chunk := file.read(min(CHUNK, size))):
            raise ArchiveError("the zip member is cut off")
        size -= len(chunk)
        yield chunk


def _inflated(file: IO[bytes]) -> Iterator[bytes]:
    stream = zlib.decompressobj(-zlib.MAX_WBITS)
    while not stream.eof:
        data = stream.unconsumed_tail or file.read(_STEP_BYTES)
        try:
            chunk = stream.decompress(data, CHUNK)
        except zlib.error as error:
            raise ArchiveError(f"the zip member is damaged: {error}") from None
        if chunk:
            yield chunk
        elif not data:
            raise ArchiveError("the zip member is cut off")
    file.seek(-len(stream.unused_data), os.SEEK_CUR)


def _checked(chunks: Iterator[bytes], stated: int) -> Iterator[bytes]:
    crc = 0
    for chunk in chunks:
        crc = zlib.crc32(chunk, crc)
        yield chunk
    if crc != stated:
        raise ArchiveError("the zip member is damaged: its checksum is wrong")
