"""The writers that turn a decoded message into records, for the command line and for the broker."""

from codec._records.layouts import LAYOUTS, RECORD_LAYOUTS
from codec._records.render import content_type, file_header, line_writer, positions, records, render_payloads
from codec._records.view import Origin, Selection, View, parse_bbox, parse_descriptors, parse_stations

__all__ = [
    "LAYOUTS",
    "RECORD_LAYOUTS",
    "Origin",
    "Selection",
    "View",
    "content_type",
    "file_header",
    "line_writer",
    "parse_bbox",
    "parse_descriptors",
    "parse_stations",
    "positions",
    "records",
    "render_payloads",
]
