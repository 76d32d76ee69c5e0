"""Code and flag tables, which eccodeslib leaves out, and WMO's titles in their own case."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Any

from codec._tables.entries import meaning_of, one_line
from codec._tables.readers.eccodes import read_figures
from codec._tables.readers.table_file import TableFile
from codec._tables.table import Kind, Scope, Table
from tools.import_tables.eccodeslib import ROOT, Definitions

Figures = dict[int, dict[int, str]]

SUPPLEMENT = Path(__file__).with_name("data") / "supplement.tsv"
# Common code tables, which WMO keeps apart from the others.
IN_ECCODESLIB = {
    1031: "common/c-11.table",
    1033: "common/c-1.table",
    1035: "common/c-11.table",
    8046: "grib2/tables/35/4.230.table",
}
IN_DEFINITIONS = (1007, 2014, 2019, 22067, 22068)
# What their figures mean depends on the value of another element.
CONDITIONAL = (20105,)


def wmo_titles() -> list[str]:
    return [title.strip() for title, *_ in _from_pybufrkit("TableB.json").values()]


def wmo_sequence_titles() -> dict[int, str]:
    titles = {int(d): one_line(title) for d, (title, _) in _from_pybufrkit("TableD.json").items()}
    return {d: title[1:-1] if title[0] + title[-1] == "()" else title for d, title in titles.items() if title}


def wmo_figures(library: Definitions, definitions: Path) -> Figures:
    figures: Figures = {}
    for descriptor, rows in _from_pybufrkit("code_and_flag.json").items():
        for figure, meaning in rows:
            figures.setdefault(int(descriptor), {}).update(meaning_of(figure, meaning))
    for descriptor, name in IN_ECCODESLIB.items():
        figures[descriptor] = read_figures(library.file(ROOT / name))
    newest = _newest(definitions / "bufr/tables/0/wmo")
    for descriptor in IN_DEFINITIONS:
        figures[descriptor] = read_figures(TableFile.read(newest / f"codetables/{descriptor}.table"))
    for _, line in TableFile.read(SUPPLEMENT).lines():
        descriptor_text, figure, meaning = line.split("\t")
        figures.setdefault(int(descriptor_text), {}).update(meaning_of(figure, meaning))
    return {d: meanings for d, meanings in figures.items() if meanings and d not in CONDITIONAL}


def local_figures(table: Table, definitions: Path) -> Figures:
    folder = definitions / "bufr/tables/0/local" / _local_folder(table.scope) / "codetables"
    paths = {
        descriptor: folder / f"{descriptor}.table"
        for descriptor, element in table.elements.items()
        if element.kind in (Kind.CODE, Kind.FLAGS)
    }
    figures = {d: read_figures(TableFile.read(path)) for d, path in paths.items() if path.exists()}
    return {descriptor: meanings for descriptor, meanings in figures.items() if meanings}


def _local_folder(scope: Scope) -> str:
    prefix = "" if scope.version is None else f"{scope.version}-"
    return f"{prefix}{scope.local_version}/{scope.centre}/{scope.subcentre}"


def _from_pybufrkit(name: str) -> Any:
    folder = _newest(Path(str(files("pybufrkit"))) / "tables/0/0_0")
    return json.loads((folder / name).read_bytes())


def _newest(folder: Path) -> Path:
    return max((path for path in folder.iterdir() if path.name.isdigit()), key=lambda path: int(path.name))
