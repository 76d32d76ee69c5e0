"""A bound on output: names, meanings and coordinates can make a small message very large."""

from collections.abc import Iterator

from codec import DecodeError

LARGEST_RECORD = 128 << 20
LARGEST_MESSAGE = 512 << 20


def check_size(size: int, limit: int = LARGEST_RECORD) -> None:
    if size > limit:
        reason = f"the output is over the limit of {limit >> 20} MiB: select less, or use the flat layout"
        raise DecodeError(reason, "limit")


def within_budget(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """For a caller that holds all the output of a message."""
    size = 0
    for piece in pieces:
        size += len(piece)
        check_size(size, LARGEST_MESSAGE)
        yield piece
