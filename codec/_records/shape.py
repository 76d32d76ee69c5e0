"""The kernel's view of a subset's structure, and its writers, set up with the tables and the limits."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from codec import Message
from codec._kernel import LayoutWriter, Shape
from codec._records import envelope
from codec._records.elements import elements_of, to_json
from codec._records.view import Selection

MAX_VALUES = 2_000_000

Writer = TypeVar("Writer", bound=LayoutWriter)


def new_writer(kind: type[Writer], selection: Selection | None) -> Writer:
    wanted = selection.descriptors if selection else frozenset()
    return kind(wanted, elements_of, to_json, MAX_VALUES, envelope.MAX_RECORD_BYTES)


def shapes(message: Message, subsets: Iterable[int]) -> Iterator[tuple[int, Shape]]:
    """Each subset with its shape, which holds until the next is asked for."""
    shape = None
    for subset in subsets:
        shape = shape or Shape(message, elements_of(message), frozenset(), MAX_VALUES)
        shape.read(subset)
        yield subset, shape
