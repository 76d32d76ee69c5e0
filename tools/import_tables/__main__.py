"""Gathers the tables from their sources, and writes them."""

from argparse import ArgumentParser
from pathlib import Path

from codec._descriptors import parse
from codec._errors import TableError
from codec._tables.bundled import DATA, bundled_tables
from codec._tables.readers.table_file import TableFile
from codec._tables.table import Members, Table
from tools.import_tables.eccodeslib import Definitions
from tools.import_tables.figures import local_figures, wmo_figures, wmo_sequence_titles, wmo_titles
from tools.import_tables.naming import Casing, named
from tools.import_tables.writing import write_bundle


def main() -> None:
    parser = ArgumentParser("python -m tools.import_tables", description="Write the bundled tables.")
    parser.add_argument("crex_table_d", type=Path, help="a line for each sequence: D01001 B01001 B01002")
    parser.add_argument(
        "--definitions",
        type=Path,
        default=Path("/usr/share/eccodes/definitions"),
        help="those of a full ecCodes, for the local and common code tables (default: %(default)s)",
    )
    parser.add_argument("--output", type=Path, default=DATA, help="instead of codec/_tables/data")
    arguments = parser.parse_args()
    try:
        tables = _gather(arguments.crex_table_d, arguments.definitions)
        released = bundled_tables() if (DATA / "catalogue.tsv").exists() else ()
        write_bundle(named(tables, released, Casing(wmo_titles())), wmo_sequence_titles(), arguments.output)
    except (TableError, OSError) as error:
        parser.exit(1, f"{error}\n")


def _gather(crex_table_d: Path, definitions: Path) -> list[Table]:
    crex_sequences = _read_crex_sequences(TableFile.read(crex_table_d))
    library = Definitions()
    figures = wmo_figures(library, definitions)
    tables = sorted(library.tables(), key=_catalogue_order)
    masters = [
        table._replace(crex_sequences=crex_sequences) for table in tables if table.scope.centre is None
    ]
    masters[-1] = masters[-1]._replace(figures=figures)
    return masters + [
        table._replace(figures=local_figures(table, definitions)) for table in tables[len(masters) :]
    ]


def _catalogue_order(table: Table) -> list[int]:
    scope = table.scope
    numbers = scope.centre, scope.local_version, scope.version, scope.subcentre
    return [-1 if number is None else number for number in numbers]


def _read_crex_sequences(file: TableFile) -> dict[int, Members]:
    sequences = {}
    for number, line in file.lines():
        with file.at(number):
            sequence, *members = map(parse, line.split())
        sequences[sequence] = tuple(members)
    return sequences


if __name__ == "__main__":
    main()
