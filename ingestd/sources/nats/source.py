"""Takes raw bulletins from a stream. A message is acknowledged only once nothing of it is owed any more."""

import asyncio
import math
from collections import defaultdict
from contextlib import suppress
from functools import partial

from nats.aio.msg import Msg

from ingestd.gts.bulletin import END_OF_LINE, Bulletin, Damage
from ingestd.gts.content import form_of
from ingestd.gts.heading import read_heading
from ingestd.model import Provenance
from ingestd.net.nats.backlogs import watch_backlogs
from ingestd.net.nats.connection import Json, NatsConnection, stay_connected
from ingestd.net.nats.layout import (
    FORM_HEADER,
    HEADING_HEADER,
    RECEIVED_HEADER,
    WIS2_HEADER,
    Layout,
    consumer_name,
    stream_info,
)
from ingestd.net.tcp import NetError
from ingestd.sources.base import Intake
from ingestd.sources.nats.consumer import Consumer, Fetched, Unacknowledged
from ingestd.sources.payloads import Payload, forwarded_identity, submit_payloads
from ingestd.sources.settings import NatsSourceSettings
from ingestd.util.settings import LimitSettings

REFRESH_SECONDS = 5.0


class NatsSource:
    """The source that reads its member's share of a stream's partitions."""

    def __init__(self, settings: NatsSourceSettings, intake: Intake) -> None:
        self._settings = settings
        self._intake = intake
        self._identity: tuple[str, Layout] | None = None
        self._held: defaultdict[int, Unacknowledged] = defaultdict(Unacknowledged)
        self._storing: dict[Unacknowledged, asyncio.Task[None]] = {}

    def describe(self) -> dict[str, str]:
        settings = self._settings
        servers = " ".join(map(str, settings.url))
        return {"servers": servers, "stream": settings.stream, "member": str(settings.member)}

    def reconfigure(self, settings: NatsSourceSettings, limits: LimitSettings) -> None:
        """Nothing is to be done: the limits are read for each message."""

    async def open(self) -> None:
        pass

    async def run(self) -> None:
        try:
            await stay_connected(self._settings, self._read_from, self._intake.events.down)
        finally:
            for task in self._storing.values():  # The stream still has these messages.
                task.cancel()

    async def close(self) -> None:
        pass

    async def _read_from(self, connection: NatsConnection) -> None:
        consumers: list[Consumer] = []
        try:
            await connection.run(self._read_share(connection, consumers))
        except asyncio.CancelledError:
            with suppress(NetError):
                for consumer in consumers:
                    await connection.run(consumer.acknowledge_settled())
            raise

    async def _read_share(self, connection: NatsConnection, consumers: list[Consumer]) -> None:
        settings, events = self._settings, self._intake.events
        identity = await self._identify(connection)
        if identity != self._identity:  # The stream was made again, and its numbers mean other messages.
            self._identity = identity
            self._held.clear()
        layout, heavy = identity[1], asyncio.Lock()
        share = layout.numbers[settings.member.number - 1 :: settings.member.of]
        for partition in share:
            name, subjects = consumer_name(settings.group, partition), layout.raw_bulletins(partition)
            consumers.append(
                Consumer(connection, settings.stream, name, subjects, self._held[partition], heavy)
            )
            await consumers[-1].open()
        events.up()
        events.reading(settings.stream, settings.group, share)
        try:
            await connection.run(
                *(each.acknowledge() for each in consumers),
                *(
                    each.read(partial(self._store, self._held[partition]), self._most_bytes_in_hand)
                    for partition, each in zip(share, consumers, strict=True)
                ),
                self._watch_stream(connection),
                watch_backlogs(connection, settings.stream, layout, events),
            )
        finally:
            events.reading(settings.stream, settings.group, ())

    def _most_bytes_in_hand(self) -> int:
        """Segments are acknowledged together, so there must be room for a whole set."""
        return max(2 * self._intake.limits.bulletin_size, 16 << 20)

    async def _identify(self, connection: NatsConnection) -> tuple[str, Layout]:
        """When the stream was made, and its layout."""
        settings = self._settings
        if not (info := await stream_info(connection, settings.stream)):
            raise NetError("connection", f"there is no stream {settings.stream} yet; a destination makes it")
        layout = self._layout(info["config"])
        if settings.member.of > len(layout.numbers):
            raise NetError(
                "refused",
                f"member is {settings.member}, but stream {settings.stream} has "
                f"{layout.partitions or 'no'} partitions to share",
            )
        return info["created"], layout

    def _layout(self, config: Json) -> Layout:
        settings = self._settings
        layout = Layout.of_stream(config)
        if not layout:
            return Layout(settings.prefix or ("gts" if settings.partitions else ""), settings.partitions or 0)
        if settings.partitions not in (None, layout.partitions):
            has = f"{layout.partitions or 'no'} partitions"
            raise NetError("refused", f"stream {settings.stream} has {has}, not {settings.partitions}")
        return layout._replace(prefix=settings.prefix or layout.prefix)

    async def _watch_stream(self, connection: NatsConnection) -> None:
        """Returns once the stream is not the one that is being read."""
        while True:
            await asyncio.sleep(REFRESH_SECONDS)
            if await self._identify(connection) != self._identity:
                return

    async def _store(self, held: Unacknowledged, fetched: list[Fetched]) -> None:
        """What is in hand is never submitted twice, so its submission must outlive the connection."""
        if earlier := self._storing.get(held):
            await asyncio.shield(earlier)
        if new := held.hold(fetched):
            submit = partial(self._submit, held)
            payloads = [(each, _payload_of(each.message)) for each in new]
            self._storing[held] = asyncio.create_task(submit_payloads(payloads, self._intake, submit))
            await asyncio.shield(self._storing[held])

    async def _submit(self, held: Unacknowledged, fetched: Fetched, items: list[Bulletin | Damage]) -> None:
        sequence, message = fetched
        headers, place = message.headers or {}, f"{self._settings.stream} message {sequence}"
        await self._intake.submit(
            items,
            stream=message.subject,
            last=True,
            provenance=Provenance(place, forwarded_identity(headers.get(WIS2_HEADER))),
            first_received=_time(headers.get(RECEIVED_HEADER)),
            when_settled=partial(held.settle, sequence),
        )


def _payload_of(message: Msg) -> Payload:
    """A bulletin that another daemon has framed is not framed again, which is quicker and changes nothing."""
    headers, data = message.headers or {}, message.data
    bulletin = None
    if form := headers.get(FORM_HEADER):
        heading, start = read_heading(data) if HEADING_HEADER in headers else (None, 0)
        if (body := data[start:]) and (HEADING_HEADER not in headers or data.endswith(END_OF_LINE, 0, start)):
            bulletin = Bulletin(heading, body, form if form in ("text", "binary") else form_of(body))
    return Payload(data, WIS2_HEADER in headers, bulletin)


def _time(header: str | None) -> float | None:
    try:
        seconds = float(header or "")
    except ValueError:
        return None
    return seconds if 0 < seconds < math.inf else None
