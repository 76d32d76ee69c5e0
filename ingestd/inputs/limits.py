"""Bounds on what one file may cost."""

from typing import NamedTuple

from ingestd.gts.content import BULLETIN_SIZE


class InputLimits(NamedTuple):
    """Past any of these comes Damage whose cause is "limit"."""

    bulletin_size: int = BULLETIN_SIZE
    archive_size: int = 2 << 30
    """Bytes that one file may expand to, over all its members and levels."""
    archive_nesting: int = 4
