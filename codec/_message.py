"""A decoded message and its subsets: views that turn native arrays into Python objects."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import cache, cached_property, lru_cache
from struct import iter_unpack
from typing import TYPE_CHECKING, overload

from codec._crex.sections import read_descriptors
from codec._descriptors import spell_bufr, spell_crex
from codec._kernel import NativeMessage
from codec._tables import Element

if TYPE_CHECKING:
    from pandas import DataFrame


Value = int | float | str | None

_spelt = cache(spell_bufr)


@lru_cache(256)  # Most reports are of the same few hours.
def _in_utc(when: tuple[int, int, int, int, int, int] | None) -> datetime | None:
    return None if when is None else datetime(*when, tzinfo=UTC)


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
        """One value for each of `descriptors`, in BUFR units. Missing is None."""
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
        """The subset's first time, or None if it is missing or impossible. The position follows this rule."""
        return _in_utc(self._identity[2])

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
    """The subsets of a message, as a sequence that makes each `Subset` when it is asked for."""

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


class Message(NativeMessage):
    """One BUFR or CREX message, as `decode` returns it.

    Its header is in `form`, `edition`, `master_table`, `centre`, `subcentre`, `update`, `category`,
    `subcategory`, `local_subcategory`, `table_version`, `local_table_version`, `subset_count`,
    `compressed` and `observed`. What an edition lacks is None.
    """

    __slots__ = ()

    @property
    def subsets(self) -> Sequence[Subset]:
        return Subsets(self)

    @property
    def time(self) -> datetime | None:
        """The typical time of section 1, if it is a possible one."""
        return _in_utc(self._when)

    @property
    def descriptors(self) -> list[str]:
        """The descriptors as the message lists them, unexpanded: 307080 in BUFR, D07005 in CREX."""
        return list(map(spell_crex if self.form == "CREX" else spell_bufr, self._listed()))

    @property
    def section2(self) -> bytes | None:
        """The optional section: BUFR's after its four opening octets, or the text after SUPP in CREX."""
        if self.form == "CREX":
            return self._supplement
        _, _, start, end, _, _ = self._starts
        return self._data[start + 4 : end] if end > start else None

    def element(self, descriptor: str) -> Element | None:
        """The table entry that values with this descriptor were read with. Operators' values have none."""
        code = int(descriptor)
        if self._program is None or code >= 100000 or code in self._program.plan.opaque:
            return None
        return self._program.plan.tables.element(code)

    def column(self, key: str, occurrence: int = 0) -> memoryview[float]:
        """One number for each subset, as a buffer of doubles in which NaN is missing.

        `key` is a descriptor or a name, and `occurrence` counts its values within a subset.
        """
        count = len(self.subsets)
        if self.compressed and count:
            places = [self.subsets[0]._place(key, occurrence)] * count
        else:
            places = [subset._place(key, occurrence) for subset in self.subsets]
        if count and max(places) < 0:
            raise KeyError(key if occurrence == 0 else (key, occurrence))
        return memoryview(self._column(places)).cast("B").cast("d")

    def to_pandas(self) -> DataFrame:
        """One row for each subset. A repeated name gets `#2`, `#3` and so on. Needs the `pandas` extra."""
        from codec._pandas import to_frame

        return to_frame(self)

    def _listed(self) -> Iterator[int]:
        if self.text is not None and self._program is not None:
            return iter(self._program.plan.descriptors)
        start, end = self._starts[3:5]
        if self.form == "CREX":
            return read_descriptors(self._data, start, end)
        start += 7
        packed = iter_unpack(">H", self._data[start : end - (end - start) % 2])
        return ((word >> 14) * 100000 + (word >> 8 & 63) * 1000 + (word & 255) for (word,) in packed)

    def __repr__(self) -> str:
        if self.text is not None:
            return f"<Message {self.form}, station {self.subsets[0].station}>"
        return f"<Message {self.form} {self.edition}, category {self.category}, {self.subset_count} subsets>"
