"""Options that several commands share."""

from collections.abc import Sequence
from pathlib import Path

import click

from codec import TableError, Tables

tables_option = click.option(
    "--tables",
    "table_folders",
    metavar="DIR",
    multiple=True,
    envvar="INGESTD_TABLES",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of your own tables, in WMO's CSV form or ecCodes'. May be given more than once.",
)


def load_tables(table_folders: Sequence[Path]) -> Tables:
    try:
        return Tables(*table_folders)
    except TableError as error:
        raise click.ClickException(str(error)) from None
