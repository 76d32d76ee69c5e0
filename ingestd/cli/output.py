"""Messages and bulletins on stdout."""

import sys
from typing import BinaryIO

import click

from ingestd.gts.bulletin import END_OF_LINE, Bulletin
from ingestd.gts.envelope import sequence_number, wrap
from ingestd.gts.heading import Heading

BUFFER_SIZE = 1 << 18


def buffered_stdout() -> BinaryIO:
    """With a large buffer, even under PYTHONUNBUFFERED: a system call costs more than a record does."""
    size = 0 if sys.stdout.isatty() else BUFFER_SIZE
    return open(sys.stdout.fileno(), "wb", size, closefd=False)


class MessageOutput:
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
