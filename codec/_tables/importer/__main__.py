"""Gathers the tables from their sources, and writes them."""

from argparse import ArgumentParser
from pathlib import Path

from codec._descriptors import parse
from codec._tables.bundled import DATA, bundled_tables
from codec._tables.importer.eccodeslib import Definitions
from codec._tables.importer.naming import named
from codec._tables.importer.writing import write_bundle
from codec._tables.table import Members, Table
from codec._tables.table_file import TableFile


def main() -> None:
    parser = ArgumentParser("python -m codec._tables.importer", description="Write the bundled tables.")
    parser.add_argument("crex_table_d", type=Path, help="a line for each sequence: D01001 B01001 B01002")
    parser.add_argument("--output", type=Path, default=DATA, help="instead of the package's own folder")
    arguments = parser.parse_args()

    crex_sequences = _read_crex_sequences(TableFile.read(arguments.crex_table_d))
    tables = [
        table._replace(crex_sequences=crex_sequences) if table.scope.centre is None else table
        for table in sorted(Definitions().tables(), key=_catalogue_order)
    ]
    released = bundled_tables() if (DATA / "catalogue.tsv").exists() else ()
    write_bundle(named(tables, released), arguments.output)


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
