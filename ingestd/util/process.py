"""Sets a process up: glibc's allocator, and the tie between a child and the daemon."""

import ctypes
import os
import signal

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
MAX_KEPT_BYTES = 8 << 20

PR_SET_PDEATHSIG = 1


_libc = ctypes.CDLL(None)


def tune_heap() -> None:
    """Set glibc's allocator up for a process that handles many large buffers."""
    if mallopt := getattr(_libc, "mallopt", None):
        # Each thread would reserve 64 MiB of address space, which may be capped.
        mallopt(M_ARENA_MAX, 2)
        # Each large buffer would go back to the kernel, and faulting it in again costs more than decoding.
        mallopt(M_MMAP_THRESHOLD, MAX_KEPT_BYTES)
        mallopt(M_TRIM_THRESHOLD, 2 * MAX_KEPT_BYTES)


def release_free_memory() -> None:
    """Return free memory to the kernel. By itself, glibc returns only the top of the heap."""
    if trim := getattr(_libc, "malloc_trim", None):
        trim(ctypes.c_size_t(0))


def die_with_parent(parent_pid: int) -> None:
    """Have Linux kill this process when the *thread* that started it ends. Call it first in a child."""
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent_pid:  # it died before the request was made
        os._exit(1)
