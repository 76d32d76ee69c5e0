"""What the files are called and what they hold."""

import asyncio
import time
from collections.abc import Callable

from ingestd.destinations.base import Outbox, Parcel
from ingestd.destinations.counter import Counter
from ingestd.destinations.directory.folder import Folder
from ingestd.destinations.names import bulletin_file_name
from ingestd.destinations.settings import DirectoryDestinationSettings
from ingestd.gts.envelope import file_record, sequence_number

LAST_FILE_NUMBER = 99_999_999


class Writer:
    def __init__(self, settings: DirectoryDestinationSettings, outbox: Outbox, folder: Folder) -> None:
        self._settings = settings
        self._folder = folder
        self._files = Counter(outbox, "file")
        self._sequence = Counter(outbox, "sequence")

    async def write(self, parcels: list[Parcel]) -> dict[Parcel, str]:
        """Put parcels of one kind on disk, or raise OSError. Returns those that never can be, and why."""
        refused: dict[Parcel, str] = {}
        if parcels[0].send != "raw":
            await self._write_records(parcels)
        elif self._settings.format == "bulletin":
            refused = await asyncio.to_thread(self._write_each, parcels)
        else:
            refused = await self._write_together(parcels)
        await asyncio.to_thread(self._folder.sync)
        return refused

    async def _write_records(self, parcels: list[Parcel]) -> None:
        now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        lines = [part for parcel in parcels for payload in parcel.payloads for part in (payload, b"\n")]
        if lines:
            await self._add_numbered(lambda number: f"{parcels[0].send}-{now}-{number}.ndjson", lines)

    async def _write_together(self, parcels: list[Parcel]) -> dict[Parcel, str]:
        settings = self._settings
        records, refused = [], {}
        for parcel, count in zip(parcels, await self._sequence.take(len(parcels)), strict=True):
            sequence = sequence_number(count, settings.sequence_digits)
            try:
                records.append(
                    file_record(parcel.payloads[0], sequence, "01" if settings.format == "01" else "00")
                )
            except ValueError as error:
                refused[parcel] = str(error)
        if records:
            await self._add_numbered(lambda number: f"{settings.cccc}{number}.b", records)
        return refused

    def _write_each(self, parcels: list[Parcel]) -> dict[Parcel, str]:
        refused = {}
        for parcel in parcels:
            raw = parcel.payloads[0]
            name = bulletin_file_name(raw, parcel.heading, parcel.form, parcel.received)
            if not self._folder.add(name, [raw]) and not self._folder.holds(name, raw):
                refused[parcel] = f"{self._folder.path / name} exists, and holds something else"
        return refused

    async def _add_numbered(self, name_for: Callable[[str], str], parts: list[bytes]) -> None:
        while True:
            [count] = await self._files.take(1)
            name = name_for(f"{(count - 1) % LAST_FILE_NUMBER + 1:08}")
            if await asyncio.to_thread(self._folder.add, name, parts):
                return
