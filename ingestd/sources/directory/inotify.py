"""File events from the kernel. Events make the source prompt; scans find whatever they miss."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path

from watchdog import events
from watchdog.observers.inotify import InotifyObserver

from ingestd.sources.directory.names import HELD, TAKEN
from ingestd.sources.directory.tree import WatchedTree

MAX_EVENTS = 20_000


class FileEvent(Enum):
    """The last thing that is known to have happened to a file."""

    CHANGED = auto()
    WRITING = auto()
    """Written to, and not closed since."""
    CLOSED = auto()
    RENAMED = auto()
    """Closed and then renamed into place, which is how a sender says that a file is complete."""
    MOVED_IN = auto()
    """Renamed into place, but not seen to be closed before."""


EVENT_OF: dict[type[events.FileSystemEvent], FileEvent] = {
    events.FileCreatedEvent: FileEvent.CHANGED,
    events.FileAttribEvent: FileEvent.CHANGED,
    events.FileModifiedEvent: FileEvent.WRITING,
    events.FileClosedEvent: FileEvent.CLOSED,
    events.FileMovedEvent: FileEvent.RENAMED,
}
ONCE_CHANGED = {FileEvent.RENAMED: FileEvent.CLOSED, FileEvent.MOVED_IN: FileEvent.CHANGED}
"""What is left of a rename when it does not show that the file is complete."""


class InotifyEvents(events.FileSystemEventHandler):
    """Collects the latest event for each file, on watchdog's thread.

    It calls `wake` on that thread for the first event after each `take`.
    """

    def __init__(self, tree: WatchedTree, wake: Callable[[], object]) -> None:
        self._tree = tree
        self._prefix = f"{tree.root}/"
        self._held_prefix = tree.held and f"{tree.held}/"
        self._wake = wake
        self._observer: InotifyObserver | None = None
        self._lock = threading.Lock()
        self._events: dict[str, FileEvent] = {}
        self._last_seen: OrderedDict[str, FileEvent] = OrderedDict()
        """What a rename of each recent file would mean. Files with temporary names are here too."""
        self._lost = self._root_removed = self._closed = False
        self._switching = threading.Lock()

    @property
    def ended(self) -> bool:
        """Whether the root has been removed, even if another folder has taken its place and its inode."""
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
            wanted = [*EVENT_OF, events.DirDeletedEvent, events.EventsLostEvent]
            # The final slash lets the root itself be a symbolic link.
            self._observer.schedule(self, self._prefix, recursive=True, event_filter=wanted)
            if self._held_prefix:
                with suppress(FileNotFoundError):
                    self._observer.schedule(self, self._held_prefix, event_filter=[*EVENT_OF])

    def close(self) -> None:
        """Stop watching for good. Blocks."""
        with self._switching:
            self._closed = True
            self._stop()

    def _stop(self) -> None:
        observer, self._observer = self._observer, None
        if observer is not None:
            observer.stop()
            observer.join()

    def take(self) -> tuple[dict[str, FileEvent], bool]:
        """The events since the last call, and whether some were lost, so that a scan is needed."""
        with self._lock:
            taken = self._events, self._lost
            self._events, self._lost = {}, False
        return taken

    def dispatch(self, event: events.FileSystemEvent) -> None:
        file_event = EVENT_OF.get(type(event))
        name = self._name_of(str(event.src_path))
        if file_event is FileEvent.RENAMED:
            former, name = name, self._name_of(str(event.dest_path))
            file_event = self._last_seen.pop(former, FileEvent.MOVED_IN)
            if name.startswith(HELD):
                return  # We moved it there, and the reader knows more of it than this event does.
            self._remember(name, file_event)
            if event.is_synthetic:  # Its folder was moved, which does not say that the file is complete.
                file_event = ONCE_CHANGED.get(file_event, file_event)
        elif file_event:
            self._follow(name, file_event, isinstance(event, events.FileCreatedEvent))
        elif isinstance(event, events.EventsLostEvent):
            self._last_seen.clear()
        if file_event and (not name or name.endswith(TAKEN) or self._tree.ignores(name)):
            return
        if isinstance(event, events.DirDeletedEvent):
            if Path(str(event.src_path)) != self._tree.root:
                return
            self._root_removed = True
        with self._lock:
            first = not self._events and not self._lost
            if file_event is None or (len(self._events) >= MAX_EVENTS and name not in self._events):
                self._lost = True
            elif file_event is not FileEvent.CHANGED or name not in self._events:
                self._events[name] = file_event
        if first:
            self._wake()

    def _name_of(self, path: str) -> str:
        if self._held_prefix and path.startswith(self._held_prefix):
            return HELD + path.removeprefix(self._held_prefix)
        name = path.removeprefix(self._prefix)
        return (
            "" if name.startswith(HELD) else name
        )  # A sender's folder of that name is hidden like any other.

    def _follow(self, name: str, file_event: FileEvent, created: bool) -> None:
        if created:
            self._last_seen.pop(name, None)
        elif file_event is FileEvent.CLOSED:
            self._remember(name, FileEvent.RENAMED)
        elif file_event is FileEvent.WRITING:
            # Setting the time of a closed file raises the same event as a write.
            was_closed = self._last_seen.get(name, FileEvent.WRITING) is not FileEvent.WRITING
            self._remember(name, FileEvent.MOVED_IN if was_closed else FileEvent.WRITING)

    def _remember(self, name: str, meaning: FileEvent) -> None:
        self._last_seen[name] = meaning
        self._last_seen.move_to_end(name)
        if len(self._last_seen) > MAX_EVENTS:
            self._last_seen.popitem(last=False)
