"""Settings of glibc's allocator."""

import ctypes

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
LARGEST_KEPT = 8 << 20


def tune_heap() -> None:
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        # Each thread would reserve 64 MiB of address space, which may be capped.
        mallopt(M_ARENA_MAX, 2)
        # Each large buffer would go back to the kernel, and faulting it in again costs more than decoding.
        mallopt(M_MMAP_THRESHOLD, LARGEST_KEPT)
        mallopt(M_TRIM_THRESHOLD, 2 * LARGEST_KEPT)
