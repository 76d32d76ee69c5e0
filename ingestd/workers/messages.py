"""What the daemon and a worker tell each other: pickles, each behind its length. None is answered by None.

What is sent for every bulletin is a plain tuple, which pickles several times faster than a named one.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from codec import Limits, Tables
from codec._errors import Cause
from ingestd.layouts import View

if TYPE_CHECKING:
    from ingestd.telemetry import Decoded

LENGTH = struct.Struct("<Q")


class Setup(NamedTuple):
    """Sent to a new worker, and again when it changes. The answer is None."""

    tables: Tables
    """As the daemon read them, so that a file which is spoilt later harms no new worker."""
    limits: Limits
    memory: int


Job = tuple[
    int,  # recipe, a key of `Decode.views`
    int,  # 1 if its messages are to be reported for the metrics
    float,  # received
    str,  # source
    str,  # heading
    str,  # the tables of its stream, a key of `Decode.table_messages`
    bytes,  # body
]


class Decode(NamedTuple):
    jobs: Sequence[Job]
    views: Mapping[int, View]
    table_messages: Mapping[str, Sequence[bytes]]


class Failure(NamedTuple):
    job: int
    start: int
    end: int
    cause: Cause
    detail: str


class Rendered(NamedTuple):
    outputs: list[tuple[list[bytes], int]]
    """Payloads and subsets for the first jobs. A worker stops early when it has made a lot."""
    size: int
    failures: list[Failure]
    decoded: "list[Decoded]"
    seconds: float


class Open(NamedTuple):
    """For the status page. The answer is records, the number of subsets, and errors."""

    job: Job
    table_messages: Sequence[bytes]
    skip: int
    most: int
    size: int
