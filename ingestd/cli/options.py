"""Options that several commands share."""

from collections.abc import Sequence
from pathlib import Path

import click

from codec import Limits, TableError, Tables
from ingestd.inputs import InputLimits

tables_option = click.option(
    "--tables",
    "table_folders",
    metavar="DIR",
    multiple=True,
    envvar="INGESTD_TABLES",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of tables, as WMO or a centre publishes it. May be given more than once.",
)
limits_option = click.option(
    "--limit",
    "limit_settings",
    metavar="NAME=VALUE",
    multiple=True,
    help="Change one of the configuration's [limits], such as values=50000000 or archive_size=8GiB.",
)


def load_limits(limit_settings: Sequence[str]) -> tuple[InputLimits, Limits]:
    if not limit_settings:
        return InputLimits(), Limits()
    # Slow to import, and seldom needed.
    from pydantic import ValidationError

    from ingestd.util.settings import LimitSettings

    try:
        limits = LimitSettings.model_validate(dict(setting.partition("=")[::2] for setting in limit_settings))
    except ValidationError as error:
        fault = error.errors()[0]
        known = f"the limits are {', '.join(LimitSettings.model_fields)}"
        why = known if fault["type"] == "extra_forbidden" else fault["msg"]
        raise click.UsageError(f"--limit {fault['loc'][0]}: {why}") from None
    return InputLimits.of(limits), limits.for_codec()


def load_tables(table_folders: Sequence[Path]) -> Tables:
    try:
        tables = Tables(*table_folders)
    except TableError as error:
        raise click.ClickException(str(error)) from None
    warn_of_tables(tables)
    return tables


def warn_of_tables(tables: Tables) -> None:
    for warning in tables.warnings:
        click.echo(f"Warning: {warning}", err=True)
