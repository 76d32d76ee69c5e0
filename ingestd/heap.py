"""What we ask of glibc's allocator."""

import ctypes

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
LARGEST_KEPT = 8 << 20

_libc = ctypes.CDLL(None)


def tune_heap() -> None:
    if mallopt := getattr(_libc, "mallopt", None):
        # Each thread would reserve 64 MiB of address space, which may be capped.
        mallopt(M_ARENA_MAX, 2)
        # Each large buffer would go back to the kernel, and faulting it in again costs more than decoding.
        mallopt(M_MMAP_THRESHOLD, LARGEST_KEPT)
        mallopt(M_TRIM_THRESHOLD, 2 * LARGEST_KEPT)


def release_free_memory() -> None:
    """By itself, glibc gives back only the top of the heap."""
    if trim := getattr(_libc, "malloc_trim", None):
        trim(ctypes.c_size_t(0))
