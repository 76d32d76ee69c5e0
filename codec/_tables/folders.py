"""An operator's tables: finds them under a folder, reads each, and says what is passed over."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from codec._errors import TableError
from codec._tables import placing
from codec._tables.readers import eccodes, forms, ncep, wmo
from codec._tables.readers.contents import Contents
from codec._tables.readers.table_file import TableFile
from codec._tables.selection import with_released_names
from codec._tables.table import Scope, Table

CODE_TABLE_FILE = re.compile(r"([0-9]{1,6})\.table")
SHEETS = (".csv", ".tsv", ".txt")
WHY_UNREADABLE = {
    **dict.fromkeys((".xls", ".xlsx", ".ods"), "it is a workbook; save each sheet as CSV"),
    **dict.fromkeys((".zip", ".gz", ".tgz", ".tar", ".bz2", ".xz", ".7z"), "it is an archive; unpack it"),
}
MAX_WARNINGS = 20
MAX_FILE_SIZE = 32 << 20

_RELEASE_FILE = re.compile(r"(BUFRCREX|BUFR|CREX)_(Table[BD]|CodeFlag)_en_\d\d\.csv")
# A WMO release has older releases and notes in these folders, and its own tables again in other forms.
_BESIDE_A_RELEASE = {"fromWeb", "notes", "txt", "xml", "scripts"}
# These come with tables, but hold nothing that is needed: Tables A and C, OPERA's list of images, DWD's short
# names, and the tables of BUFRDC under their checksums, which are read by way of their links.
_NOT_NEEDED = re.compile(r".*_Table[AC]_.*|bmtab_.*|mnem_\d+|[BCD]_\w+\.distinct")
_LEFT_OVER_COPY = re.compile(r".*(~|\.(bak|orig|old|rej|dpkg-\w+|rpm(new|save)))")
_BUFRDC_LINK = re.compile(r"^ln -s (\w+\.distinct) (\w+\.TXT)$", re.MULTILINE)


def read_given(root: Path) -> tuple[list[Table], list[str]]:
    """All the tables in `root` and below it, and the warnings. Raises `TableError` if there is no table."""
    reader = _FolderReader()
    tables = [
        table for folder, scope, files in _walk(root, None, ()) for table in reader.read(folder, scope, files)
    ]
    if not tables:
        raise TableError(
            "\n".join([f"{root}: there are no tables here in a known form", *reader.warnings[:10]])
        )
    warnings = reader.warnings
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"{root}: {len(warnings) - MAX_WARNINGS} more files have such warnings"]
    return tables, warnings


def _walk(
    folder: Path, scope: Scope | None, above: tuple[Path, ...]
) -> Iterator[tuple[Path, Scope | None, list[Path]]]:
    """Each folder with its scope and files. Links are followed: ecCodes shares tables through them."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$", "__MACOSX")))
        folders = [path for path in paths if path.is_dir()]
    except OSError as error:
        raise TableError(f"{folder}: {error.strerror}") from None
    real = folder.resolve()
    if real in above:
        return
    scope = placing.scope_of(folder.absolute()) or scope or placing.scope_of(real)
    yield folder, scope, [path for path in paths if path not in folders]
    is_release = any(_RELEASE_FILE.fullmatch(path.name) for path in paths) and (
        "fromWeb" in (inner.name for inner in folders) or (folder / "BUFR_TableA_en.csv").exists()
    )
    for inner in folders:
        # The layout has no numbers below a table, and ecCodes never reads the few such folders that it ships.
        if not (scope and inner.name.isdigit()) and not (is_release and inner.name in _BESIDE_A_RELEASE):
            yield from _walk(inner, scope, (*above, real))


class _FolderReader:
    """The files of WMO and ecCodes make one table for each folder. Any other file is a table itself."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        # BUFRDC has thousands of links to a few files, so each file is read and split only once.
        self._published: dict[str, tuple[TableFile, Table] | None] = {}
        self._parts: dict[Path, tuple[Table, Table]] = {}

    def read(self, folder: Path, scope: Scope | None, files: list[Path]) -> list[Table]:
        # WMO's files may state their release, and one folder may hold several.
        releases: defaultdict[int | None, Contents] = defaultdict(Contents)
        tables = []
        for name, path in _with_links(files):
            real = os.path.realpath(path)
            if real not in self._published and self._add_file(path, releases[placing.release_in_name(name)]):
                continue
            if real not in self._published:
                self._published[real] = self._read_published(path)
            if published := self._published[real]:
                tables += self._place(folder.absolute() / name, *published, scope)
        names = [path.name for path in (*files, folder.resolve(), folder.resolve().parent)]
        for release, contents in releases.items():
            if (table := contents.table()).size:
                placed = (
                    [table._replace(scope=scope)] if scope else placing.place_folder(table, release, names)
                )
                tables = [*map(with_released_names, placed), *tables]
        if any(table.scope.centre is None for table in tables) and placing.is_misplaced(folder.absolute()):
            raise TableError(f"{folder}: local tables belong in local/VERSION/CENTRE/SUBCENTRE")
        return tables

    def _add_file(self, path: Path, contents: Contents) -> bool:
        """Add a file of WMO or ecCodes. Returns False if it is neither."""
        if match := CODE_TABLE_FILE.fullmatch(path.name):
            contents.figures[int(match[1])] = eccodes.read_figures(TableFile.read(path))
        elif path.name.lower().endswith("element.table"):
            eccodes.add_elements(TableFile.read(path), contents)
        elif path.name.lower().endswith("sequence.def"):
            eccodes.add_sequences(TableFile.read(path), contents)
        elif path.suffix.lower() in SHEETS and (sheet := _sheet(path)).is_table:
            if sheet.is_translation:
                self._pass_over(path, "it is a translation, and only the English tables are read")
            else:
                wmo.add_sheet(sheet, contents)
                self._report_slips(sheet.file)
        else:
            return False
        return True

    def _read_published(self, path: Path) -> tuple[TableFile, Table] | None:
        if why := WHY_UNREADABLE.get(path.suffix.lower()):
            self._pass_over(path, why)
            return None
        if not path.is_file() or path.stat().st_size > MAX_FILE_SIZE:
            return None
        try:
            file = TableFile.read(path, forgiving=True)
        except TableError:
            self._pass_over(path, "it cannot be read")
            return None
        read = forms.reader_for(file)
        if read is None:
            has_name = placing.scope_in_name(path, file) and any(file.lines())
            if has_name or forms.looks_like_a_table(file):
                self._pass_over(path, _why_unknown(path))
            return None
        if _LEFT_OVER_COPY.fullmatch(path.name):
            self._pass_over(path, "its name is that of a backup copy")
            return None
        contents = Contents()
        read(file, contents)
        self._report_slips(file)
        table = contents.table()
        table = (
            table._replace(on_demand=True) if read is ncep.read_mnemonics else table._replace(file=path.name)
        )
        return (file, table) if table.size else None

    def _place(self, path: Path, file: TableFile, table: Table, of_folder: Scope | None) -> list[Table]:
        name, scope = path.name, placing.scope_in_name(path, file)
        if table.on_demand and not scope:
            table = (
                table._replace(scope=of_folder) if of_folder else table._replace(stand_in=f"the file {name}")
            )
            return [with_released_names(table)]
        if scope is None:
            return [table._replace(scope=of_folder)] if of_folder else placing.place_unnamed(table, name)
        if file.path not in self._parts:
            self._parts[file.path] = placing.split_local(table)
        placed = placing.place_named(table, *self._parts[file.path], scope, name)
        return [
            each._replace(file=each.file and name)
            for each in placed
            if each.elements or each.sequences or each.crex_sequences or each.figures
        ]

    def _pass_over(self, path: Path, why: str) -> None:
        self.warnings.append(f"{path} was passed over: {why}")

    def _report_slips(self, file: TableFile) -> None:
        if file.slips:
            line, reason = min(file.slips)
            others = f", like {len(file.slips) - 1} more in this file" if len(file.slips) > 1 else ""
            self.warnings.append(f"{file.path}, line {line}: {reason}; the entry was passed over{others}")


def _sheet(path: Path) -> wmo.Sheet:
    """WMO's older releases, whose files state their version, have a few broken entries as well."""
    return wmo.Sheet(TableFile.read(path, forgiving=placing.release_in_name(path.name) is not None))


def _with_links(files: list[Path]) -> Iterator[tuple[str, Path]]:
    """Each name with its file. BUFRDC ships a list of the links that its installation makes."""
    by_name = {path.name: path for path in files}
    yield from ((name, path) for name, path in by_name.items() if not _NOT_NEEDED.fullmatch(name))
    if "links.sh" in by_name:
        for target, name in _BUFRDC_LINK.findall(TableFile.read(by_name["links.sh"]).text):
            if target in by_name and name not in by_name:
                yield name, by_name[target]


def _why_unknown(path: Path) -> str:
    if path.suffix.lower() in (".csv", ".tsv"):
        return (
            "it has neither OPERA's form nor a header with WMO's columns: FXY, ElementName_en, "
            f"{', '.join(wmo.BUFR_COLUMNS)}; or FXY1 and FXY2"
        )
    return "it looks like a table, but is in no form that is read"
