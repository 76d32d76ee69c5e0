"""`ingestd check-config`: checks a configuration file without starting the daemon."""

from pathlib import Path

import click

from ingestd.cli.daemon_options import config_option, configuration
from ingestd.cli.options import warn_of_tables

EXAMPLE = """\b
Example:
  ingestd check-config /etc/ingestd/ingestd.toml && systemctl reload ingestd
"""


@click.command("check-config", epilog=EXAMPLE)
@click.argument("file", required=False, type=click.Path(readable=False, path_type=Path))
@config_option
def command(file: Path | None, config_file: Path | None) -> None:
    """Check a configuration file and its tables, and start nothing.

    Name the file as FILE, with --config, or in INGESTD_CONFIG.
    """
    from ingestd.config import config_warnings
    from ingestd.util.text import plural

    if not (file := file or config_file):
        raise click.UsageError("name the configuration file as FILE, with --config, or in INGESTD_CONFIG")
    config = configuration(file, check_tables=True)
    warn_of_tables(tables := config.load_tables())
    for warning in config_warnings(config, tables):
        click.echo(f"Warning: {file}: {warning}", err=True)
    parts = (
        plural(len(config.sources), "source"),
        plural(len(config.destinations), "destination") if config.destinations else "the embedded broker",
        plural(len(config.routes), "route") if config.routes else "the default routes",
    )
    click.echo(f"{file} is valid: {', '.join(parts)}")
