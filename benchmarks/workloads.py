"""The messages to measure on: the files of a folder, or made-up ones from our encoder."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from random import Random

from benchmarks.errors import FailureError
from codec import DecodeError, Draft, decode, encode
from codec._extent import find_messages
from tools import ozone, reports

NAMES = ("aircraft", "synop-single", "synop-collective", "sounding", "satellite")
TABLE_VERSION = 29
"""Old enough for the peers that Debian ships."""


@dataclass(frozen=True)
class Workload:
    """A named list of BUFR messages to measure with."""

    name: str
    messages: Sequence[bytes]

    @cached_property
    def subsets(self) -> int:
        return sum(decode(message).subset_count for message in self.messages)

    @cached_property
    def values(self) -> int:
        return sum(len(subset.values) for message in self.messages for subset in decode(message).subsets)

    @property
    def is_satellite(self) -> bool:
        return self.name == "satellite"

    def write(self, folder: Path, copies: int = 1) -> Path:
        file = folder / f"{self.name}.data"
        file.write_bytes(b"".join(self.messages) * copies)
        return file


def read_folder(folder: Path, quick: bool) -> list[Workload]:
    return [_read(folder / f"{name}.bufr", quick) for name in NAMES]


def generate(quick: bool) -> list[Workload]:
    many, few, rows = (40, 2, 30) if quick else (3000, 12, 900)
    drafts = [
        (reports.aircraft(seed) for seed in range(many)),
        (reports.synop([96000 + seed], seed) for seed in range(many)),
        (reports.synop(range(99000, 99025), seed) for seed in range(4 * few)),
        [reports.temp(99001, levels=3 * rows)],
        (reports.satellite(rows, seed) for seed in range(few)),
    ]
    return [
        Workload(name, [encode(replace(draft, table_version=TABLE_VERSION)) for draft in group])
        for name, group in zip(NAMES, drafts, strict=True)
    ]


def generate_crex(quick: bool) -> list[Workload]:
    return [
        _crex("CREX synop", map(_crex_synop, range(40 if quick else 1000))),
        _crex("CREX ozone sounding", [ozone.sounding()]),
    ]


def _read(file: Path, quick: bool) -> Workload:
    try:
        data = file.read_bytes()
    except OSError as error:
        raise FailureError(f"cannot read {file}: {error.strerror}") from None
    messages = [data[start:end] for start, end in find_messages(data)]
    if not messages:
        raise FailureError(f"{file} holds no BUFR message")
    for number, message in enumerate(messages, 1):
        try:
            decode(message)
        except DecodeError as error:
            raise FailureError(f"{file}, message {number}: {error}") from None
    return Workload(file.stem, messages[: len(messages) // 50 + 1] if quick else messages)


def _crex(name: str, drafts: Iterable[Draft]) -> Workload:
    return Workload(name, [encode(draft) + b"\n" for draft in drafts])


def _crex_synop(seed: int) -> Draft:
    """Elements that the oldest CREX tables have."""
    uniform = Random(seed).uniform
    given = {
        "B01001": 96,
        "B01002": seed % 900,
        "B02001": 1,
        "B04001": 2026,
        "B04002": 5,
        "B04003": 5,
        "B04004": 12,
        "B05002": round(uniform(44, 55), 2),
        "B06002": round(uniform(6, 28), 2),
        "B07001": round(uniform(0, 600)),
        "B10004": round(uniform(94000, 102000), -1),
        "B10051": round(uniform(99500, 103000), -1),
        "B11011": round(uniform(10, 360)),
        "B11012": round(uniform(0, 12), 1),
        "B12101": round(uniform(278, 298), 2),
        "B12103": round(uniform(270, 278), 2),
        "B13003": round(uniform(50, 100)),
        "B20001": round(uniform(2000, 40000), -2),
    }
    return Draft(list(given), [list(given.values())], form="CREX", edition=1, table_version=3)
