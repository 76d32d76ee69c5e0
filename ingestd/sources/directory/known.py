"""The files that a source keeps in mind, so that one which is renamed or comes back is not read again."""

import time
from collections import OrderedDict
from itertools import islice, takewhile

from ingestd.gts.heading import heading_from_file_name

GONE_SECONDS = 3 * 86400.0
"""How long the checkpoint of a file that has gone is kept. A disk may be missing over a weekend."""


class KnownFiles:
    """The name of each inode that was read, and the names that have gone, oldest first."""

    def __init__(self) -> None:
        self._names: dict[int, str] = {}
        self._inodes: dict[str, int] = {}
        self._gone: OrderedDict[str, float] = OrderedDict()

    def note_present(self, name: str, inode: int) -> None:
        self.forget(name)
        self._names[inode], self._inodes[name] = name, inode

    def note_gone(self, name: str, since: float) -> None:
        self._gone[name] = since

    def forget(self, name: str) -> None:
        self._gone.pop(name, None)
        inode = self._inodes.pop(name, 0)
        if self._names.get(inode) == name:
            del self._names[inode]

    def is_gone(self, name: str) -> bool:
        return name in self._gone

    def former_name(self, name: str, inode: int) -> str | None:
        """The other name under which this inode was read, unless the names give different headings."""
        former = self._names.get(inode, name)
        same = former != name and heading_from_file_name(former) == heading_from_file_name(name)
        return former if same else None

    def long_gone(self, most: int) -> list[str]:
        return list(takewhile(lambda name: is_long_ago(self._gone[name]), islice(self._gone, most)))


def is_long_ago(gone: float) -> bool:
    return time.time() - gone >= GONE_SECONDS
