"""The subsets of a message: views that turn its native arrays into Python objects."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import cache, cached_property
from typing import TYPE_CHECKING, overload

from codec._descriptors import spell_bufr

if TYPE_CHECKING:
    from codec._message import Message

Value = int | float | str | None

_spelt = cache(spell_bufr)


class Subset:
    """One report. `subset["012101"]` or `subset["air_temperature"]` is the first such value."""

    def __init__(self, message: Message, index: int) -> None:
        self._message = message
        self._index = index

    @cached_property
    def descriptors(self) -> list[str]:
        return list(map(_spelt, self._message._codes(self._index)))

    @cached_property
    def values(self) -> list[Value]:
        """In parallel with `descriptors`, in BUFR units. Missing is None."""
        return self._message._values(self._index)

    @cached_property
    def links(self) -> list[list[int]]:
        """Pairs [i, j]: value i, a quality value, marker or associated field, is about value j."""
        return self._message._links(self._index)

    @cached_property
    def _identity(
        self,
    ) -> tuple[
        str | None, str | None, tuple[int, int, int, int, int, int] | None, float | None, float | None
    ]:
        return self._message._identity(self._index)

    @property
    def station(self) -> str | None:
        """The five-digit WMO number, or else the ship, buoy, aircraft or other identifier."""
        return self._identity[0]

    @property
    def wigos_id(self) -> str | None:
        return self._identity[1]

    @property
    def time(self) -> datetime | None:
        """The subset's first time, unless it is missing or impossible; so too the position."""
        when = self._identity[2]
        return None if when is None else datetime(*when, tzinfo=UTC)

    @property
    def latitude(self) -> float | None:
        return self._identity[3]

    @property
    def longitude(self) -> float | None:
        return self._identity[4]

    def all(self, key: str) -> list[Value]:
        """Every value with this descriptor or name, in order."""
        return [self.values[place] for place in self._places(key)]

    def get(self, key: str, default: Value = None) -> Value:
        places = self._places(key)
        return self.values[places[0]] if places else default

    def __getitem__(self, key: str) -> Value:
        if key not in self:
            raise KeyError(key)
        return self.get(key)

    def __contains__(self, key: str) -> bool:
        return bool(self._places(key))

    def _places(self, key: str) -> list[int]:
        if not isinstance(key, str):
            raise TypeError(f'a key is text, such as "012101" or "air_temperature", not {key!r}')
        if key.startswith("B") and key[1:].isdigit():
            key = "0" + key[1:]
        wanted = (
            {key} if key.isdigit() else {code for code in set(self.descriptors) if self._name(code) == key}
        )
        return [place for place, descriptor in enumerate(self.descriptors) if descriptor in wanted]

    def _place(self, key: str, occurrence: int) -> int:
        places = self._places(key)
        return places[occurrence] if -len(places) <= occurrence < len(places) else -1

    def _name(self, descriptor: str) -> str:
        element = self._message.element(descriptor)
        return element.name if element else descriptor

    def __repr__(self) -> str:
        return f"<Subset {self._index}: station {self.station}, {len(self.descriptors)} values>"


class Subsets(Sequence[Subset]):
    def __init__(self, message: Message) -> None:
        self._message = message

    def __len__(self) -> int:
        return self._message._rows

    @overload
    def __getitem__(self, index: int) -> Subset: ...
    @overload
    def __getitem__(self, index: slice) -> list[Subset]: ...
    def __getitem__(self, index: int | slice) -> Subset | list[Subset]:
        if isinstance(index, slice):
            return [Subset(self._message, each) for each in range(len(self))[index]]
        return Subset(self._message, range(len(self))[index])

    def __iter__(self) -> Iterator[Subset]:
        return (Subset(self._message, index) for index in range(len(self)))
