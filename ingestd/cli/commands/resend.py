"""`ingestd resend`: asks the daemon to send retained bulletins again."""

import re
import sqlite3
from pathlib import Path
from zlib import crc32

import click

from codec._records import RECORD_LAYOUTS
from ingestd.cli.daemon_options import (
    as_utc,
    config_option,
    configuration,
    heading_matches,
    heading_option,
    is_within,
    open_spool,
    since_option,
    source_option,
    state_dir_option,
    until_option,
    when_it_happens,
)
from ingestd.gts.bulletin import Bulletin
from ingestd.gts.heading import heading_from
from ingestd.model import Send
from ingestd.spool import bulletins, checkpoints, deliveries, requests
from ingestd.spool.database import transaction
from ingestd.util.text import plural

EXAMPLES = """\b
Examples:
  ingestd resend --to neighbour --heading 'ISMD01 OKPR' --since 2h --config ingestd.toml
  ingestd resend --to neighbour --sequence 212-217 --config ingestd.toml
  ingestd resend --to archive --source rth --sequence 212-217 --config ingestd.toml
"""


def _numbers(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (given := re.fullmatch(r"(\d{1,5})(?:-(\d{1,5}))?", text)):
        raise click.BadParameter("give a number, or a range such as 212-217")
    return int(given[1]), int(given[2] or given[1])


@click.command("resend", epilog=EXAMPLES)
@click.option("--to", "destination", metavar="NAME", required=True, help="The destination.")
@heading_option
@source_option
@since_option
@until_option
@click.option(
    "--sequence",
    metavar="N[-M]",
    callback=_numbers,
    help="The sequence numbers that a socket got them with. With --source, or for another type of "
    "destination, those that they came with.",
)
@click.option("--all", "everything", is_flag=True, help="Every bulletin that is retained.")
@click.option(
    "--send",
    type=click.Choice([*RECORD_LAYOUTS, "raw"]),
    help="In this shape.  [default: as the routes say]",
)
@click.option("--dry-run", is_flag=True, help="List them, and send nothing.")
@config_option
@state_dir_option
def command(
    destination: str,
    heading: str | None,
    source: str | None,
    since: float | None,
    until: float | None,
    sequence: tuple[int, int] | None,
    everything: bool,
    send: Send | None,
    dry_run: bool,
    config_file: Path | None,
    state_dir: Path | None,
) -> None:
    """Send retained bulletins again, to one destination."""
    if not (everything or heading or source or since or until or sequence):
        raise click.UsageError(
            "say which bulletins: with --heading, --since, --sequence or the like, or --all"
        )
    config = configuration(config_file)
    state_dir = state_dir or config.state_dir
    with open_spool(state_dir) as db:
        # Without the configuration file, only the spool knows what the daemon's destinations are called.
        settings = config.all_destinations()
        known = {*settings, *([] if config_file else deliveries.destinations(db))}
        if destination not in known:
            raise click.BadParameter(f"the destinations are {', '.join(sorted(known))}", param_hint="--to")
        is_numbered = destination in settings and settings[destination].numbers_bulletins
        sent = _sent_as(db, destination, sequence, is_numbered) if sequence and not source else None
        chosen = [
            (number, received, text)
            for number, received, origin, text, numbered in bulletins.as_received(db)
            if source in (None, origin)
            and is_within(received, since, until)
            and heading_matches(heading, text)
            and (_is_among(numbered, sequence) if sent is None else number in sent)
        ]
        if not chosen:
            raise click.ClickException("no retained bulletin matches")
        if dry_run:
            for _, received, text in chosen:
                click.echo(f"{as_utc(received)}  {text or '-'}")
            return
        with transaction(db):
            requests.ask_resend(db, [number for number, _, _ in chosen], destination, send)
    click.echo(f"Sending {plural(len(chosen), 'bulletin')} to {destination} {when_it_happens(state_dir)}.")


def _sent_as(
    db: sqlite3.Connection, destination: str, numbers: tuple[int, int], is_numbered: bool
) -> set[int] | None:
    """The bulletins that last went out under these numbers. None if the destination has no numbers."""
    from ingestd.destinations.numbering import BLOCK, SENT, numbered

    blocks = checkpoints.page(db, f"destination {destination}", SENT, "", 10**5 // BLOCK)
    if not (blocks or is_numbered):
        return None
    wanted = {
        (received, crc) for number, received, crc in numbered(blocks) if _is_among(str(number), numbers)
    }
    times = {received for received, _ in wanted}
    return {
        number
        for number, received, *_ in bulletins.as_received(db)
        if received in times and (row := bulletins.get(db, number)) and (received, _crc(row)) in wanted
    }


def _crc(row: bulletins.BulletinRow) -> int:
    return crc32(Bulletin(heading_from(row.heading), row.body, row.form).raw())


def _is_among(sequence: str, numbers: tuple[int, int] | None) -> bool:
    """Whether a sequence number is in the range. A range may wrap, as in 998-002."""
    if numbers is None or not sequence.isdecimal():
        return numbers is None
    (first, last), number = numbers, int(sequence)
    return first <= number <= last if first <= last else not last < number < first
