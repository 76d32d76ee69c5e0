"""Many distinct reports from few: a generated global window, and copies of a workload that are no repeats."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice
from math import ceil
from pathlib import Path
from random import Random

from codec import Draft, decode, encode
from codec._message import Value
from tools import reports
from tools.templates import Template

SURFACE_REPORTS, AIRCRAFT_REPORTS, SOUNDINGS, LEVELS, SATELLITE_WINDS = (
    150_000,
    300_000,
    1300,
    4000,
    1_000_000,
)
STATIONS_IN_A_BULLETIN, WINDS_IN_A_MESSAGE = 25, 1000
CYCLE = f"{reports.NOON:%Y-%m-%dT%H}"
YEAR, MINUTE, BLOCK = "004001", "004005", "001001"
WINDS = Template(["310077"])


def stepped(message: bytes, descriptor: str) -> Iterator[bytes]:
    """The message, and then copies of it in which each value of one element is 1 higher each time.

    The encoder is too slow for millions of values. But a step always adds the same bits, so two encodings are
    enough to find them.
    """
    decoded = decode(message)
    draft = Draft.of(decoded)
    higher = [
        [
            value + 1 if code == descriptor and isinstance(value, int) else value
            for code, value in zip(subset.descriptors, subset.values, strict=True)
        ]
        for subset in decoded.subsets
    ]
    first = encode(draft)
    start = int.from_bytes(first)
    step = int.from_bytes(encode(replace(draft, subsets=higher))) - start
    return ((start + steps * step).to_bytes(len(first)) for steps in count())


def write_window(file: Path, share: float) -> dict[str, int]:
    """Write this share of a global six-hour window. Returns the number of reports of each kind."""
    written: dict[str, int] = {}
    with file.open("wb") as out:
        for kind, wanted, in_a_message, messages in (
            ("land", SURFACE_REPORTS, STATIONS_IN_A_BULLETIN, _surface()),
            ("aircraft", AIRCRAFT_REPORTS, 1, _aircraft()),
            ("sounding", SOUNDINGS, 1, _soundings()),
            ("satellite_wind", SATELLITE_WINDS, WINDS_IN_A_MESSAGE, _satellite_winds()),
        ):
            number = ceil(wanted * share / in_a_message)
            out.writelines(islice(messages, number))
            written[kind] = number * in_a_message
    return written


def _surface() -> Iterator[bytes]:
    for seed in count():
        first = 1000 + seed % 39 * STATIONS_IN_A_BULLETIN
        stations, time = range(first, first + STATIONS_IN_A_BULLETIN), reports.NOON.replace(minute=seed // 39)
        yield from islice(stepped(encode(reports.synop(stations, seed, time)), BLOCK), 90)


def _aircraft() -> Iterator[bytes]:
    for seed in count():
        yield from islice(stepped(encode(reports.aircraft(seed)), MINUTE), 60)


def _soundings() -> Iterator[bytes]:
    for seed in count():
        yield from islice(stepped(encode(reports.temp(1001 + seed, LEVELS, seed)), BLOCK), 65)


def _satellite_winds() -> Iterator[bytes]:
    for seed in count():
        yield from islice(stepped(encode(satellite_winds(WINDS_IN_A_MESSAGE, seed)), MINUTE), 60)


def satellite_winds(subsets: int, seed: int) -> Draft:
    uniform, rows = Random(seed).uniform, []
    parts = 2026, 5, 5, 12, 0, 0
    for _ in range(subsets):
        given: dict[str, Value] = {
            **{f"00400{number}": part for number, part in enumerate(parts, 1)},
            "001007": 57,
            "002023": 3,
            "005001": round(uniform(-60, 60), 5),
            "006001": round(uniform(-60, 60), 5),
            "007004": round(uniform(15000, 95000), -1),
            "011001": round(uniform(1, 360)),
            "011002": round(uniform(2, 60), 1),
            "012001": round(uniform(210, 280), 1),
            "033007": round(uniform(50, 100)),
        }
        rows.append(WINDS.fill(given))
    return Draft(WINDS.descriptors, rows, category=5, time=reports.NOON, compressed=True)
