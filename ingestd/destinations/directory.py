"""Writes deliveries into files. They stay owed until their file is on disk under its final name."""

import asyncio
import ctypes
import os
import time
import uuid
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from ingestd.destinations.base import MAX_TAKE, STOP_SECONDS, Outbox
from ingestd.destinations.numbering import StoredCounter
from ingestd.destinations.settings import DirectoryDestinationSettings
from ingestd.gts.bulletin import bulletin_file_name
from ingestd.gts.designators import default_priority
from ingestd.gts.envelope import file_record, sequence_number
from ingestd.model import Delivery, Send
from ingestd.util.backoff import Backoff

T = TypeVar("T")

LAST_FILE_NUMBER = 99_999_999

AT_FDCWD = -100
RENAME_NOREPLACE = 1


class OutputFolder:
    """A folder in which each file appears whole, and never replaces another. Its methods block."""

    def __init__(self, path: Path, writer_id: str) -> None:
        """`writer_id` lasts across restarts, and tells our temporary files from those of other daemons."""
        self.path = path
        self._temporary_glob = f".ingestd-{writer_id}-*.tmp"
        self._temporary = path / self._temporary_glob.replace("*", uuid.uuid4().hex[:8])

    def prepare(self) -> None:
        """Clear what a crash has left, make the folder if need be, and prove that it takes files."""
        for leftover in self.path.glob(self._temporary_glob):
            leftover.unlink(missing_ok=True)
        self._write_temporary([])
        self._temporary.unlink()

    def add(self, name: str, parts: Iterable[bytes]) -> bool:
        """Write a new file. Returns False, and changes nothing, if the name is taken.

        The name is safely on disk only after `sync`.
        """
        if os.path.lexists(self.path / name):
            return False
        try:
            self._write_temporary(parts)
            return _rename_unless_taken(self._temporary, self.path / name)
        finally:
            self._temporary.unlink(missing_ok=True)

    def holds(self, name: str, content: bytes) -> bool:
        path = self.path / name
        return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content

    def sync(self) -> None:
        _sync_folder(self.path)

    def _write_temporary(self, parts: Iterable[bytes]) -> None:
        _make_folder(self.path)
        with self._temporary.open("wb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())


class FileWriter:
    """Turns a batch of deliveries into files of the configured format."""

    def __init__(self, settings: DirectoryDestinationSettings, outbox: Outbox, folder: OutputFolder) -> None:
        self._settings = settings
        self._folder = folder
        self._events = outbox.events
        self._files = StoredCounter(outbox, "file")
        self._sequence = StoredCounter(outbox, "sequence")

    async def write(self, deliveries: list[Delivery]) -> dict[Delivery, str]:
        """Put deliveries of one kind on disk, or raise OSError. Returns those that never can be, and why."""
        refused: dict[Delivery, str] = {}
        if deliveries[0].send != "raw":
            await self._write_records(deliveries)
        elif self._settings.format == "bulletin":
            refused = await asyncio.to_thread(self._write_each, deliveries)
        else:
            refused = await self._write_together(deliveries)
        await asyncio.to_thread(self._folder.sync)
        return refused

    async def _write_records(self, deliveries: list[Delivery]) -> None:
        now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        lines = [
            part for delivery in deliveries for payload in delivery.payloads for part in (payload, b"\n")
        ]
        if lines:
            await self._add_numbered(lambda number: f"{deliveries[0].send}-{now}-{number}.ndjson", lines)

    async def _write_together(self, deliveries: list[Delivery]) -> dict[Delivery, str]:
        settings = self._settings
        self._events.sending_to_a_switch(deliveries)
        records, refused = [], {}
        for delivery, count in zip(deliveries, await self._sequence.take(len(deliveries)), strict=True):
            sequence = sequence_number(count, settings.sequence_digits)
            try:
                records.append(
                    file_record(delivery.payloads[0], sequence, "01" if settings.format == "01" else "00")
                )
            except ValueError as error:
                refused[delivery] = str(error)
        if records:
            await self._add_numbered(lambda number: f"{settings.cccc}{number}.b", records)
        return refused

    def _write_each(self, deliveries: list[Delivery]) -> dict[Delivery, str]:
        refused = {}
        for delivery in deliveries:
            raw = delivery.payloads[0]
            name = bulletin_file_name(raw, delivery.heading, delivery.form, delivery.received)
            if not self._folder.add(name, [raw]) and not self._folder.holds(name, raw):
                refused[delivery] = f"{self._folder.path / name} exists, and holds something else"
        return refused

    async def _add_numbered(self, name_for: Callable[[str], str], parts: list[bytes]) -> None:
        while True:
            [count] = await self._files.take(1)
            name = name_for(f"{(count - 1) % LAST_FILE_NUMBER + 1:08}")
            if await asyncio.to_thread(self._folder.add, name, parts):
                return


@dataclass
class FileBatch:
    """Deliveries of one kind that are collected to be written together, by `deadline` at the latest."""

    deadline: float
    deliveries: list[Delivery] = field(default_factory=list)
    size: int = 0


class DirectoryDestination:
    """The destination that collects deliveries into batches and writes them as files."""

    def __init__(self, settings: DirectoryDestinationSettings, outbox: Outbox) -> None:
        self._settings = settings
        self._outbox = outbox
        self._open: dict[Send, FileBatch] = {}
        self._closed: list[FileBatch] = []

    async def run(self) -> None:
        folder = OutputFolder(self._settings.path, await self._writer_id())
        await self._retry_until_done(partial(asyncio.to_thread, folder.prepare))
        writer = FileWriter(self._settings, self._outbox, folder)
        writing = None
        try:
            while True:
                await self._gather()
                writing = asyncio.create_task(self._write_closed(writer))
                await asyncio.shield(writing)
        except asyncio.CancelledError:
            with suppress(TimeoutError):
                async with asyncio.timeout(STOP_SECONDS):
                    if writing:
                        await writing
                    self._closed += self._open.values()
                    await self._write_closed(writer)
            raise

    async def _writer_id(self) -> str:
        if not (kept := await self._outbox.checkpoint("writer")):
            kept = uuid.uuid4().hex[:8].encode()
            await self._outbox.save_checkpoint("writer", kept)
        return kept.decode()

    async def _gather(self) -> None:
        """Take deliveries from the outbox until a batch is full or due."""
        loop = asyncio.get_running_loop()
        while not self._closed:
            deliveries = []
            with suppress(TimeoutError):
                async with asyncio.timeout_at(
                    min((each.deadline for each in self._open.values()), default=None)
                ):
                    deliveries = await self._outbox.take(MAX_TAKE)
            now = loop.time()
            for delivery in deliveries:
                self._add(delivery, now)
            for kind in [kind for kind, batch in self._open.items() if batch.deadline <= now]:
                self._close(kind)

    def _add(self, delivery: Delivery, now: float) -> None:
        settings, kind, size = self._settings, delivery.send, delivery.size
        if kind in self._open and self._open[kind].size + size > settings.max_size:
            self._close(kind)
        if kind not in self._open:
            alone = kind == "raw" and settings.format == "bulletin"
            self._open[kind] = FileBatch(now if alone else now + settings.max_age)
        batch = self._open[kind]
        batch.deliveries.append(delivery)
        batch.size += size
        if (heading := delivery.heading) and default_priority(heading.ttaaii) == 1:
            batch.deadline = now  # A warning does not wait for the file to fill.
        if batch.size >= settings.max_size or (
            kind == "raw" and len(batch.deliveries) >= settings.max_bulletins
        ):
            self._close(kind)

    def _close(self, kind: Send) -> None:
        self._closed.append(self._open.pop(kind))

    async def _write_closed(self, writer: FileWriter) -> None:
        while self._closed:
            deliveries = self._closed.pop(0).deliveries
            refused = await self._retry_until_done(partial(writer.write, deliveries))
            for delivery, why in refused.items():
                self._outbox.quarantine(delivery, "undeliverable", why)
            self._outbox.ack([delivery for delivery in deliveries if delivery not in refused])

    async def _retry_until_done(self, attempt: Callable[[], Awaitable[T]]) -> T:
        backoff = Backoff()
        while True:
            try:
                result = await attempt()
            except OSError as error:
                self._outbox.events.down(
                    "filesystem", f"cannot write in {self._settings.path}: {error.strerror}"
                )
                await backoff.wait()
            else:
                self._outbox.events.up()
                return result


def _rename_unless_taken(source: Path, target: Path) -> bool:
    """Rename without replacing. Returns False if `target` exists.

    This is atomic where the file system allows, since another writer may want the same name.
    """
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    if rename and rename(AT_FDCWD, bytes(source), AT_FDCWD, bytes(target), RENAME_NOREPLACE) == 0:
        return True
    if os.path.lexists(target):
        return False
    source.rename(target)
    return True


def _make_folder(folder: Path) -> None:
    if not folder.exists():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
