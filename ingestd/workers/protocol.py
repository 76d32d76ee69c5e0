"""What the daemon and a worker tell each other: pickles, each behind its length.

A request of None is a liveness check, and its answer is None.
What is sent for every bulletin is a plain tuple, which pickles several times faster than a named one.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from codec import Limits, Tables
from codec._records import View
from ingestd.availability.stations import Station
from ingestd.model import Decoded, QuarantineReason

if TYPE_CHECKING:
    from codec._tac import Stations

LENGTH = struct.Struct("<Q")


class Setup(NamedTuple):
    """The tables and limits of a worker. They are sent at its start and at each change."""

    tables: Tables
    """As the daemon read them, so that a file which is spoilt later harms no new worker."""
    limits: Limits
    memory: int
    stations: "Stations | None" = None
    """Where the stations of text reports are."""


DecodeJob = tuple[
    int,  # recipe, a key of `DecodeRequest.views`
    int,  # 1 if its messages are to be reported for the metrics
    float,  # received
    str,  # source
    str,  # heading
    str,  # form, which chooses the decoder
    str,  # the tables of its stream, a key of `DecodeRequest.table_messages`
    str,  # the `wis2` of its provenance
    str,  # the file or link that it came from, whose name may date text reports
    bytes,  # body
]


class DecodeRequest(NamedTuple):
    """Bulletins to decode and write as records. The answer is a `DecodeResult`."""

    jobs: Sequence[DecodeJob]
    views: Mapping[int, View]
    table_messages: Mapping[str, Sequence[bytes]]


class DecodeFailure(NamedTuple):
    """A stretch of one job's body that could not be decoded."""

    job: int
    start: int
    end: int
    cause: QuarantineReason
    detail: str


class DecodeResult(NamedTuple):
    """A worker's answer to a `DecodeRequest`."""

    outputs: list[tuple[list[bytes], int, int]]
    """Payloads, subsets and bytes for the first jobs. A worker stops early when it has made a lot."""
    size: int
    failures: list[DecodeFailure]
    decoded: Decoded
    seconds: float
    text_counts: Sequence[tuple[str, int, int, int]] = ()
    """For bulletins of text: the source, and the reports that are NIL, unreadable and without a position."""


class ReportsRequest(NamedTuple):
    """Bulletins to read for the station index. A job has its bulletin's id in place of a recipe."""

    jobs: Sequence[DecodeJob]
    table_messages: Mapping[str, Sequence[bytes]]


class ReportsResult(NamedTuple):
    """A worker's answer to a `ReportsRequest`."""

    done: int
    """How many of the jobs it has read."""
    reports: list[tuple[int, str, str, int, bool]]
    """The bulletin, platform, kind and time of each, and whether it is NIL."""
    fixed: list[Station]


class OpenRequest(NamedTuple):
    """One bulletin to show on the status page. The answer is records, the number of subsets, and errors."""

    job: DecodeJob
    table_messages: Sequence[bytes]
    skip: int
    most: int
    size: int


Request = DecodeRequest | ReportsRequest | OpenRequest
