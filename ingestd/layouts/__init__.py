"""A decoded message as JSON records: the same from the command line and on the broker."""

from ingestd.layouts.records import content_type, render
from ingestd.layouts.view import Layout, Origin, Selection, View

__all__ = ["Layout", "Origin", "Selection", "View", "content_type", "render"]
