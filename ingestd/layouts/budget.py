"""A bound on output: names, meanings and coordinates can make a small message very large."""

from collections.abc import Iterator

from codec import DecodeError

LARGEST_RECORD = 128 << 20
LARGEST_MESSAGE = 512 << 20


def check_record_size(size: int) -> None:
    if size > LARGEST_RECORD:
        raise _too_large("one record", LARGEST_RECORD)


def within_budget(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """For a caller that holds all the output of a message."""
    size = 0
    for piece in pieces:
        size += len(piece)
        if size > LARGEST_MESSAGE:
            raise _too_large("the records of one message", LARGEST_MESSAGE)
        yield piece


def _too_large(what: str, limit: int) -> DecodeError:
    reason = f"{what} would pass the limit of {limit >> 20} MiB: select less, or use the flat layout"
    return DecodeError(reason, "limit")
