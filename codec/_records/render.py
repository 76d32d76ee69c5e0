"""A message as the payloads that a view asks for."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module
from itertools import islice

from codec import Message
from codec._kernel import LayoutWriter
from codec._records.envelope import NO_WARNINGS, closing, origin_members, within_budget
from codec._records.layouts import LAYOUTS
from codec._records.view import Origin, View, selected_subsets

FLAT_RECORDS_AT_ONCE = 256

_load = cache(import_module)


def render_payloads(message: Message, origin: Origin, view: View) -> tuple[list[bytes], int]:
    """Payloads of one record a line, with no final line end, and the number of records in them.

    Raises `DecodeError` with the cause "limit" if they would be too large to hold.
    """
    if _is_whole_and_flat(view):
        subsets = selected_subsets(message, view.selection)
        payloads = message._records(origin_members(origin), closing(message), subsets, view.batch)
        return payloads, len(subsets)
    payloads, count = [], 0
    pending = within_budget(records(message, origin, view))
    while batch := list(islice(pending, view.batch)):
        payloads.append(b"\n".join(batch))
        count += len(batch)
    return payloads, count


def records(message: Message, origin: Origin, view: View) -> Iterator[bytes]:
    """The records of `render_payloads` one by one, for a caller that need not hold them all."""
    source, tail = origin_members(origin), closing(message)
    subsets = selected_subsets(message, view.selection)
    if _is_whole_and_flat(view):
        for start in range(0, len(subsets), FLAT_RECORDS_AT_ONCE):
            yield from message._records(source, tail, subsets[start : start + FLAT_RECORDS_AT_ONCE], 1)
        return
    yield from _new_writer(view).records(message, source, tail, subsets, as_lines=False)


def _new_writer(view: View) -> LayoutWriter:
    from codec._records.shape import new_writer

    module, _, name = LAYOUTS[view.layout].writer.partition(":")
    kind: type[LayoutWriter] = getattr(_load(module), name)
    return new_writer(kind, view.selection)


def file_header(view: View) -> bytes:
    """The header that goes before the first of `line_writer`'s lines. Only CSV has one."""
    layout = LAYOUTS[view.layout]
    return b"" if layout.has_records else bytes(_load(layout.writer).HEADER)


def line_writer(view: View) -> Callable[[Message, Origin], Iterable[bytes]]:
    """Like `records`, but with line ends, and quicker. Use up a message's lines before the next call."""
    if not (layout := LAYOUTS[view.layout]).has_records:
        rows: Callable[[Message, Origin], Iterable[bytes]] = _load(layout.writer).line_writer(view.selection)
        return rows
    writer = None if _is_whole_and_flat(view) else _new_writer(view)
    is_plain = view.layout == "flat" and view.selection is None
    last_origin, members, tail = Origin(), origin_members(Origin()), NO_WARNINGS + b"\n"

    def lines(message: Message, origin: Origin) -> Iterable[bytes]:
        nonlocal last_origin, members
        if origin is not last_origin:
            last_origin, members = origin, origin_members(origin)
        if writer:
            subsets = selected_subsets(message, view.selection)
            return writer.records(message, members, closing(message), subsets, True)
        if not is_plain or message.subset_count > FLAT_RECORDS_AT_ONCE or message.warnings:
            return (piece for record in records(message, origin, view) for piece in (record, b"\n"))
        return message._records(members, tail, None, 1)

    return lines


def content_type(view: View) -> str:
    return "application/x-ndjson" if view.batch > 1 else LAYOUTS[view.layout].content_type


def positions(message: Message, most: int) -> list[tuple[float, float]]:
    """Latitude and longitude of up to `most` subsets, spread evenly over the message."""
    return message._positions(most)


def _is_whole_and_flat(view: View) -> bool:
    return view.layout == "flat" and not (view.selection and view.selection.descriptors)
