"""The flat layout, cut down to some descriptors."""

from collections.abc import Iterable, Iterator

from orjson import dumps

from codec import Message
from ingestd.layouts.outline import Outline, outlines
from ingestd.layouts.terms import to_json


def members(
    message: Message, subsets: Iterable[int], wanted: frozenset[str]
) -> Iterator[tuple[int, list[bytes]]]:
    """What follows the envelope, for each subset that has something wanted."""
    last = None
    for subset, outline in outlines(message, subsets, wanted):
        if outline is not last:
            last, kept = outline, _kept(outline)
            places = {index: place for place, index in enumerate(kept)}
            descriptors = dumps([outline.terms[index].descriptor for index in kept])
            links = dumps(
                [[places[i], places[j]] for i, j in message._links(subset) if i in places and j in places]
            )
        if kept:
            values = message._values(subset)
            listed = b",".join([to_json(values[index]) for index in kept])
            yield subset, [b',"descriptors":%b,"values":[%b],"links":%b' % (descriptors, listed, links)]


def _kept(outline: Outline) -> list[int]:
    """The wanted values, their attributes, and what says what those mean."""
    kept = {step for step in outline.order if step >= 0}
    for attributes in outline.attributes.values():
        kept.update(attributes)
        kept.update(index for about in attributes for index in outline.qualifiers.get(about, ()))
    return sorted(kept)
