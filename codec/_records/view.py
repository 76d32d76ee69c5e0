"""What a route or a command asks for: a layout, and a selection of stations, places and descriptors."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from codec import Message

Box = tuple[float, float, float, float]


class Selection(NamedTuple):
    """The descriptors, stations and area to keep. A part that is empty or None keeps everything."""

    descriptors: frozenset[str] = frozenset()
    """Descriptors, such as 012101, or names."""
    stations: frozenset[str] = frozenset()
    """Stations or WIGOS identifiers."""
    bbox: Box | None = None
    """West, south, east and north. West is greater than east in a box across the date line."""


class View(NamedTuple):
    """The output that a route or a command asks for: a layout, a batch size and a selection."""

    layout: str = "flat"
    """A key of `LAYOUTS`."""
    batch: int = 1
    """The most records in one payload."""
    selection: Selection | None = None


class Origin(NamedTuple):
    """The heading of the bulletin that held a message, and when and from which source it arrived."""

    heading: tuple[str, str, str, str | None] | None = None
    """TTAAii, CCCC, YYGGgg and BBB."""
    received: float | None = None
    source: str | None = None
    wis2: str = ""
    """The member `wis2` as JSON, if the bulletin came by WIS2."""


def selected_subsets(message: Message, selection: Selection | None) -> Sequence[int]:
    subsets = range(message.subset_count)
    if selection is None or not (selection.stations or selection.bbox):
        return subsets
    return [subset for subset in subsets if _is_selected(message, subset, selection)]


def _is_selected(message: Message, subset: int, selection: Selection) -> bool:
    if selection.stations and not is_of_station(message, subset, selection.stations):
        return False
    return selection.bbox is None or is_inside(selection.bbox, *message._identity(subset)[3:])


def is_of_station(message: Message, subset: int, stations: frozenset[str]) -> bool:
    return not stations.isdisjoint(message._identity(subset)[:2])


def is_inside(box: Box, latitude: float | None, longitude: float | None) -> bool:
    west, south, east, north = box
    if latitude is None or longitude is None or not south <= latitude <= north:
        return False
    spellings = (-180, 180) if abs(longitude) == 180 else (longitude,)
    return any(west <= x <= east if west <= east else x >= west or x <= east for x in spellings)


def parse_descriptors(texts: Iterable[str]) -> frozenset[str]:
    """Each text holds descriptors (012101 or B12101) or names, with commas between them.

    A name such as airTemperature is kept as written, and stands for air_temperature too.
    """
    names = _split(texts, "descriptor")
    in_words = {
        name: re.sub(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[0-9])(?=[A-Z])", "_", name).lower() for name in names
    }
    camel = [name for name in names if name[0].islower() and not name.islower() and "_" not in name]
    return frozenset([*map(_parse_descriptor, names), *camel, *(in_words[name] for name in camel)])


def _parse_descriptor(text: str) -> str:
    if match := re.fullmatch(r"[0Bb]([0-9]{5})", text):
        return "0" + match[1]
    if re.fullmatch(r"20[45][0-9]{3}|2(2[345]|32)255", text):
        return text
    if re.fullmatch(r"[1-3CDRcdr][0-9]{5}", text):
        raise ValueError(f"{text} has no value of its own: name elements, such as 012101")
    if not re.fullmatch(r"\w*[a-z]\w*", text.lower(), re.ASCII):
        raise ValueError(
            f"{text!r} is neither six digits, such as 012101, nor a name, such as air_temperature"
        )
    return text.lower()


def parse_stations(texts: Iterable[str]) -> frozenset[str]:
    """Each text holds stations or WIGOS identifiers, with commas between them.

    A station also stands for itself in capitals, and four digits for the WMO number with its leading zero.
    """
    names = _split(texts, "station")
    numbers = [name.zfill(5) for name in names if re.fullmatch("[0-9]{4}", name)]
    return frozenset([*names, *map(str.upper, names), *numbers])


def _split(texts: Iterable[str], what: str) -> list[str]:
    parts = [part.strip() for text in texts for part in text.split(",")]
    if parts and not any(parts):
        raise ValueError(f"the {what} is empty")
    return [part for part in parts if part]


def parse_bbox(box: str | Sequence[float]) -> Box:
    """West, south, east and north in degrees: four numbers, or a text with commas between them."""
    try:
        west, south, east, north = map(float, box.split(",") if isinstance(box, str) else box)
    except (TypeError, ValueError):
        raise ValueError(
            f"{box!r} is not four numbers: west, south, east, north, such as -11,49,2,61"
        ) from None
    if not (-180 <= west <= 180 and -180 <= east <= 180):
        raise ValueError("west and east must be from -180 to 180; across the date line, write 170 and -170")
    if not -90 <= south <= north <= 90:
        raise ValueError("south and north must be from -90 to 90, in that order")
    return west, south, east, north
