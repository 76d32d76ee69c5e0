"""Disk space that is held back, so that deliveries can still be recorded when the disk is full."""

import errno
import os
import shutil
from contextlib import suppress
from pathlib import Path

LARGEST = 16 << 20


class Reserve:
    """Sources stop while `size` bytes are still free. If others take those too, a file of that size goes."""

    def __init__(self, state_dir: Path) -> None:
        self._folder = state_dir
        self._file = state_dir / "reserve"
        self.size = min(LARGEST, shutil.disk_usage(state_dir).total // 6)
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
