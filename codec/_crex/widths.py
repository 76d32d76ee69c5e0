"""WMO has changed some CREX widths, and senders do not always state the version that they follow."""

import re

from codec._descriptors import parse
from codec._errors import DecodeError
from codec._message import Message
from codec._tables import Kind, Tables

_FIGURES = re.compile(rb"-?(\d+)(?=[\s+])")


def newer_width(error: DecodeError, message: Message, tables: Tables) -> tuple[int, int] | None:
    """The element at fault and its group's width, if the newest tables differ in just that width."""
    group = _FIGURES.match(message._data, error.offset or 0)
    if group is None or error.descriptor is None or error.cause != "damaged" or message._program is None:
        return None
    descriptor, width = parse(error.descriptor), len(group[1])
    sender = message.centre, message.subcentre, message.local_table_version
    stated = message._program.plan.tables.element(descriptor)
    newest = tables.select_crex(message.master_table, None, None, *sender).element(descriptor)
    if stated is None or newest is None or stated.kind == Kind.TEXT:
        return None
    meanings = {(each.name, each.kind, each.crex_unit, each.crex_scale) for each in (stated, newest)}
    fits = stated.crex_width != width == newest.crex_width
    return (descriptor, width) if fits and len(meanings) == 1 else None
