"""Summarises a storm of one log message instead of repeating it."""

import threading
import time
from collections import Counter

import structlog
from structlog.typing import EventDict, WrappedLogger

ALLOWED = {"info": 100, "warning": 10, "error": 10}
"""Lines of one kind in a window, by level. Other levels are never held back."""
TELLING_FIELDS = ("source", "destination", "fault", "reason", "logger")
MOST_KINDS = 500

Kind = tuple[str, ...]


class StormFilter:
    """A structlog processor. What it holds back is logged once at the window's end, with `repeated`."""

    def __init__(self, window: float = 60.0) -> None:
        self._window = window
        self._lock = threading.Lock()
        self._window_end = 0.0
        self._seen: Counter[Kind] = Counter()
        self._held: dict[Kind, EventDict] = {}

    def __call__(self, _logger: WrappedLogger, level: str, event: EventDict) -> EventDict:
        template = event.pop("_template", event["event"])
        if level not in ALLOWED or "repeated" in event:
            return event
        kind = (level, str(template), *(str(event.get(name)) for name in TELLING_FIELDS))
        with self._lock:
            now = time.monotonic()
            if now >= self._window_end:
                self._window_end = now + self._window
                self._seen.clear()
            if kind not in self._seen and len(self._seen) >= MOST_KINDS:
                kind = (level,)
            self._seen[kind] += 1
            if self._seen[kind] <= ALLOWED[level]:
                return event
            self._hold(kind, event, self._window_end - now)
        raise structlog.DropEvent

    def _hold(self, kind: Kind, event: EventDict, seconds: float) -> None:
        if not self._held:
            timer = threading.Timer(seconds, self.flush)
            timer.daemon = True
            timer.start()
        event["repeated"] = self._held.get(kind, {}).get("repeated", 0) + 1
        self._held[kind] = event

    def flush(self) -> None:
        with self._lock:
            held, self._held = self._held, {}
        for (level, *_), last in held.items():
            getattr(structlog.get_logger(), level)(**last)
