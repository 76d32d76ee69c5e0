"""Asks the kernel whether a file is open for writing."""

import fcntl
import os
import signal
from functools import lru_cache
from pathlib import Path

# These refuse a lease whenever the server has not delegated the file, writer or no writer.
NETWORK_FILESYSTEMS = ("nfs", "cifs", "smb")


def has_writer(descriptor: int) -> bool | None:
    """None where the kernel will not say: it tells only the file's owner, and only on a local disk."""
    try:
        # A writer that arrives during the lease raises a signal, and the default one would kill us.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return None if is_remote(os.fstat(descriptor).st_dev) else True
    except OSError:
        return None
    return False


@lru_cache(maxsize=64)
def is_remote(device: int) -> bool:
    number = f"{os.major(device)}:{os.minor(device)}"
    try:
        mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    except OSError:
        return True
    return any(
        line.partition(" - ")[2].startswith(NETWORK_FILESYSTEMS)
        for line in mounts
        if line.split()[2] == number
    )
