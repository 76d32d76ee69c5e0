"""Keeps large buffers on the heap, where they can be used again."""

import ctypes

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
LARGEST_KEPT = 8 << 20


def keep_large_buffers() -> None:
    """glibc would give each back to the kernel, and faulting it in again costs twice as much as decoding."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(M_MMAP_THRESHOLD, LARGEST_KEPT)
        mallopt(M_TRIM_THRESHOLD, 2 * LARGEST_KEPT)
