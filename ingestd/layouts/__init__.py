"""A decoded message as JSON records: the same from the command line and on the broker."""

from ingestd.layouts.payloads import content_type, line_writer, records, render
from ingestd.layouts.selection import Selection, parse_bbox, parse_descriptors, parse_stations
from ingestd.layouts.view import Layout, Origin, View

__all__ = [
    "Layout",
    "Origin",
    "Selection",
    "View",
    "content_type",
    "line_writer",
    "parse_bbox",
    "parse_descriptors",
    "parse_stations",
    "records",
    "render",
]
