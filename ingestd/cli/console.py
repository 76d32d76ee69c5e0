"""What a command writes: messages on stdout, and problems and a progress bar on stderr."""

import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, BinaryIO

import click

from ingestd.gts.bulletin import END_OF_LINE, Bulletin
from ingestd.gts.envelope import sequence_number, wrap
from ingestd.gts.heading import Heading
from ingestd.util.text import printable

FIRST_DRAW_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_BAR_COLUMNS = 30
_ERASE_LINE = "\r\x1b[K"

MAX_PROBLEMS_PER_FILE = 10

BUFFER_BYTES = 1 << 18


class Progress:
    """A progress bar on stderr, which appears only if the work takes a while."""

    def __init__(self) -> None:
        self.enabled = sys.stderr.isatty() and not sys.stdout.isatty()
        """A command that prints little may turn it on whenever stderr is a terminal."""
        self._total = self._finished = 0
        self._due = time.monotonic() + FIRST_DRAW_SECONDS
        self._drawn = False

    def expect(self, names: Iterable[str]) -> None:
        for name in names if self.enabled else ():
            with suppress(OSError):  # Reported when the file is opened.
                self._total += Path(name).stat().st_size

    def show(self, file: IO[bytes]) -> None:
        if self._total and time.monotonic() >= self._due and file.seekable():
            self.show_share((self._finished + file.tell()) / self._total, f"of {self._total / 1e6:.1f} MB")

    def show_share(self, share: float, words: str) -> None:
        if not (self.enabled and time.monotonic() >= self._due):
            return
        share = min(1.0, share)
        bar = ("#" * round(share * _BAR_COLUMNS)).ljust(_BAR_COLUMNS, "-")
        print(f"{_ERASE_LINE}[{bar}] {share:4.0%} {words}", end="", file=sys.stderr, flush=True)
        self._due, self._drawn = time.monotonic() + _REDRAW_SECONDS, True

    def finish(self, file: IO[bytes]) -> None:
        if self._total and file.seekable():
            self._finished += file.tell()

    def clear(self) -> None:
        if self._drawn:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
            self._drawn = False


class Problems:
    """Prints warnings and failures on stderr, up to a limit for each file."""

    def __init__(self, progress: Progress) -> None:
        self.failed = False
        self._progress = progress
        self._count = 0
        self._last = ""

    def fail(self, place: str, text: str, offset: int | None = None) -> None:
        self.failed = True
        self.warn(place, text, offset)

    def warn(self, place: str, text: str, offset: int | None = None) -> None:
        self._count += 1
        self._last = f"{place}: {text}" if offset is None else f"{place}: at byte {offset}: {text}"
        if self._count <= MAX_PROBLEMS_PER_FILE:
            self._print(self._last)

    def summarise(self) -> None:
        """End a file: print its last problem, and how many were not shown."""
        hidden = self._count - MAX_PROBLEMS_PER_FILE - 1
        if hidden >= 0:
            self._print(f"{self._last} (and {hidden} more problems before it)" if hidden else self._last)
        self._count = 0

    def _print(self, line: str) -> None:
        self._progress.clear()
        print(printable(line), file=sys.stderr)


def buffered_stdout() -> BinaryIO:
    """Stdout with a large buffer, even under PYTHONUNBUFFERED.

    A system call costs more than making a record does.
    """
    size = 0 if sys.stdout.isatty() else BUFFER_BYTES
    return open(sys.stdout.fileno(), "wb", size, closefd=False)


class MessageOutput:
    """Writes BUFR and CREX messages to stdout, bare or as numbered bulletins."""

    def __init__(self) -> None:
        self._bulletins = 0

    def write(self, message: bytes, heading: Heading | None) -> None:
        """A message with a heading becomes a bulletin, from SOH to ETX."""
        is_bufr = message.startswith(b"BUFR")
        if is_bufr and sys.stdout.isatty():
            raise click.UsageError("BUFR is binary: send it to a file with > FILE, or into a pipe")
        if heading is None:
            sys.stdout.buffer.write(message if is_bufr else message + END_OF_LINE)
            return
        self._bulletins += 1
        raw = Bulletin(heading, message, "BUFR" if is_bufr else "CREX").raw()
        sys.stdout.buffer.write(wrap(raw, sequence_number(self._bulletins)))
