"""What the kernel says about changes in a folder. Hints make the source prompt; scans make it complete."""

import threading
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path

from watchdog import events
from watchdog.observers.inotify import InotifyObserver

from ingestd.sources.directory.folder import Folder
from ingestd.sources.directory.removal import TAKEN

MOST_HINTS = 20_000


class Hint(Enum):
    CHANGED = auto()
    WRITING = auto()
    """Written to, and not closed since."""
    CLOSED = auto()
    RENAMED = auto()
    """Renamed into place, which is how a sender says that a file is complete."""


HINT_FOR: dict[type[events.FileSystemEvent], Hint] = {
    events.FileCreatedEvent: Hint.CHANGED,
    events.FileAttribEvent: Hint.CHANGED,
    events.FileModifiedEvent: Hint.WRITING,
    events.FileClosedEvent: Hint.CLOSED,
    events.FileMovedEvent: Hint.RENAMED,
}


class Hints(events.FileSystemEventHandler):
    """Gathers the latest hint for each file on watchdog's thread, and calls `wake` there for the first."""

    def __init__(self, folder: Folder, wake: Callable[[], object]) -> None:
        self._folder = folder
        self._prefix = f"{folder.root}/"
        self._wake = wake
        self._observer: InotifyObserver | None = None
        self._lock = threading.Lock()
        self._hints: dict[str, Hint] = {}
        self._lost = self._root_removed = self._closed = False
        self._switching = threading.Lock()

    @property
    def ended(self) -> bool:
        """The root has been removed, even if another has taken its place and its inode."""
        return self._root_removed

    def start(self) -> None:
        """Watch the root as it is now. Blocks; raises OSError if the kernel has no watches left."""
        with self._switching:
            self._stop()
            if self._closed:
                return
            self._root_removed = False
            self._observer = InotifyObserver(generate_full_events=True)
            self._observer.start()
            wanted = [*HINT_FOR, events.DirDeletedEvent, events.EventsLostEvent]
            # The final slash lets the root itself be a symbolic link.
            self._observer.schedule(self, self._prefix, recursive=True, event_filter=wanted)

    def close(self) -> None:
        """Blocks."""
        with self._switching:
            self._closed = True
            self._stop()

    def _stop(self) -> None:
        observer, self._observer = self._observer, None
        if observer is not None:
            observer.stop()
            observer.join()

    def take(self) -> tuple[dict[str, Hint], bool]:
        """The hints since the last call, and whether only a scan can tell the rest."""
        with self._lock:
            taken = self._hints, self._lost
            self._hints, self._lost = {}, False
        return taken

    def dispatch(self, event: events.FileSystemEvent) -> None:
        hint = HINT_FOR.get(type(event))
        name = str(event.dest_path if hint is Hint.RENAMED else event.src_path).removeprefix(self._prefix)
        if hint and (not name or name.endswith(TAKEN) or self._folder.ignores(name)):
            return
        if isinstance(event, events.DirDeletedEvent):
            if Path(str(event.src_path)) != self._folder.root:
                return
            self._root_removed = True
        if event.is_synthetic and hint:  # Its folder was moved, which says nothing of the file.
            hint = Hint.CHANGED
        with self._lock:
            first = not self._hints and not self._lost
            if hint is None or (len(self._hints) >= MOST_HINTS and name not in self._hints):
                self._lost = True
            elif hint is not Hint.CHANGED or name not in self._hints:
                self._hints[name] = hint
        if first:
            self._wake()
