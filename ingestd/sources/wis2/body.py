"""A download while it arrives. Large data waits on disk, so that downloads cannot fill memory."""

import asyncio
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ingestd.sources.wis2.notification import FetchError

MAX_BYTES_IN_MEMORY = 1 << 18


class Body:
    """Gathers the pieces of one download. Its file has no name, so not even a crash leaves it behind."""

    def __init__(self, folder: Path | None) -> None:
        self.size = 0
        self._folder = folder
        self._unwritten = bytearray()
        self._file: IO[bytes] | None = None

    @property
    def is_on_disk(self) -> bool:
        return self._file is not None

    async def add(self, piece: bytes) -> None:
        self.size += len(piece)
        self._unwritten += piece
        if len(self._unwritten) > MAX_BYTES_IN_MEMORY:
            with self._disk_faults():
                self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
                await asyncio.to_thread(self._file.write, self._unwritten)
            self._unwritten = bytearray()

    async def read(self) -> bytes:
        if self._file is None:
            return bytes(self._unwritten)
        with self._disk_faults():
            return await asyncio.to_thread(self._read_back, self._file)

    def close(self) -> None:
        if self._file:
            with suppress(OSError):  # On a full disk, closing repeats the write that has failed.
                self._file.close()

    def _read_back(self, file: IO[bytes]) -> bytes:
        file.write(self._unwritten)
        file.seek(0)
        return file.read(self.size)

    @contextmanager
    def _disk_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FetchError(
                "filesystem", f"cannot keep the download in {self._folder}: {error.strerror}"
            ) from None
