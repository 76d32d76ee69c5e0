"""Reads the files of a watched folder, one after the other, and small ones many to a commit."""

import asyncio
import os

from ingestd.faults import StartError
from ingestd.inputs import InputLimits
from ingestd.sources.base import Intake
from ingestd.sources.directory.agenda import Visit
from ingestd.sources.directory.folder import UNSEEN, Folder, printable
from ingestd.sources.directory.progress import PREFIX, Progress
from ingestd.sources.directory.reading import Piece
from ingestd.sources.directory.settings import DirectorySourceSettings
from ingestd.sources.directory.visitor import Outcome, Visitor, next_round
from ingestd.sources.directory.watcher import Watcher


class DirectorySource:
    def __init__(self, settings: DirectorySourceSettings, intake: Intake) -> None:
        self._settings = settings
        self._intake = intake
        self._stamps: dict[str, int] = {}
        """Each file that has been looked at, as it was then. Only these can have a note."""
        folder = Folder(settings.path, filter(None, [intake.state_dir, settings.move_to]))
        limits = intake.limits
        self._visitor = Visitor(
            folder, settings, InputLimits(limits.bulletin_size, limits.archive_size, limits.archive_nesting)
        )
        self._watcher = Watcher(folder, self._stamps, intake, settings.scan_interval)

    async def open(self) -> None:
        if complaint := await asyncio.to_thread(self._prepare):
            raise StartError(f"source {self._intake.name} {complaint}")
        self._intake.up()

    async def run(self) -> None:
        await self._recall()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._watcher.run())
            while True:
                await self._visit(await self._watcher.next_visits())

    async def close(self) -> None:
        await self._watcher.close()

    def _prepare(self) -> str | None:
        """Makes a folder, but not its parents: their absence points to a typing error or a missing disk."""
        path, move_to = self._settings.path, self._settings.move_to
        if path.resolve().is_relative_to(self._intake.state_dir.resolve()):
            return f"cannot watch {path}: it is in the state folder"
        for folder in filter(None, [path, move_to]):
            try:
                if not os.path.lexists(folder):
                    folder.mkdir(exist_ok=True)
                os.scandir(folder).close()
            except OSError as error:
                return f"cannot use the folder {folder}: {error.strerror}"
            if self._settings.after != "keep" and not os.access(folder, os.W_OK | os.X_OK):
                return f"cannot {self._settings.after} files: the folder {folder} is not writable"
        return None

    async def _recall(self) -> None:
        after = ""
        while page := await self._intake.notes(PREFIX, after=after):
            for key, note in page.items():
                progress = Progress.from_note(note)
                done = progress.finished and self._settings.after == "keep"
                self._stamps[key.removeprefix(PREFIX)] = progress.stamp if done else UNSEEN
                after = key

    async def _visit(self, visits: list[Visit]) -> None:
        known = [visit.name for visit in visits if visit.name in self._stamps]
        found = await asyncio.gather(*(self._intake.note(PREFIX + name) for name in known))
        notes = dict(zip(known, found, strict=True))
        work = self._visitor.read((visit, notes.get(visit.name)) for visit in visits)
        unfinished = len(visits)
        while unfinished:
            results = await asyncio.to_thread(next_round, work)
            await self._commit([each for each in results if isinstance(each, Piece)])
            outcomes = [each for each in results if isinstance(each, Outcome)]
            if any(outcome.removable for outcome in outcomes):
                outcomes = await asyncio.to_thread(self._visitor.remove, outcomes)
            await self._conclude(outcomes)
            unfinished -= len(outcomes)

    async def _commit(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            self._stamps.setdefault(piece.name, UNSEEN)
        await asyncio.gather(
            *(
                self._intake.submit(items, stream=name, notes={PREFIX + name: note}, last=last)
                for name, items, note, last in pieces
            )
        )

    async def _conclude(self, outcomes: list[Outcome]) -> None:
        gone = []
        for visit, wait, _, problem in outcomes:
            if visit.stamp is None:
                gone += [visit.name] if visit.name in self._stamps else []
                continue
            if problem:
                self._intake.problem("filesystem", printable(f"{self._settings.path / visit.name} {problem}"))
            self._stamps[visit.name] = visit.stamp
            if wait:
                self._watcher.agenda.put_off(visit, wait)
        await self._commit([Piece(name, [], None, last=True) for name in gone])
        for name in gone:
            del self._stamps[name]
