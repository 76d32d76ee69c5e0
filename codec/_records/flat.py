"""The flat layout, cut down to some descriptors."""

from collections.abc import Iterable, Iterator

from orjson import dumps

from codec import Message
from codec._records.elements import to_json
from codec._records.shape import Shape, shapes


def members(
    message: Message, subsets: Iterable[int], wanted: frozenset[str]
) -> Iterator[tuple[int, list[bytes]]]:
    """The JSON members after the envelope, for each subset that has a wanted value."""
    last = None
    for subset, shape in shapes(message, subsets, wanted):
        if shape is not last:
            last, kept = shape, _kept(shape)
            places = {index: place for place, index in enumerate(kept)}
            descriptors = dumps([shape.infos[index].descriptor for index in kept])
            links = dumps(
                [[places[i], places[j]] for i, j in message._links(subset) if i in places and j in places]
            )
        if kept:
            values = message._values(subset)
            listed = b",".join([to_json(values[index]) for index in kept])
            yield subset, [b',"descriptors":%b,"values":[%b],"links":%b' % (descriptors, listed, links)]


def _kept(shape: Shape) -> list[int]:
    """The indexes of the wanted values, of their attributes, and of the qualifiers of those attributes."""
    kept = {step for step in shape.order if step >= 0}
    for attributes in shape.attributes.values():
        kept.update(attributes)
        kept.update(index for about in attributes for index in shape.qualifiers.get(about, ()))
    return sorted(kept)
