"""The text of a table file, however it was saved, and errors that say where in it they are."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from codec._errors import TableError


class TableFile(NamedTuple):
    """The path and the decoded text of one table file."""

    path: Path
    text: str
    """The text, with LF for every line end."""

    @classmethod
    def read(cls, path: Path) -> "TableFile":
        try:
            text = decode_text(path.read_bytes())
        except OSError as error:
            raise TableError(f"{path}: {error.strerror}") from None
        return cls(path, text.replace("\r\n", "\n").replace("\r", "\n"))

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines, numbered from 1, without blank lines and comments."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if line.strip() and not line.lstrip().startswith("#"):
                yield number, line.strip()

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise self.error(line, str(error)) from None

    def error(self, line: int, reason: str) -> TableError:
        return TableError(f"{self.path}, line {line}: {reason}")


def decode_text(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if 0 in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
