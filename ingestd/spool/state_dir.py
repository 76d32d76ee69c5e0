"""The two files beside the database: the lock that keeps a second daemon out, and the reserve of space."""

import errno
import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ingestd.spool.database import SpoolError

LOCK_FILE = "lock"

MAX_RESERVE_BYTES = 16 << 20


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        file = (state_dir / LOCK_FILE).open("a+b", buffering=0)
    except OSError as error:
        raise SpoolError(f"cannot use the state folder {state_dir}: {error.strerror}") from None
    with file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise SpoolError(f"the state folder {state_dir} is in use by another ingestd") from None
        yield


def in_use(state_dir: Path) -> bool:
    """Whether a daemon runs there. Not for that daemon itself: closing the file would lift its lock."""
    try:
        with (state_dir / LOCK_FILE).open("rb") as file:
            os.lockf(file.fileno(), os.F_TEST, 0)
    except FileNotFoundError:
        return False
    except OSError:
        return True
    return False


class Reserve:
    """A file that holds disk space back, so that deliveries can be recorded on a full disk.

    Sources stop while `size` bytes are still free. If other programs take those too, the file is deleted.
    """

    def __init__(self, state_dir: Path) -> None:
        self._folder = state_dir
        self._file = state_dir / "reserve"
        self.size = min(MAX_RESERVE_BYTES, shutil.disk_usage(state_dir).total // 6)
        self._held = self._file.exists() and self._file.stat().st_size >= self.size

    def release(self) -> None:
        self._held = False
        with suppress(OSError):
            self._file.unlink()

    def disk_has_room(self) -> bool:
        """Takes the reserve back, if it was released."""
        try:
            free = shutil.disk_usage(self._folder).free
            if not self._held and free >= 2 * self.size:
                self._held = True
                with self._file.open("wb") as file:
                    os.posix_fallocate(file.fileno(), 0, self.size)
        except OSError as error:
            self.release()
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                return True  # There can be no reserve for now, which is no reason to stop.
        return self._held and free >= self.size
