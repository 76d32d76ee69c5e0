"""Where log lines go, what they look like, and how a storm of one line is summarised."""

import atexit
import contextlib
import json
import logging
import os
import sys
import threading
import time
from collections import Counter
from typing import TextIO

import structlog
from structlog.typing import EventDict, FilteringBoundLogger, WrappedLogger

from ingestd.util.text import printable

ALLOWED = {"info": 100, "warning": 10, "error": 10}
"""Lines of one kind in a window, by level. Other levels are never held back."""
TELLING_FIELDS = ("source", "destination", "fault", "reason", "logger")
MAX_KINDS = 500

JOURNAL_PRIORITY = {"debug": 7, "info": 6, "warning": 4, "error": 3, "critical": 2}
MAX_TEXT_LENGTH = 2000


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
            if kind not in self._seen and len(self._seen) >= MAX_KINDS:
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


log: FilteringBoundLogger = structlog.get_logger()
"""For what has no metric. Keep the event's text constant and put what varies in fields."""


def configure_logging(level: str = "info", stream: TextIO | None = None) -> None:
    """Log to stderr: readable on a terminal, else JSON, with a priority prefix for the journal.

    The standard library's loggers and warnings take the same way, from warnings up.
    """
    stream = stream or sys.stderr
    storms = StormFilter()
    atexit.register(storms.flush)
    readable = stream.isatty()
    console = structlog.dev.ConsoleRenderer(
        colors=not os.environ.get("NO_COLOR"),
        sort_keys=False,
        exception_formatter=structlog.dev.plain_traceback,
    )
    structlog.configure(
        processors=[
            structlog.processors.format_exc_info,
            storms,
            _shorten,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%H:%M:%SZ" if readable else "iso"),
            *([_escape, console] if readable else [_as_json]),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()]),
        logger_factory=lambda *_: _Writer(stream),
    )
    logging.basicConfig(handlers=[_Forwarder()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)


def _shorten(_logger: WrappedLogger, _level: str, event: EventDict) -> EventDict:
    return {
        name: value[:MAX_TEXT_LENGTH] + "..."
        if isinstance(value, str) and len(value) > MAX_TEXT_LENGTH and name != "exception"
        else value
        for name, value in event.items()
        if value is not None
    }


def _escape(_logger: WrappedLogger, _level: str, event: EventDict) -> EventDict:
    return {
        name: "\n".join(map(printable, value.split("\n"))) if name == "exception" else printable(str(value))
        for name, value in event.items()
    }


def _as_json(_logger: WrappedLogger, _level: str, event: EventDict) -> str:
    first = {name: event[name] for name in ("timestamp", "level", "event")}
    # ASCII output escapes control characters, and the lone surrogates of undecodable file names.
    return json.dumps(first | dict(event), default=str)


def _is_journal(stream: TextIO) -> bool:
    """The variable alone is not enough: a process inherits it even when its stderr goes elsewhere."""
    try:
        status = os.fstat(stream.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"


class _Writer:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._to_journal = _is_journal(stream)

    def __getattr__(self, level: str) -> object:
        prefix = f"<{JOURNAL_PRIORITY.get(level, 3)}>" if self._to_journal else ""
        return lambda line: self._write(f"{prefix}{line}\n")

    def _write(self, line: str) -> None:
        # A full disk or a closed pipe under the log must not stop the data, and leaves nowhere to say so.
        with contextlib.suppress(OSError, ValueError):
            self._stream.write(line)
            self._stream.flush()


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = min(max(record.levelno // 10 * 10, logging.DEBUG), logging.CRITICAL)
        try:
            text = record.getMessage()
        except (TypeError, ValueError):
            text = str(record.msg)
        log.log(level, text, logger=record.name, exc_info=record.exc_info, _template=record.msg)
