"""Watches what waits for the decoders in each partition of a stream."""

import asyncio
import re
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from ingestd.net.nats.connection import Json, NatsConnection
from ingestd.net.nats.layout import Layout, consumer_name
from ingestd.net.nats.settings import USUAL_GROUP
from ingestd.net.tcp import NetError

BACKLOG_SECONDS = 5.0

_CONSUMER = re.compile(r"ingestd-(.+)-\d+")

Share = tuple[str, int]
"""A group of decoders, and a partition."""


class BacklogEvents(Protocol):
    """Where the findings go."""

    def partitions(self, stream: str, backlogs: Mapping[Share, int]) -> None: ...

    def removed_unread(self, stream: str, group: str, partition: int, count: int) -> None: ...


class Backlog(NamedTuple):
    """What one group has still to do in one partition."""

    unread: int
    unacknowledged: int
    position: tuple[object, ...]
    """It changes when a message is read, or another server counts. Until then, `unread` should only grow."""


async def watch_backlogs(
    connection: NatsConnection, stream: str, layout: Layout, events: BacklogEvents
) -> None:
    """Report the backlogs now and then, until cancelled. Figures that cannot be renewed are withdrawn."""
    before: dict[Share, Backlog] = {}
    try:
        while True:
            try:
                now = await _backlogs(connection, stream, layout)
            except NetError:
                now = {}
            for share, backlog in now.items():
                earlier = before.get(share, backlog)
                if backlog.position == earlier.position and backlog.unread < earlier.unread:
                    events.removed_unread(stream, *share, earlier.unread - backlog.unread)
            events.partitions(stream, {key: each.unread + each.unacknowledged for key, each in now.items()})
            before = now
            await asyncio.sleep(BACKLOG_SECONDS)
    finally:
        events.partitions(stream, {})


async def _backlogs(connection: NatsConnection, stream: str, layout: Layout) -> dict[Share, Backlog]:
    what = f"the consumers of {stream}"
    names = (await connection.ask(what, f"CONSUMER.NAMES.{stream}"))["consumers"] or ()
    found = {}
    groups = {match[1] for name in names if (match := _CONSUMER.fullmatch(name))}
    # Partitions are there to be read, so the lack of any reader must show.
    if layout.partitions and not names:
        groups = {USUAL_GROUP}
    for group in groups:
        for partition in layout.numbers:
            if (name := consumer_name(group, partition)) in names:
                info = await connection.ask(what, f"CONSUMER.INFO.{stream}.{name}")
                counts = info["num_pending"], info["num_ack_pending"]
            else:  # Its decoder has never run.
                wanted = {"subjects_filter": layout.raw_bulletins(partition) or ">"}
                info = await connection.ask(what, f"STREAM.INFO.{stream}", wanted)
                counts = sum((info["state"].get("subjects") or {}).values()), 0
            found[group, partition] = Backlog(*counts, _position(info))
    return found


def _position(info: Json) -> tuple[object, ...]:
    read = info.get("delivered", {}).get("consumer_seq")
    return info["created"], info.get("cluster", {}).get("leader"), read
