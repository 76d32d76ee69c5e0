"""Deletes or moves a file that has been read. Everything here blocks.

A sender may replace the file or add to it at any moment. So the file is first renamed, and only then
compared with what was read. One that differs stays in the watched folder, under a new name.
"""

import errno
import os
import secrets
import shutil
from pathlib import Path

from ingestd.sources.directory.names import TAKEN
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
    target.parent.mkdir(parents=True, exist_ok=True)
    if os.path.lexists(target):
        target = target.with_name(_unique_name(target.stem, target.suffix[:10]))
    try:
        os.rename(leaf, target, src_dir_fd=parent)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        return _move_across_disks(parent, leaf, read, target)
    if not _is_unchanged(parent, str(target.absolute()), read):
        os.rename(target, _unique_name(leaf, TAKEN), dst_dir_fd=parent)
    return True


def _move_across_disks(parent: int, leaf: str, read: os.stat_result, target: Path) -> bool:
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
        return delete(parent, leaf, read)
    except OSError:
        target.unlink()  # Otherwise each further attempt would leave one more copy.
        raise


def _unique_name(stem: str, suffix: str) -> str:
    """A name with a random part. Counting up would be slow where one name is used again and again."""
    return f"{os.fsdecode(os.fsencode(stem)[:MAX_STEM_BYTES])}.{secrets.token_hex(6)}{suffix}"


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
