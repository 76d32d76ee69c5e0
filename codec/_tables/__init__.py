"""Tables B and D and the code and flag tables: bundled, an operator's, or sent as data."""

from codec._tables.header_names import category_name, centre_name
from codec._tables.selection import TableSet
from codec._tables.table import Element, Kind
from codec._tables.tables import Tables

__all__ = ["Element", "Kind", "TableSet", "Tables", "category_name", "centre_name"]
