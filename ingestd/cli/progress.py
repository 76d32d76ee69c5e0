"""A progress bar on stderr, for long work on a terminal whose output goes elsewhere."""

import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

FIRST_AFTER_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_WIDTH = 30
_ERASE_LINE = "\r\x1b[K"


class Progress:
    def __init__(self) -> None:
        self.enabled = sys.stderr.isatty() and not sys.stdout.isatty()
        """A command that prints little may turn it on whenever stderr is a terminal."""
        self._total = self._finished = 0
        self._due = time.monotonic() + FIRST_AFTER_SECONDS
        self._drawn = False

    def expect(self, names: Iterable[str]) -> None:
        for name in names if self.enabled else ():
            with suppress(OSError):  # Reported when the file is opened.
                self._total += Path(name).stat().st_size

    def show(self, file: IO[bytes]) -> None:
        if not (self._total and time.monotonic() >= self._due and file.seekable()):
            return
        share = min(1.0, (self._finished + file.tell()) / self._total)
        bar = ("#" * round(share * _WIDTH)).ljust(_WIDTH, "-")
        print(
            f"{_ERASE_LINE}[{bar}] {share:4.0%} of {self._total / 1e6:.1f} MB",
            end="",
            file=sys.stderr,
            flush=True,
        )
        self._due, self._drawn = time.monotonic() + _REDRAW_SECONDS, True

    def finish(self, file: IO[bytes]) -> None:
        if self._total and file.seekable():
            self._finished += file.tell()

    def clear(self) -> None:
        if self._drawn:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
            self._drawn = False
