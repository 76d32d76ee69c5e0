"""Keeps a second daemon out of a state folder. The kernel lifts the lock however its holder ends."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ingestd.spool.schema import SpoolError

FILE_NAME = "lock"


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        file = (state_dir / FILE_NAME).open("a+b", buffering=0)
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
        with (state_dir / FILE_NAME).open("rb") as file:
            os.lockf(file.fileno(), os.F_TEST, 0)
    except FileNotFoundError:
        return False
    except OSError:
        return True
    return False
