"""A message as the payloads that a view asks for."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module
from itertools import islice

from codec import Message
from ingestd.layouts.budget import within_budget
from ingestd.layouts.envelope import closing, origin_members
from ingestd.layouts.selection import selected_subsets
from ingestd.layouts.view import Origin, View

# Each has a function `members`, and is loaded on first use. Whole flat records need none of them.
WRITERS = {
    "flat": "ingestd.layouts.selected",
    "named": "ingestd.layouts.named",
    "observations": "ingestd.layouts.observations",
}
FLAT_RECORDS_AT_ONCE = 256

_load = cache(import_module)


def render(message: Message, origin: Origin, view: View) -> tuple[list[bytes], int]:
    """Payloads of one record a line, with no final line end, and the number of records in them.

    Raises `DecodeError` with the cause "limit" if they would be too large to hold.
    """
    if _is_whole_and_flat(view):
        subsets = selected_subsets(message, view.selection)
        payloads = message._records(
            message.digest, origin_members(origin), closing(message), subsets, view.batch
        )
        return payloads, len(subsets)
    payloads, count = [], 0
    pending = within_budget(records(message, origin, view))
    while batch := list(islice(pending, view.batch)):
        payloads.append(b"\n".join(batch))
        count += len(batch)
    return payloads, count


def line_writer(view: View) -> Callable[[Message, Origin], Iterable[bytes]]:
    """Like `records`, but with a short cut for the commonest case: small messages, whole and flat."""

    def lines(message: Message, origin: Origin) -> Iterable[bytes]:
        count = message.subset_count
        if not is_plain or count > FLAT_RECORDS_AT_ONCE:
            return records(message, origin, view)
        return message._records(message.digest, origin_members(origin), closing(message), range(count), 1)

    is_plain = view.layout == "flat" and view.selection is None
    return lines


def records(message: Message, origin: Origin, view: View) -> Iterator[bytes]:
    """The same records one by one, for a caller that need not hold them all."""
    digest, source, tail = message.digest, origin_members(origin), closing(message)
    subsets = selected_subsets(message, view.selection)
    if _is_whole_and_flat(view):
        for start in range(0, len(subsets), FLAT_RECORDS_AT_ONCE):
            yield from message._records(
                digest, source, tail, subsets[start : start + FLAT_RECORDS_AT_ONCE], 1
            )
        return
    writer = _load(WRITERS[view.layout])
    wanted = view.selection.descriptors if view.selection else frozenset()
    for subset, members in writer.members(message, subsets, wanted):
        [envelope] = message._records(digest, source, None, (subset,), 1)
        yield b"".join((envelope, members, tail))


def content_type(view: View) -> str:
    if view.batch > 1:
        return "application/x-ndjson"
    return "application/geo+json" if view.layout == "observations" else "application/json"


def _is_whole_and_flat(view: View) -> bool:
    return view.layout == "flat" and not (view.selection and view.selection.descriptors)
