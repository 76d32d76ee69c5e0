"""Gathers parcels until a file is full or old. They stay owed until it is on disk under its own name."""

import asyncio
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from ingestd.backoff import Backoff
from ingestd.destinations.base import PORTION, STOP_TIME, Outbox, Parcel, Send
from ingestd.destinations.directory.folder import Folder
from ingestd.destinations.directory.writer import Writer
from ingestd.destinations.settings import DirectoryDestinationSettings
from ingestd.gts.designators import default_priority

T = TypeVar("T")


@dataclass
class Batch:
    deadline: float
    parcels: list[Parcel] = field(default_factory=list)
    size: int = 0


class DirectoryDestination:
    def __init__(self, settings: DirectoryDestinationSettings, outbox: Outbox) -> None:
        self._settings = settings
        self._outbox = outbox
        self._open: dict[Send, Batch] = {}
        self._closed: list[Batch] = []

    async def run(self) -> None:
        folder = Folder(self._settings.path, await self._writer_id())
        await self._until_it_works(partial(asyncio.to_thread, folder.prepare))
        writer = Writer(self._settings, self._outbox, folder)
        writing = None
        try:
            while True:
                await self._gather()
                writing = asyncio.create_task(self._write_closed(writer))
                await asyncio.shield(writing)
        except asyncio.CancelledError:
            with suppress(TimeoutError):
                async with asyncio.timeout(STOP_TIME):
                    if writing:
                        await writing
                    self._closed += self._open.values()
                    await self._write_closed(writer)
            raise

    async def _writer_id(self) -> str:
        if not (kept := await self._outbox.note("writer")):
            kept = uuid.uuid4().hex[:8].encode()
            await self._outbox.keep("writer", kept)
        return kept.decode()

    async def _gather(self) -> None:
        """Returns once a batch is closed."""
        loop = asyncio.get_running_loop()
        while not self._closed:
            parcels = []
            with suppress(TimeoutError):
                async with asyncio.timeout_at(
                    min((each.deadline for each in self._open.values()), default=None)
                ):
                    parcels = await self._outbox.take(PORTION)
            now = loop.time()
            for parcel in parcels:
                self._add(parcel, now)
            for kind in [kind for kind, batch in self._open.items() if batch.deadline <= now]:
                self._close(kind)

    def _add(self, parcel: Parcel, now: float) -> None:
        settings, kind, size = self._settings, parcel.send, sum(map(len, parcel.payloads))
        if kind in self._open and self._open[kind].size + size > settings.max_size:
            self._close(kind)
        if kind not in self._open:
            alone = kind == "raw" and settings.format == "bulletin"
            self._open[kind] = Batch(now if alone else now + settings.max_age)
        batch = self._open[kind]
        batch.parcels.append(parcel)
        batch.size += size
        if parcel.heading and default_priority(parcel.heading.ttaaii) == 1:
            batch.deadline = now  # A warning does not wait for the file to fill.
        if batch.size >= settings.max_size or (
            kind == "raw" and len(batch.parcels) >= settings.max_bulletins
        ):
            self._close(kind)

    def _close(self, kind: Send) -> None:
        self._closed.append(self._open.pop(kind))

    async def _write_closed(self, writer: Writer) -> None:
        while self._closed:
            parcels = self._closed.pop(0).parcels
            refused = await self._until_it_works(partial(writer.write, parcels))
            for parcel, why in refused.items():
                self._outbox.reject(parcel, "undeliverable", why)
            self._outbox.done([parcel for parcel in parcels if parcel not in refused])

    async def _until_it_works(self, attempt: Callable[[], Awaitable[T]]) -> T:
        backoff = Backoff()
        while True:
            try:
                result = await attempt()
            except OSError as error:
                self._outbox.down("filesystem", f"cannot write in {self._settings.path}: {error.strerror}")
                await backoff.wait()
            else:
                self._outbox.up()
                return result
