"""Which names in a watched folder are read. A file's name is its path below the folder."""

import fnmatch
import re
from collections.abc import Iterable

TAKEN = ".ingestd-taken"
"""The end of the name that a file has just before it is deleted."""

HELD = ".held/"
"""The start of the name of a held file. It lies in the state folder, and not below the watched one."""

TEMPORARY = (
    *(".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".download", ".opdownload"),
    *(".uploading", ".inprogress", ".incomplete", ".lftp-pget-status", "._copying_", "~"),
)
"""How transfer programs, browsers and editors end the name of a file that is not finished, or is a copy."""


class NameFilter:
    """Passes over hidden and temporary names, those that match `ignore`, and those outside `include`."""

    def __init__(self, include: Iterable[str] = (), ignore: Iterable[str] = ()) -> None:
        include = tuple(include)
        self._include, self._ignore = _any_of(include), _any_of(ignore)
        # A glob such as *.part asks for these very files.
        asked_for = [glob.lower() for glob in include]
        self._temporary = tuple(end for end in TEMPORARY if not any(glob.endswith(end) for glob in asked_for))

    def hides(self, part: str) -> bool:
        """Whether a file or folder is passed over for its own name, wherever it lies."""
        return part.startswith(".") or part.lower().endswith(self._temporary)

    def selects(self, name: str) -> bool:
        """Whether `include` and `ignore` let a file through."""
        if name.endswith(TAKEN):
            return True  # It was selected under its former name.
        if self._ignore and self._ignore.match(name):
            return False
        return not self._include or bool(self._include.match(name))


def _any_of(globs: Iterable[str]) -> re.Pattern[str] | None:
    """One pattern for all the globs. A glob that matches a folder matches all that is in it."""
    spellings = {
        spelling + below
        for glob in globs
        for spelling in (glob.rstrip("/"), glob.rstrip("/").replace("**/", ""))
        for below in ("", "/*")
    }
    return re.compile("|".join(map(fnmatch.translate, sorted(spellings)))) if spellings else None
