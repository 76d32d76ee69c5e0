"""An operator's tables: finds them under a folder, and settles which messages each is for."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePath

from codec._descriptors import spell_bufr
from codec._errors import TableError
from codec._tables.bundled import newest_master
from codec._tables.entries import descriptor_of
from codec._tables.names import with_released_names
from codec._tables.readers import eccodes, wmo
from codec._tables.readers.table_file import TableFile
from codec._tables.selection import UNNUMBERED_RELEASE
from codec._tables.table import Element, Members, Scope, Table, is_local

_MASTER = r"(?:/(?P<master>[0-9]{1,3}))?"
_LAYOUTS = (
    re.compile(_MASTER + r"/wmo/(?P<version>[0-9]{1,3})$"),
    re.compile(
        _MASTER + r"/local/(?:(?P<version>[0-9]{1,3})-)?(?P<local_version>[0-9]{1,3})"
        r"/(?P<centre>[0-9]{1,5})/(?P<subcentre>[0-9]{1,5})$"
    ),
)
_LOCAL_BUT_NOT_LAID_OUT = re.compile(r"/local(/[0-9-]+)+$")

CODE_TABLE_FILE = re.compile(r"([0-9]{1,6})\.table")

# Whoever corrects an entry writes a few lines; a release repeats whole classes.
REPEATS_IN_A_RELEASE = 20
_RELEASE_NUMBER = re.compile(
    r"(?:BUFRCREX|BUFR|CREX)_([0-9]{1,3})_[0-9]+_[0-9]+(?:_.*)?|BUFR4-v?([0-9]{1,3})"
)


def read_given(root: Path) -> list[Table]:
    """All the tables in `root` and below it. Raises `TableError` if there are none."""
    tables = []
    for folder, scope, files in _walk(root, None, ()):
        table = read_folder(files)
        if not table.size:
            continue
        if is_misplaced(folder.absolute()):
            raise TableError(f"{folder}: local tables belong in local/VERSION/CENTRE/SUBCENTRE")
        tables += [table._replace(scope=scope)] if scope else _place(table, [*files, *_lineage(folder)])
    if not tables:
        raise TableError(
            f"{root}: there are no tables here: neither WMO's CSV files nor element.table or sequence.def"
        )
    return [with_released_names(table) for table in tables]


def _walk(
    folder: Path, scope: Scope | None, above: tuple[Path, ...]
) -> Iterator[tuple[Path, Scope | None, list[Path]]]:
    """Each folder with its scope and files. Links are followed: ecCodes shares tables through them."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
        folders = [path for path in paths if path.is_dir()]
    except OSError as error:
        raise TableError(f"{folder}: {error.strerror}") from None
    real = folder.resolve()
    if real in above:
        return
    scope = scope_of(folder.absolute()) or scope or scope_of(real)
    yield folder, scope, [path for path in paths if path not in folders]
    for inner in folders:
        # The layout has no numbers below a table, and ecCodes never reads the few such folders that it ships.
        if not (scope and inner.name.isdigit()):
            yield from _walk(inner, scope, (*above, real))


def scope_of(folder: PurePath) -> Scope | None:
    for layout in _LAYOUTS:
        if match := layout.search(folder.as_posix()):
            return Scope(**{name: int(number) for name, number in match.groupdict().items() if number})
    return None


def is_misplaced(folder: PurePath) -> bool:
    """Whether the folder is meant for one sender, but does not say which."""
    return scope_of(folder) is None and bool(_LOCAL_BUT_NOT_LAID_OUT.search(folder.as_posix()))


def read_folder(files: Iterable[Path]) -> Table:
    """The table that one folder's files make. Files that are no tables, such as notes, are passed over."""
    contents = _Contents()
    for path in files:
        suffix = path.suffix.lower()
        if match := CODE_TABLE_FILE.fullmatch(path.name):
            contents.figures[int(match[1])] = eccodes.read_figures(TableFile.read(path))
        elif path.name.lower().endswith("element.table"):
            file = TableFile.read(path)
            contents.add_elements(file, eccodes.read_elements(file))
        elif path.name.lower().endswith("sequence.def"):
            file = TableFile.read(path)
            contents.add_sequences(file, eccodes.read_sequences(file))
        elif suffix in (".csv", ".tsv", ".txt"):
            contents.add_sheet(wmo.Sheet(TableFile.read(path)))
    return Table(Scope(), contents.elements, contents.sequences, contents.crex_sequences, contents.figures)


class _Contents:
    def __init__(self) -> None:
        self.elements: dict[int, Element] = {}
        self.sequences: dict[int, Members] = {}
        self.crex_sequences: dict[int, Members] = {}
        self.figures: dict[int, dict[int, str]] = {}
        self._places: dict[tuple[bool, int], str] = {}

    def add_sheet(self, sheet: wmo.Sheet) -> None:
        self.add_elements(sheet.file, wmo.read_elements(sheet))
        self.add_sequences(sheet.file, wmo.read_sequences(sheet))
        for descriptor, figure, meaning in wmo.read_figures(sheet):
            self.figures.setdefault(descriptor, {})[figure] = meaning

    def add_elements(self, file: TableFile, elements: Iterable[tuple[int, Element]]) -> None:
        for line, element in elements:
            same = self.elements.setdefault(element.descriptor, element).packing == element.packing
            self._note_place((False, element.descriptor), same, spell_bufr(element.descriptor), file, line)

    def add_sequences(self, file: TableFile, sequences: Iterable[tuple[int, str, Members]]) -> None:
        for line, spelt, members in sequences:
            descriptor, crex = descriptor_of(spelt), spelt[0] in "Dd"
            same = (self.crex_sequences if crex else self.sequences).setdefault(
                descriptor, members
            ) == members
            self._note_place((crex, descriptor), same, spelt, file, line)

    def _note_place(self, key: tuple[bool, int], same: bool, spelt: str, file: TableFile, line: int) -> None:
        first = self._places.setdefault(key, f"{file.path.name}, line {line}")
        if not same:
            raise file.error(line, f"{spelt} is defined in another way in {first}")


def _lineage(folder: Path) -> list[Path]:
    return [folder.resolve(), folder.resolve().parent]


def _place(table: Table, paths: list[Path]) -> list[Table]:
    """A folder that does not say whom it is for is for every message, except where it only repeats WMO.

    Otherwise today's radiation elements would be applied to messages of version 13.
    """
    repeated = _repeated(table)
    numbers = [int(match[1] or match[2]) for path in paths if (match := _RELEASE_NUMBER.fullmatch(path.name))]
    if not numbers and len(repeated) < REPEATS_IN_A_RELEASE:
        return [_part(table, lambda descriptor: descriptor not in repeated)._replace(figures=table.figures)]
    release = _part(table, lambda descriptor: not is_local(descriptor))
    version = max(numbers, default=UNNUMBERED_RELEASE)
    return [_part(table, is_local), release._replace(scope=Scope(version=version))]


def _repeated(table: Table) -> set[int]:
    wmo = newest_master()
    repeated = {d for d, members in table.sequences.items() if wmo.sequences.get(d) == members}
    repeated |= {d for d, members in table.crex_sequences.items() if wmo.crex_sequences.get(d) == members}
    for descriptor, element in table.elements.items():
        ours = wmo.elements.get(descriptor)
        if ours and ours.packing == element.packing and element.crex_form in (None, ours.crex_form):
            repeated.add(descriptor)
    return repeated


def _part(table: Table, wanted: Callable[[int], bool]) -> Table:
    return Table(
        table.scope,
        {d: element for d, element in table.elements.items() if wanted(d)},
        {d: members for d, members in table.sequences.items() if wanted(d)},
        {d: members for d, members in table.crex_sequences.items() if wanted(d)},
        {d: meanings for d, meanings in table.figures.items() if wanted(d)},
    )
