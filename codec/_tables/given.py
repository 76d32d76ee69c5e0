"""An operator's tables: finds them under a folder, and settles which messages each is for."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from codec._errors import TableError
from codec._tables.bundled import newest_master
from codec._tables.element import is_local
from codec._tables.folder import read_folder
from codec._tables.layout import is_misplaced, scope_of
from codec._tables.released_names import with_released_names
from codec._tables.selection import UNNUMBERED_RELEASE
from codec._tables.table import Scope, Table

# Whoever corrects an entry writes a few lines; a release repeats whole classes.
REPEATS_IN_A_RELEASE = 20
_RELEASE_NUMBER = re.compile(
    r"(?:BUFRCREX|BUFR|CREX)_([0-9]{1,3})_[0-9]+_[0-9]+(?:_.*)?|BUFR4-v?([0-9]{1,3})"
)


def read_given(root: Path) -> list[Table]:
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
    """Follows links, which is how ecCodes gives several sub-centres the same tables."""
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
