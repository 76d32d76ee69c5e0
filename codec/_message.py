"""A decoded message."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from struct import iter_unpack
from typing import TYPE_CHECKING

from codec._crex.sections import read_descriptors
from codec._descriptors import spell_bufr, spell_crex
from codec._kernel import Unpacked
from codec._subset import Subset, Subsets
from codec._tables import Element

if TYPE_CHECKING:
    from pandas import DataFrame


class Message(Unpacked):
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
        when = self._when
        return None if when is None else datetime(*when, tzinfo=UTC)

    @property
    def descriptors(self) -> list[str]:
        """As the message lists them, unexpanded: 307080 in BUFR, D07005 in CREX."""
        return list(map(spell_bufr if self.form == "BUFR" else spell_crex, self._listed()))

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
        start, end = self._starts[3:5]
        if self.form == "CREX":
            return read_descriptors(self._data, start, end)
        start += 7
        packed = iter_unpack(">H", self._data[start : end - (end - start) % 2])
        return ((word >> 14) * 100000 + (word >> 8 & 63) * 1000 + (word & 255) for (word,) in packed)

    def __repr__(self) -> str:
        return f"<Message {self.form} {self.edition}, category {self.category}, {self.subset_count} subsets>"
