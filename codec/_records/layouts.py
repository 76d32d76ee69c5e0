"""The layouts in which a message can be written. A new one is its writer plus one row of `LAYOUTS`."""

from typing import NamedTuple


class Layout(NamedTuple):
    """A form of output: its writer, and its content type."""

    writer: str
    """The `LayoutWriter` class, as module:name. It is loaded on first use; whole flat records need none."""
    content_type: str
    has_records: bool = True
    """Each subset is a JSON record.

    Otherwise `writer` is a module with a `HEADER` and a `line_writer`, and no route can send the layout.
    """


LAYOUTS = {
    "flat": Layout("codec._kernel:SelectionWriter", "application/json"),
    "named": Layout("codec._kernel:NamedWriter", "application/json"),
    "observations": Layout("codec._kernel:FeatureWriter", "application/geo+json"),
    "variables": Layout("codec._reports.layout:VariablesWriter", "application/json"),
    "csv": Layout("codec._records.csv", "text/csv", has_records=False),
}

RECORD_LAYOUTS = tuple(name for name, layout in LAYOUTS.items() if layout.has_records)
