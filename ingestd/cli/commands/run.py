"""`ingestd run`: starts the daemon."""

import signal
from functools import partial
from pathlib import Path
from typing import Any

import click

from ingestd.cli.daemon_options import config_option, configuration, state_dir_option
from ingestd.cli.options import tables_option

EXAMPLES = """\b
Examples:
  ingestd run --watch inbox --listen 127.0.0.1:4100
  ingestd run --config /etc/ingestd/ingestd.toml

Each option can also be set as a variable, such as INGESTD_STATE_DIR. Options override variables, which
override the file. SIGHUP reloads; SIGTERM and Ctrl-C stop.
"""


@click.command("run", epilog=EXAMPLES)
@config_option
@click.option(
    "--watch",
    metavar="DIR",
    multiple=True,
    envvar="INGESTD_WATCH",
    type=click.Path(readable=False, path_type=Path),
    help="Read the files in this folder. May be given more than once.",
)
@click.option(
    "--listen",
    metavar="HOST:PORT",
    envvar="INGESTD_LISTEN",
    help="Listen at this address for the WMO socket protocol.",
)
@click.option(
    "--broker",
    metavar="URL",
    envvar="INGESTD_BROKER",
    help="Publish to this MQTT broker.  [default: an embedded broker]",
)
@state_dir_option
@click.option(
    "--http",
    metavar="HOST:PORT",
    envvar="INGESTD_HTTP",
    help="The address of the status page and the metrics.  [default: 127.0.0.1:9464]",
)
@click.option(
    "--workers",
    metavar="N",
    envvar="INGESTD_WORKERS",
    type=click.IntRange(1, 256),
    help="The number of decoding processes.  [default: one for each core, up to 4]",
)
@tables_option
@click.option(
    "--log-level",
    envvar="INGESTD_LOG_LEVEL",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    help="Log only this level and above.  [default: info]",
)
def command(config_file: Path | None, table_folders: tuple[Path, ...], **flags: Any) -> None:
    """Run the daemon."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    from ingestd.config import Overrides, load_config
    from ingestd.daemon import serve
    from ingestd.model import StartError
    from ingestd.spool.database import SpoolError
    from ingestd.telemetry import configure_logging
    from ingestd.util.process import tune_heap

    overrides = Overrides(tables=table_folders, **flags)
    config = configuration(config_file, overrides, check_tables=True)
    configure_logging(config.log_level)
    tune_heap()
    try:
        serve(config, partial(load_config, config_file, overrides, check_tables=True))
    except (StartError, SpoolError) as error:
        raise click.ClickException(str(error)) from None
