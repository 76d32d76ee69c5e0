"""The text of a table file, however it was saved, and errors that say where in it they are."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType

from codec._errors import TableError
from codec._tables.entries import AmbiguousNumberError


class TableFile:
    """The path and the decoded text of one table file.

    A fault in it is a `TableError`, unless the file is `forgiving`: the files that other programs ship have a
    few broken entries, which nobody should have to mend. Those are passed over, and listed in `slips`.
    """

    def __init__(self, path: Path, text: str, *, forgiving: bool = False) -> None:
        self.path = path
        self.text = text
        """The text, with LF for every line end."""
        self.forgiving = forgiving
        self.slips: list[tuple[int, str]] = []
        self._line = 0

    @classmethod
    def read(cls, path: Path, *, forgiving: bool = False) -> "TableFile":
        try:
            text = decode_text(path.read_bytes())
        except OSError as error:
            raise TableError(f"{path}: {error.strerror}") from None
        text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
        return cls(path, text.rstrip("\x1a"), forgiving=forgiving)  # DOS ends a file with this character.

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines, numbered from 1, without trailing blanks, blank lines and comments."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if (start := line.lstrip()) and start[0] not in "#*":
                yield number, line.rstrip()

    def at(self, line: int) -> "TableFile":
        """A context in which a `ValueError` is a fault of this line."""
        self._line = line
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, sort: object, error: BaseException | None, traceback: TracebackType | None) -> bool:
        if not isinstance(error, ValueError) or isinstance(error, TableError):
            return False
        if isinstance(error, AmbiguousNumberError):
            raise self.error(self._line, str(error)) from None
        self.fault(self._line, str(error))
        return True

    def fault(self, line: int, reason: str) -> None:
        if not self.forgiving:
            raise self.error(line, reason) from None
        self.slips.append((line, reason))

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
