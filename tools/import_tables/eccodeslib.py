"""Tables B and D from the package eccodeslib, which holds the files of ecCodes inside a shared library."""

import ctypes
import re
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path

from codec._descriptors import parse
from codec._tables.placing import scope_of
from codec._tables.readers.eccodes import read_elements, read_sequences
from codec._tables.readers.table_file import TableFile, decode_text
from codec._tables.table import Scope, Table

ROOT = Path("/MEMFS/definitions")
# Master table 3 is left out: there, ecCodes only repeats table 0 for senders who state the wrong one.
_TABLE_FOLDER = re.compile(rb"(/MEMFS/definitions/bufr/tables/0/[\w/-]+)/element\.table\0")


class Definitions:
    """The definition files that are compiled into the eccodeslib package."""

    def __init__(self) -> None:
        self._path = next(Path(str(files("eccodeslib"))).glob("lib*/libeccodes_memfs.so"))
        self._open = ctypes.CDLL(str(self._path)).codes_memfs_open
        self._open.restype = ctypes.c_void_p
        self._libc = ctypes.CDLL(None)

    def tables(self, wanted: Callable[[Scope], bool] = lambda _: True) -> Iterator[Table]:
        for name in sorted(set(_TABLE_FOLDER.findall(self._path.read_bytes()))):
            folder = Path(name.decode())
            if (scope := scope_of(folder)) and wanted(scope):
                elements = read_elements(self.file(folder / "element.table"))
                sequences = read_sequences(self.file(folder / "sequence.def"))
                yield Table(
                    scope,
                    {element.descriptor: element for _, element in elements},
                    {parse(sequence): members for _, sequence, members in sequences},
                    {},
                    {},
                )

    def file(self, path: Path) -> TableFile:
        """Empty if there is no such file."""
        data = b""
        if stream := ctypes.c_void_p(self._open(bytes(path))):
            block = ctypes.create_string_buffer(1 << 16)
            while count := self._libc.fread(block, 1, len(block), stream):
                data += block.raw[:count]
            self._libc.fclose(stream)
        return TableFile(path, decode_text(data))
