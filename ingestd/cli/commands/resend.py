"""`ingestd resend`: asks the daemon to send retained bulletins again."""

from pathlib import Path

import click

from codec._records import RECORD_LAYOUTS
from ingestd.cli.choice import Choice, choice_options
from ingestd.cli.daemon_options import (
    as_utc,
    config_option,
    configuration,
    open_spool,
    state_dir_option,
    when_it_happens,
)
from ingestd.model import Send
from ingestd.spool import bulletins, deliveries, requests
from ingestd.spool.database import transaction
from ingestd.util.text import plural

EXAMPLES = """\b
Examples:
  ingestd resend --to neighbour --heading 'ISMD01 OKPR' --since 2h --config ingestd.toml
  ingestd resend --to neighbour --sequence 212-217 --config ingestd.toml
  ingestd resend --to archive --source rth --sequence 212-217 --config ingestd.toml
"""


@click.command("resend", epilog=EXAMPLES)
@choice_options
@click.option(
    "--send",
    type=click.Choice([*RECORD_LAYOUTS, "raw"]),
    help="Send them raw, or as records in this layout.  [default: as the routes say]",
)
@click.option("--dry-run", is_flag=True, help="List them, and send nothing.")
@config_option
@state_dir_option
def command(
    choice: Choice, send: Send | None, dry_run: bool, config_file: Path | None, state_dir: Path | None
) -> None:
    """Send bulletins from the spool again, to one destination."""
    config = configuration(config_file)
    state_dir = state_dir or config.state_dir
    with open_spool(state_dir) as db:
        # Without the configuration file, only the spool knows what the daemon's destinations are called.
        also_known = [] if config_file else deliveries.destinations(db)
        chosen = choice.among(db, config, bulletins.receipts(db, with_rebuilt=False), also_known)
        if not chosen:
            raise click.ClickException("no retained bulletin matches")
        if dry_run:
            for row in chosen:
                click.echo(f"{as_utc(row.received)}  {row.heading or '-'}")
            return
        with transaction(db):
            requests.ask_resend(db, [row.id for row in chosen], choice.destination, send)
    count = plural(len(chosen), "bulletin")
    click.echo(f"Sending {count} to {choice.destination} {when_it_happens(state_dir)}.")
