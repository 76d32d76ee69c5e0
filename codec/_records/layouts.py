"""The layouts in which a message can be written. A new one is its module plus one row of `LAYOUTS`."""

from typing import NamedTuple


class Layout(NamedTuple):
    """A form of output: the module that writes it, and its content type."""

    writer: str
    """The module that writes it. It is loaded on first use, since whole flat records need none."""
    content_type: str
    has_records: bool = True
    """Each subset is a JSON record, and the writer's `members` gives what follows the envelope.

    Otherwise the writer has a `HEADER` and `lines`, and no route can send the layout.
    """


LAYOUTS = {
    "flat": Layout("codec._records.flat", "application/json"),
    "named": Layout("codec._records.named", "application/json"),
    "observations": Layout("codec._records.geojson", "application/geo+json"),
    "csv": Layout("codec._records.csv", "text/csv", has_records=False),
}

RECORD_LAYOUTS = tuple(name for name, layout in LAYOUTS.items() if layout.has_records)
