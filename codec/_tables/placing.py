"""Which messages a given table is for: by the name of its file, else by its folder, else by what it holds."""

import re
from collections.abc import Callable, Iterable
from pathlib import PurePath

from codec._tables.bundled import newest_master
from codec._tables.copies import wmo_history
from codec._tables.readers.table_file import TableFile
from codec._tables.selection import UNNUMBERED_RELEASE, version_for_crex
from codec._tables.table import Scope, Table, is_local

_MASTER = r"(?:/(?P<master>[0-9]{1,3}))?"
_LAYOUTS = (
    re.compile(_MASTER + r"/wmo/(?P<version>[0-9]{1,3})$"),
    re.compile(
        _MASTER + r"/local/(?:(?P<version>[0-9]{1,3})-)?(?P<local_version>[0-9]{1,3})"
        r"/(?P<centre>[0-9]{1,5})/(?P<subcentre>[0-9]{1,5})$"
    ),
)
_LOCAL_BUT_NOT_LAID_OUT = re.compile(r"/local(/[0-9-]+)+$")

_FILE_NAMES = tuple(
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"bufrtab[bd]_(?P<version>\d+)\.\w+",
        r"localtab[bd]_(?P<centre>\d+)_(?P<local_version>\d+)\.\w+",
        r"[BCD](?P<master>\d{3})(?P<subcentre>\d{5})(?P<centre>\d{5})(?P<version>\d{3})(?P<local_version>\d{3})(\.txt)?",
        r"[BCD](?P<master>\d{3})\d\d(?P<subcentre>\d{3})(?P<centre>\d{3})(?P<version>\d\d)(?P<local_version>\d\d)(\.txt)?",
        r"table_[bd]_bufr(_[ef])?[-.]v?(?P<version>\d+)",
        r"(table_[bd]|codeflags)_(?P<version>\d{3})",
        r"bufrtab\.\w+_STD_(?P<master>\d+)_(?P<version>\d+)",
        r"bufrtab\.\w+_LOC_(?P<master>\d+)_(?P<centre>\d+)_(?P<local_version>\d+)",
    )
)
# In a folder of libDWD that names a centre, the number of a file is its local version.
_DWD_LOCAL = re.compile(
    r"local_(?P<centre>\d{5})_(?P<subcentre>\d{5})/(table_[bd]|codeflags)_(?P<local_version>\d{3})", re.ASCII
)
# wreport names a CREX table by master table, edition and version, or by master table, version and revision.
_CREX_FILE_NAME = re.compile(r"[BD](\d\d)(?:0[12](\d\d)|(\d\d)\d\d)(\.txt)?", re.IGNORECASE | re.ASCII)
_LIBECBUFR_MASTER = re.compile(r"table_[bd]_bufr(_[ef])?")
_LIBECBUFR_VERSION = re.compile(r"^\*+ *VERSION +([0-9]{1,3})", re.MULTILINE)
DBALLE_FILE, DBALLE_CENTRE = "dballe.txt", 200

# Whoever corrects an entry writes a few lines; a release repeats whole classes.
REPEATS_IN_A_RELEASE = 20
_RELEASE_NUMBER = re.compile(
    r"(?:BUFRCREX|BUFR|CREX)_([0-9]{1,3})_[0-9]+_[0-9]+(?:_.*)?|BUFR4-v?([0-9]{1,3})(?:\.[0-9]+)?"
)


def scope_of(folder: PurePath) -> Scope | None:
    """The scope that a folder has in the layout of ecCodes."""
    return _first_scope(layout.search(folder.as_posix()) for layout in _LAYOUTS)


def is_misplaced(folder: PurePath) -> bool:
    """Whether the folder is meant for one sender, but does not say which."""
    return scope_of(folder) is None and bool(_LOCAL_BUT_NOT_LAID_OUT.search(folder.as_posix()))


def release_in_name(name: str) -> int | None:
    """The version that the name of one of WMO's files or folders states."""
    match = _RELEASE_NUMBER.fullmatch(name)
    return int(match[1] or match[2]) if match else None


def scope_in_name(path: PurePath, file: TableFile) -> Scope | None:
    """The scope that a publisher's file name states. `path` may be that of a link to `file`."""
    name = path.name
    in_dwd_folder = _DWD_LOCAL.fullmatch(f"{path.parent.name}/{name}")
    if scope := _first_scope([in_dwd_folder, *(pattern.fullmatch(name) for pattern in _FILE_NAMES)]):
        # BUFRDC names a master table as one of centre 0.
        return (
            Scope(scope.master, scope.version) if scope.centre == 0 and scope.version is not None else scope
        )
    if match := _CREX_FILE_NAME.fullmatch(name):
        return Scope(int(match[1]), version_for_crex(int(match[2] or match[3]), None))
    if _LIBECBUFR_MASTER.fullmatch(name) and (match := _LIBECBUFR_VERSION.search(file.text)):
        return Scope(version=int(match[1]))
    return Scope(centre=DBALLE_CENTRE) if name.lower() == DBALLE_FILE else None


def _first_scope(matches: Iterable[re.Match[str] | None]) -> Scope | None:
    match = next(filter(None, matches), None)
    return match and Scope(**{name: int(number) for name, number in match.groupdict().items() if number})


def place_named(table: Table, wmo: Table, local: Table, scope: Scope, name: str) -> list[Table]:
    """The tables that a publisher's file makes. `wmo` and `local` are the two parts of `table`."""
    label = f"the file {name}"
    if scope.centre is None:
        # A local descriptor in a master table is the publisher's, and may not be the sender's.
        placed = [wmo._replace(scope=scope), local._replace(scope=scope, stand_in=label)]
        return [each._replace(crex_only=bool(_CREX_FILE_NAME.fullmatch(name))) for each in placed]
    placed = [table._replace(scope=scope)]
    if scope.version is not None:
        placed.append(local._replace(scope=scope._replace(version=None)))
    elif scope.local_version is None:
        placed.append(local._replace(scope=Scope(), stand_in=label))
    elif name.lower().startswith("localtab") and scope.centre > 255:
        # OPERA names a table by sub-centre * 256 + centre, which is also how edition 2 states them.
        placed.append(
            table._replace(scope=scope._replace(centre=scope.centre & 255, subcentre=scope.centre >> 8))
        )
    elif table.mnemonics or name.startswith("bufrtab."):
        # NCEP has one local table, whatever version its messages state.
        placed.append(local._replace(scope=scope._replace(local_version=None), stand_in=label))
    return placed


def place_unnamed(table: Table, name: str) -> list[Table]:
    """Another program's table that does not say whom it is for. Its copy of WMO's entries only fills gaps."""
    repeated = _repeated(table)
    if len(repeated) < REPEATS_IN_A_RELEASE:
        # An entry of an older version would spoil today's messages. WMO's sequences need no correction, and a
        # list of descriptors is easily taken for one.
        repeated |= {
            descriptor
            for descriptor, element in table.elements.items()
            if any(old.packing == element.packing for old in wmo_history(descriptor).values())
        }
        repeated |= {d for d in table.sequences if newest_master().defines(d)}
        return [_without(table, repeated)]
    wmo, local = split_local(table)
    return [local, wmo._replace(stand_in=f"the file {name}")]


def place_folder(table: Table, release: int | None, names: Iterable[str]) -> list[Table]:
    """A folder that does not say whom it is for is for every message, except where it only repeats WMO.

    Otherwise today's radiation elements would be applied to messages of version 13. `release` is the
    version that the table's own files state. If they state none, the `names` of the folder and its files may.
    """
    repeated = _repeated(table)
    numbers = [n for n in (map(release_in_name, names) if release is None else [release]) if n is not None]
    if not numbers and len(repeated) < REPEATS_IN_A_RELEASE:
        return [_without(table, repeated)]
    wmo, local = split_local(table)
    return [local, wmo._replace(scope=Scope(version=max(numbers, default=UNNUMBERED_RELEASE)))]


def split_local(table: Table) -> tuple[Table, Table]:
    """The entries for WMO's descriptors, and those for local ones."""
    return _part(table, lambda descriptor: not is_local(descriptor)), _part(table, is_local)


def _without(table: Table, repeated: set[int]) -> Table:
    return _part(table, lambda descriptor: descriptor not in repeated)._replace(figures=table.figures)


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
        table.mnemonics,
        file=table.file,
    )
