"""A bound on output: names, meanings and coordinates can make a small message very large."""

from codec import DecodeError

MOST_BYTES = 256 << 20


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        reason = (
            f"the output is over the limit of {MOST_BYTES >> 20} MiB: select less, or use the flat layout"
        )
        raise DecodeError(reason, "limit")
