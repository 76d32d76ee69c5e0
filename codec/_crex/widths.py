"""WMO has changed some CREX widths, and senders do not always state the version that they follow."""

import re

from codec._crex.sections import Section1
from codec._descriptors import parse
from codec._errors import DecodeError
from codec._tables import Kind, Tables

_FIGURES = re.compile(rb"-?(\d+)(?=[\s+])")


def newer_width(error: DecodeError, data: bytes, section: Section1, tables: Tables) -> tuple[int, int] | None:
    """The element at fault and its group's width, if the newest tables differ in just that width."""
    group = _FIGURES.match(data, error.offset or 0)
    if group is None or error.descriptor is None or error.cause != "damaged":
        return None
    descriptor, width = parse(error.descriptor), len(group[1])
    master, _, _, centre, subcentre, local = section.tables
    stated = tables.select_crex(*section.tables).element(descriptor)
    newest = tables.select_crex(master, None, None, centre, subcentre, local).element(descriptor)
    if stated is None or newest is None or stated.kind == Kind.TEXT:
        return None
    meanings = {(each.name, each.kind, each.crex_unit, each.crex_scale) for each in (stated, newest)}
    fits = stated.crex_width != width == newest.crex_width
    return (descriptor, width) if fits and len(meanings) == 1 else None
