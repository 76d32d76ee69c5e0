"""Options that several commands share."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from codec import Limits, TableError, Tables
from ingestd.inputs import InputLimits
from ingestd.util.text import printable

if TYPE_CHECKING:
    from codec._tac import Stations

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
date_option = click.option(
    "--date",
    metavar="YYYY-MM-DD",
    type=click.DateTime(["%Y-%m-%d"]),
    callback=lambda _, __, day: day and _seconds_at(day),
    help="The day that text reports were sent, if no WMO file name gives it. By default, today.",
)
station_lists_option = click.option(
    "--station-list",
    "station_lists",
    metavar="FILE",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A list that gives the stations of text reports their positions. May be given more than once.",
)


def _seconds_at(day: datetime) -> float:
    if not 1900 <= day.year <= 2999:
        raise click.BadParameter("the year must be from 1900 to 2999")
    return day.replace(tzinfo=UTC).timestamp()


def load_stations(station_lists: Sequence[Path]) -> "Stations | None":
    if not station_lists:
        return None
    from codec._tac import Stations

    try:
        stations = Stations.read(station_lists)
    except TableError as error:
        raise click.ClickException(printable(str(error))) from None
    for warning in stations.warnings:
        click.echo(printable(warning), err=True)
    return stations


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
