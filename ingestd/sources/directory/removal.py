"""Deletes or moves a file that has been read. Everything here blocks.

A sender may replace the file or add to it at any moment. So the file is first renamed, and only then
compared with what was read. One that differs stays in the watched folder, under a new name.

A file that may still be open is held first: it waits in the state folder, where the source follows it.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from ingestd.sources.directory.names import HELD, TAKEN
from ingestd.sources.directory.tree import has_writer, open_to_read

MAX_STEM_BYTES = 200


def delete(parent: int, leaf: str, read: os.stat_result) -> bool:
    """Delete the file. Returns False, and leaves its name, if it has changed since it was `read`."""
    if not _is_unchanged(parent, leaf, read):
        return False
    taken = _unique_name(leaf, TAKEN)
    os.rename(leaf, taken, src_dir_fd=parent, dst_dir_fd=parent)
    if _is_unchanged(parent, taken, read):
        os.unlink(taken, dir_fd=parent)
    return True


def move(parent: int, leaf: str, read: os.stat_result, target: Path) -> bool:
    """Move the file to `target`, never overwriting another. Returns False as `delete` does."""
    if not _is_unchanged(parent, leaf, read):
        return False
    target = _free_place(target)
    try:
        os.rename(leaf, target, src_dir_fd=parent)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with _copied(parent, leaf, read, target):
            return delete(parent, leaf, read)
    if not _is_unchanged(parent, str(target.absolute()), read):
        os.rename(target, _unique_name(leaf, TAKEN), dst_dir_fd=parent)
    return True


def hold(parent: int, leaf: str, read: os.stat_result, place: Path, copy: Path | None) -> bool:
    """Rename the file to `place`, and leave a `copy` if one is wanted. Returns False as `delete` does."""
    if not _is_unchanged(parent, leaf, read):
        return False
    # Linux refuses a rename between mounts before it looks for the file. So this fails before a copy is made.
    with suppress(FileNotFoundError):
        os.rename(_unique_name(".absent", ""), place, src_dir_fd=parent)
    with _copied(parent, leaf, read, _free_place(copy)) if copy else nullcontext():
        os.rename(leaf, place, src_dir_fd=parent)
    return True


def held_name(name: str, read: os.stat_result) -> str:
    """The name of a file while it is held. It starts as the file's own, which may give a heading."""
    return HELD + _shortened(name.rpartition("/")[2]) + _held_mark(read)


def is_as_it_was_held(name: str, read: os.stat_result) -> bool:
    return name.startswith(HELD) and name.endswith(_held_mark(read))


def _held_mark(read: os.stat_result) -> str:
    return f".{read.st_ino:x}-{read.st_size:x}-{read.st_mtime_ns:x}"


def _free_place(target: Path) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    return (
        target.with_name(_unique_name(target.stem, target.suffix[:10])) if os.path.lexists(target) else target
    )


@contextmanager
def _copied(parent: int, leaf: str, read: os.stat_result, target: Path) -> Iterator[None]:
    """Copy the file to `target`, and take the copy back if the block fails."""
    partial = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with os.fdopen(open_to_read(parent, leaf), "rb") as original, partial.open("xb") as copy:
            shutil.copyfileobj(original, copy)
            copy.flush()
            os.utime(partial, ns=(read.st_atime_ns, read.st_mtime_ns))
            os.fsync(copy.fileno())
        partial.rename(target)
    finally:
        partial.unlink(missing_ok=True)
    try:
        yield
    except OSError:
        target.unlink()  # Otherwise each further attempt would leave one more copy.
        raise


def _unique_name(stem: str, suffix: str) -> str:
    """A name with a random part. Counting up would be slow where one name is used again and again."""
    return f"{_shortened(stem)}.{secrets.token_hex(6)}{suffix}"


def _shortened(stem: str) -> str:
    return os.fsdecode(os.fsencode(stem)[:MAX_STEM_BYTES])


def _is_unchanged(parent: int, leaf: str, read: os.stat_result) -> bool:
    descriptor = open_to_read(parent, leaf)
    try:
        busy, now = has_writer(descriptor), os.fstat(descriptor)
    finally:
        os.close(descriptor)
    return (
        not busy
        and os.path.samestat(now, read)
        and (now.st_size, now.st_mtime) == (read.st_size, read.st_mtime)
    )
