"""What a route or a command asks for, and what a record says about where it came from."""

from typing import Literal, NamedTuple

from ingestd.gts.heading import Heading
from ingestd.layouts.selection import Selection

Layout = Literal["flat", "named", "observations"]


class View(NamedTuple):
    layout: Layout = "flat"
    batch: int = 1
    """The most records in one payload."""
    selection: Selection | None = None


class Origin(NamedTuple):
    heading: Heading | None = None
    received: float | None = None
    source: str | None = None
