"""Tables B and D and the code and flag tables: those we bundle, an operator's, and those that come as data."""

from codec._tables.element import Element, Kind
from codec._tables.table_set import TableSet
from codec._tables.tables import Tables

__all__ = ["Element", "Kind", "TableSet", "Tables"]
