"""A command's problems on stderr: a line for each, and one line for a flood."""

import sys

from ingestd.cli.progress import Progress

SHOWN_FOR_A_FILE = 10


class Problems:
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
        if self._count <= SHOWN_FOR_A_FILE:
            self._print(self._last)

    def summarise(self) -> None:
        """One file is done."""
        hidden = self._count - SHOWN_FOR_A_FILE - 1
        if hidden >= 0:
            self._print(f"{self._last} (and {hidden} more problems before it)" if hidden else self._last)
        self._count = 0

    def _print(self, line: str) -> None:
        self._progress.clear()
        print(printable(line), file=sys.stderr)


def printable(text: str) -> str:
    """Names come from strangers, and must neither break a line nor steer a terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
