"""Finds the parts of a selection that match nothing, and what may have been meant."""

from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches

from codec import Message, Tables
from codec._descriptors import MARKERS
from codec._records.elements import elements_of
from codec._records.view import Selection
from codec._tables.bundled import element_names

MAX_STATIONS_COMPARED = 20_000


def descriptor_warnings(wanted: Collection[str], tables: Tables, layout: str | None = None) -> Iterator[str]:
    """A line for each of the `wanted` descriptors and names that no table has."""
    known = element_names() | {"text", "associated_field"}
    known |= {title.lower().replace(" ", "_").replace("-", "_") for title in MARKERS.values()}
    if layout == "variables":
        from codec._reports.variables import VARIABLES

        known |= {variable.name for variable in VARIABLES}
    for table in tables._given:
        known |= {text for code, each in table.elements.items() for text in (f"{code:06d}", each.name)}
    found = {_squeezed(name): name for name in wanted if name in known}
    said = set()
    for name in sorted(wanted):
        if name in known or name.startswith(("2", "element_")) or _squeezed(name) in said:
            continue
        said.add(_squeezed(name))
        if same := found.get(_squeezed(name)):
            yield f"no table has {name}, so it is read as {same}"
        else:
            yield f"no table has {name}{'' if name.isdigit() else _nearest(name.lower(), known)}"


def station_warnings(wanted: Collection[str], seen: Collection[str], holder: str) -> Iterator[str]:
    """A line for each of the `wanted` stations that was not `seen`. A `holder` is what has a station."""
    by_capitals = {name.upper(): name for name in seen}
    found = {_plain(name) for name in wanted if name in seen}
    for name in sorted({_plain(each): each for each in sorted(wanted) if _plain(each) not in found}.values()):
        close = get_close_matches(name.upper(), by_capitals, 1, 0.7)
        yield f"no {holder} has the station {name}" + (
            f"; did you mean {by_capitals[close[0]]}?" if close else ""
        )


class SelectionAudit:
    """Follows the messages that a selection is applied to, to say which of its parts never matched."""

    def __init__(self, selection: Selection, tables: Tables, layout: str | None = None) -> None:
        self._tables, self._layout = tables, layout
        self._descriptors = set(selection.descriptors)
        self._stations = set(selection.stations)
        self._others: set[str] = set()
        self._any_message = self._any_record = False

    def follow(self, message: Message, records: Iterable[bytes]) -> Iterator[bytes]:
        """Note a message, and pass on the `records` that the selection left of it."""
        self._any_message = True
        self._see(message)
        for record in records:
            self._any_record |= bool(record)
            yield record

    def _see(self, message: Message) -> None:
        if self._descriptors and message._program and message._program.plan.tables.learnt_entries:
            self._see_learnt(message)
        for subset in range(message.subset_count if self._stations else 0):
            for name in filter(None, message._identity(subset)[:2]):
                if name in self._stations:
                    self._stations -= {each for each in self._stations if _plain(each) == _plain(name)}
                if len(self._others) < MAX_STATIONS_COMPARED:
                    self._others.add(name)

    def warnings(self) -> list[str]:
        in_general = [] if self._any_record else ["no subset matches the selection"]
        return [*self._about_names(), *in_general] if self._any_message else []

    def _about_names(self) -> Iterator[str]:
        if self._descriptors:
            yield from descriptor_warnings(self._descriptors, self._tables, self._layout)
        yield from station_warnings(self._stations, self._others, "subset")

    def _see_learnt(self, message: Message) -> None:
        """Tables that arrive as data have names that no other table has."""
        infos = map(elements_of(message).info, set(message._codes(0))) if message.subset_count else ()
        self._descriptors -= {text for info in infos for text in (info.descriptor, info.name)}


def _nearest(name: str, known: Collection[str]) -> str:
    close = get_close_matches(name, [each for each in known if not each.isdigit()], 1)
    return f"; did you mean {close[0]}?" if close else ""


def _squeezed(name: str) -> str:
    return name.lower().replace("_", "")


def _plain(station: str) -> str:
    return station.upper().lstrip("0")
