"""Reads the files of a watched folder, one after the other, and small ones many to a commit."""

import asyncio
import os
import time
from contextlib import suppress

from ingestd.inputs import InputLimits
from ingestd.model import Provenance, StartError
from ingestd.sources.base import Intake
from ingestd.sources.directory.checkpoint import PREFIX, FileCheckpoint
from ingestd.sources.directory.inotify import FileEvent
from ingestd.sources.directory.known import KnownFiles, is_long_ago
from ingestd.sources.directory.names import NameFilter
from ingestd.sources.directory.reader import (
    CheckResult,
    DirectoryReader,
    FilePiece,
    StoredCheckpoints,
    next_round,
)
from ingestd.sources.directory.tree import UNSEEN, WatchedTree, escaped_name
from ingestd.sources.directory.watcher import MAX_CHECKS_PER_BATCH, FileCheck, Watcher
from ingestd.sources.settings import DirectorySourceSettings
from ingestd.util.settings import LimitSettings


class DirectorySource:
    """The source that watches a folder and submits the bulletins in its files."""

    def __init__(self, settings: DirectorySourceSettings, intake: Intake) -> None:
        self._settings = settings
        self._intake = intake
        self._stamps: dict[str, int] = {}
        """The stamp of each file at its last check. Only these and the gone ones have a checkpoint."""
        self._known = KnownFiles()
        self._keeps = settings.after == "keep"
        names = NameFilter(settings.include, settings.ignore)
        held = None if self._keeps else intake.state_dir.absolute() / "held" / f"source-{intake.name}"
        self._tree = tree = WatchedTree(
            settings.path, names, filter(None, [intake.state_dir, settings.move_to]), held
        )
        self._reader = DirectoryReader(tree, settings, InputLimits.of(intake.limits))
        self._watcher = Watcher(tree, self._stamps, intake, settings.scan_interval)

    def describe(self) -> dict[str, str]:
        return {"watching": str(self._settings.path)}

    def reconfigure(self, settings: DirectorySourceSettings, limits: LimitSettings) -> None:
        self._reader.limits = InputLimits.of(limits)

    async def open(self) -> None:
        if complaint := await asyncio.to_thread(self._prepare):
            raise StartError(f"source {self._intake.name} {complaint}")
        self._intake.events.up()

    async def run(self) -> None:
        await self._load_stamps()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._watcher.run())
            tasks.create_task(self._expire_gone())
            while True:
                await self._check_files(await self._watcher.next_checks())

    async def close(self) -> None:
        await self._watcher.close()

    def _prepare(self) -> str | None:
        """Make and check the folders. Returns what is wrong, if anything.

        Parents are not made: a missing parent points to a typing error or a missing disk.
        """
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
        if self._tree.held:
            with suppress(OSError):  # Without it, files wait where they are.
                self._tree.held.parent.mkdir(0o700, exist_ok=True)
                self._tree.held.mkdir(exist_ok=True)
        return None

    async def _load_stamps(self) -> None:
        after, gone = "", []
        while page := await self._intake.checkpoints(PREFIX, after=after):
            for after, stored_checkpoint in page.items():
                name, checkpoint = after.removeprefix(PREFIX), FileCheckpoint.from_bytes(stored_checkpoint)
                if self._keeps:
                    self._known.note_present(name, checkpoint.inode)
                if checkpoint.gone and self._keeps:
                    gone.append((checkpoint.gone, name))
                else:
                    self._stamps[name] = checkpoint.stamp if checkpoint.finished and self._keeps else UNSEEN
        for since, name in sorted(gone):
            self._known.note_gone(name, since)

    async def _expire_gone(self) -> None:
        while self._keeps:
            await asyncio.sleep(self._settings.scan_interval)
            self._watcher.pending.add(map(FileCheck, self._known.long_gone(4 * MAX_CHECKS_PER_BATCH)))

    async def _stored_checkpoint(self, name: str) -> bytes | None:
        if not (name in self._stamps or self._known.is_gone(name)):
            return None
        return await self._intake.checkpoint(PREFIX + name)

    async def _check_files(self, checks: list[FileCheck]) -> None:
        names = [check.name for check in checks]
        inodes = await asyncio.to_thread(self._tree.inodes_of, names) if self._keeps else {}
        stored = []
        for name in names:
            former = self._known.former_name(name, inodes[name]) if name in inodes else None
            own = await self._stored_checkpoint(name)
            stored.append(StoredCheckpoints(own, await self._stored_checkpoint(former) if former else None))
        work = self._reader.read(zip(checks, stored, strict=True))
        unfinished = len(checks)
        while unfinished:
            results = await asyncio.to_thread(next_round, work)
            await self._commit([each for each in results if isinstance(each, FilePiece)])
            outcomes = [each for each in results if isinstance(each, CheckResult)]
            if any(outcome.removable for outcome in outcomes):
                outcomes = await asyncio.to_thread(self._reader.remove, outcomes)
            await self._apply_outcomes(outcomes)
            unfinished -= len(outcomes)
        work.close()

    async def _commit(self, pieces: list[FilePiece]) -> None:
        for piece in pieces:
            self._stamps.setdefault(piece.name, UNSEEN)
        await asyncio.gather(
            *(
                self._intake.submit(
                    piece.items,
                    stream=piece.name,
                    checkpoints={PREFIX + piece.name: piece.stored_checkpoint},
                    last=piece.last,
                    provenance=Provenance(piece.place),
                )
                for piece in pieces
            )
        )

    async def _apply_outcomes(self, outcomes: list[CheckResult]) -> None:
        gone = []
        for check, wait, _, problem, inode, held_as in outcomes:
            if held_as:
                self._watcher.pending.add([FileCheck(held_as, FileEvent.MOVED_IN)])
            if check.stamp is None:
                gone += [check.name] if check.name in self._stamps or self._known.is_gone(check.name) else []
                continue
            if problem:
                self._intake.events.problem(
                    "filesystem", escaped_name(f"{self._tree.path_of(check.name)} {problem}")
                )
            self._stamps[check.name] = check.stamp
            if self._keeps:
                self._known.note_present(check.name, inode)
            if wait:
                self._watcher.pending.postpone(check, wait)
        await self._commit([await self._note_gone(name) for name in gone])
        for name in gone:
            self._stamps.pop(name, None)

    async def _note_gone(self, name: str) -> FilePiece:
        """The piece that marks a kept file's checkpoint as gone, or deletes the checkpoint."""
        stored = await self._stored_checkpoint(name) if self._keeps else None
        checkpoint = FileCheckpoint.from_bytes(stored) if stored else FileCheckpoint()
        checkpoint.gone = checkpoint.gone or time.time()
        if not stored or is_long_ago(checkpoint.gone):
            self._known.forget(name)
            return FilePiece(name, [], None, last=True)
        self._known.note_gone(name, checkpoint.gone)
        return FilePiece(name, [], checkpoint.as_bytes())
