"""What a route or a command asks for, and what a record says about where it came from."""

from typing import Literal, NamedTuple

from ingestd.gts.heading import Heading

Layout = Literal["flat", "named", "observations"]


class Selection(NamedTuple):
    """What to keep. A part that is empty or None keeps everything."""

    descriptors: frozenset[str] = frozenset()
    """Descriptors, such as 012101, or names."""
    stations: frozenset[str] = frozenset()
    bbox: tuple[float, float, float, float] | None = None
    """West, south, east and north."""


class View(NamedTuple):
    layout: Layout = "flat"
    batch: int = 1
    """The most records in one payload."""
    selection: Selection | None = None


class Origin(NamedTuple):
    heading: Heading | None = None
    received: float | None = None
    source: str | None = None
