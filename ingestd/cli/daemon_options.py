"""What the commands that work on a daemon's configuration or spool have in common."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ingestd.gts.heading_search import from_glob
from ingestd.util.text import SECONDS_IN, parse_duration, parse_time

if TYPE_CHECKING:
    from ingestd.config import Config, Overrides
    from ingestd.spool.database import Database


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
    """Load the configuration, or exit with a line for each fault."""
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
def open_spool(state_dir: Path) -> Iterator["Database"]:
    from ingestd.spool.database import connect

    with spool_faults(state_dir), closing(connect(state_dir)) as db:
        yield db


@contextmanager
def open_spool_to_read(state_dir: Path) -> Iterator[sqlite3.Connection]:
    """The spool may have an older format."""
    from ingestd.spool.database import connect_to_read

    with spool_faults(state_dir), closing(connect_to_read(state_dir)) as db:
        yield db


@contextmanager
def spool_faults(state_dir: Path) -> Iterator[None]:
    """Turn a fault of the spool into the command's error."""
    from ingestd.spool.database import LockedError, SpoolError, damage_in, is_lock

    try:
        yield
    except SpoolError as error:
        raise click.ClickException(str(error)) from None
    except sqlite3.DatabaseError as error:
        cause = damage_in(error) or (LockedError() if is_lock(error) else error)
        raise click.ClickException(f"cannot use the spool in {state_dir}: {cause}") from None


def when_it_happens(state_dir: Path) -> str:
    from ingestd.spool.state_dir import in_use

    return "now" if in_use(state_dir) else "when the daemon next starts"


def _moment(_context: click.Context, _option: click.Parameter, value: str | None) -> float | None:
    """Seconds since 1970, from a time in ISO form (UTC unless it says otherwise) or an age such as 2h."""
    if value is None:
        return None
    with suppress(ValueError):
        moment = (
            time.time() - parse_duration(value) if value.endswith(tuple(SECONDS_IN)) else parse_time(value)
        )
        if moment is not None:
            return moment
    raise click.BadParameter("give a time, such as 2026-03-21T18:00, or an age, such as 2h")


heading_option = click.option(
    "--heading", metavar="GLOB", help="Only these headings, such as 'IS*' or 'ISMD01 OKPR 2112*'."
)
source_option = click.option("--source", metavar="NAME", help="Only what came from this source.")
since_option = click.option(
    "--since", metavar="TIME", callback=_moment, help="From this time (UTC), or this long ago, such as 2h."
)
until_option = click.option(
    "--until", metavar="TIME", callback=_moment, help="Up to this time, or this long ago."
)
json_option = click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")


def heading_matches(glob: str | None, heading: str | None) -> bool:
    """Whether a heading matches a glob, group by group. Groups that the glob omits always match."""
    return not glob or from_glob(glob).matches(heading or "")


def is_within(moment: float, since: float | None, until: float | None) -> bool:
    return (since is None or moment >= since) and (until is None or moment <= until)


def as_utc(moment: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(moment))
