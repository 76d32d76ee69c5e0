"""What the commands that read a configuration, or open a daemon's spool, have in common."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ingestd.config import Config, Overrides

config_option = click.option(
    "--config",
    "config_file",
    metavar="FILE",
    envvar="INGESTD_CONFIG",
    type=click.Path(path_type=Path),
    help="The configuration file.",
)
state_dir_option = click.option(
    "--state-dir",
    metavar="DIR",
    envvar="INGESTD_STATE_DIR",
    type=click.Path(path_type=Path),
    help="The folder of the spool.  [default: state]",
)


def configuration(
    file: Path | None, overrides: "Overrides | None" = None, *, check_tables: bool = False
) -> "Config":
    """Exits with a line for each fault."""
    from ingestd.config import ConfigError, load_config

    try:
        return load_config(file, overrides, check_tables=check_tables)
    except ConfigError as error:
        for fault in error.faults:
            click.echo(f"Error: {fault}", err=True)
        raise SystemExit(1) from None


def state_dir_of(config_file: Path | None, state_dir: Path | None) -> Path:
    return state_dir or configuration(config_file).state_dir


@contextmanager
def open_spool(state_dir: Path) -> Iterator[sqlite3.Connection]:
    from ingestd.spool.schema import SpoolError, connect

    try:
        with closing(connect(state_dir)) as db:
            yield db
    except SpoolError as error:
        raise click.ClickException(str(error)) from None
    except sqlite3.DatabaseError as error:
        raise click.ClickException(f"cannot use the spool in {state_dir}: {error}") from None


def when_it_happens(state_dir: Path) -> str:
    from ingestd.spool.lock import in_use

    return "now" if in_use(state_dir) else "when the daemon next starts"
