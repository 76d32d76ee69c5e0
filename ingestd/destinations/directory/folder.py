"""Puts whole files into a folder, and on disk. Everything here blocks."""

import ctypes
import os
import uuid
from collections.abc import Iterable
from pathlib import Path

AT_FDCWD = -100
RENAME_NOREPLACE = 1


class Folder:
    def __init__(self, path: Path, writer_id: str) -> None:
        """`writer_id` lasts across restarts, and tells our temporary files from those of other daemons."""
        self.path = path
        self._ours = f".ingestd-{writer_id}-*.tmp"
        self._temporary = path / self._ours.replace("*", uuid.uuid4().hex[:8])

    def prepare(self) -> None:
        """Clear what a crash has left, make the folder if need be, and prove that it takes files."""
        for leftover in self.path.glob(self._ours):
            leftover.unlink(missing_ok=True)
        self._write_temporary([])
        self._temporary.unlink()

    def add(self, name: str, parts: Iterable[bytes]) -> bool:
        """Returns False, and changes nothing, if the name is taken. The name is on disk after `sync`."""
        if os.path.lexists(self.path / name):
            return False
        try:
            self._write_temporary(parts)
            return _rename_unless_taken(self._temporary, self.path / name)
        finally:
            self._temporary.unlink(missing_ok=True)

    def holds(self, name: str, content: bytes) -> bool:
        path = self.path / name
        return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content

    def sync(self) -> None:
        _sync(self.path)

    def _write_temporary(self, parts: Iterable[bytes]) -> None:
        _make(self.path)
        with self._temporary.open("wb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())


def _rename_unless_taken(source: Path, target: Path) -> bool:
    """In one step where the file system can, since another writer may want the same name."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    if rename and rename(AT_FDCWD, bytes(source), AT_FDCWD, bytes(target), RENAME_NOREPLACE) == 0:
        return True
    if os.path.lexists(target):
        return False
    source.rename(target)
    return True


def _make(folder: Path) -> None:
    if not folder.exists():
        _make(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync(folder.parent)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
