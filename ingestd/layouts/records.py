"""A message as the payloads that a view asks for."""

from codec import Message
from ingestd.layouts.envelope import closing, origin_members
from ingestd.layouts.view import Origin, View


def render(message: Message, origin: Origin, view: View) -> tuple[list[bytes], int]:
    """Payloads of one record a line, with no final line end, and the number of records in them."""
    subsets = range(message.subset_count)
    payloads = message._records(message.digest, origin_members(origin), closing(message), subsets, view.batch)
    return payloads, len(subsets)


def content_type(view: View) -> str:
    if view.batch > 1:
        return "application/x-ndjson"
    return "application/geo+json" if view.layout == "observations" else "application/json"
