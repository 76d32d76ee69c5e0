"""`ingestd spool`: checks, repairs and copies the spool, and gives up deliveries."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from ingestd.cli.choice import Choice, choice_options
from ingestd.cli.daemon_options import (
    as_utc,
    config_option,
    configuration,
    json_option,
    open_spool,
    spool_faults,
    state_dir_of,
    state_dir_option,
)
from ingestd.spool import bulletins, deliveries, requests
from ingestd.spool.check import back_up, find_damage
from ingestd.spool.database import transaction
from ingestd.spool.repair import Repair, repair
from ingestd.spool.state_dir import in_use, locked
from ingestd.util.text import plural, printable

EXAMPLES = """\b
Examples:
  ingestd spool check --config ingestd.toml
  ingestd spool backup /var/backups/spool.db --config ingestd.toml
  ingestd spool drop --to neighbour --heading 'T*' --until 6h --config ingestd.toml
"""
CONSEQUENCES = {
    "bulletins": "Some bulletins could not be read. Those that were already delivered cannot be resent.",
    "quarantine": "Some quarantined items could not be read.",
    "segments": "Some segments that waited to be joined could not be read.",
    "notes": "Some checkpoints are lost: files may be read again, and sequence numbers may start again.",
    "fingerprints": "Part of the history of duplicates is lost: a repeat may be delivered.",
    "new_fingerprints": "Part of the history of duplicates is lost: a repeat may be delivered.",
    "table_messages": "Some tables that came as data are lost: bulletins that need them go to quarantine.",
}


def _common_options(function: Callable[..., None]) -> Callable[..., None]:
    return config_option(state_dir_option(json_option(function)))


@click.group("spool", epilog=EXAMPLES)
@config_option
@state_dir_option
@click.pass_context
def command(context: click.Context, /, **given: Path | None) -> None:
    """Check, repair or copy the spool, or give up deliveries."""
    context.default_map = {name: {key: at for key, at in given.items() if at} for name in command.commands}


@command.command("check")
@_common_options
def check_command(config_file: Path | None, state_dir: Path | None, as_json: bool) -> None:
    """Look for damage. The daemon may be running. The exit status is 1 if there is damage."""
    with spool_faults(state_dir := state_dir_of(config_file, state_dir)):
        findings = find_damage(state_dir)
    if as_json:
        click.echo(json.dumps({"ok": not findings, "findings": findings}))
    elif findings:
        click.echo("\n".join(map(printable, findings)))
        click.echo("The spool is damaged. Stop the daemon and run `ingestd spool repair`.")
    else:
        click.echo("The spool is sound.")
    raise SystemExit(bool(findings))


@command.command("repair")
@_common_options
def repair_command(config_file: Path | None, state_dir: Path | None, as_json: bool) -> None:
    """Keep all that can be read, and say what was lost. Stop the daemon first.

    The damaged file stays in the state folder, under another name.
    """
    state_dir = state_dir_of(config_file, state_dir)
    if in_use(state_dir):
        raise click.ClickException(f"the daemon is running on {state_dir}; stop it, and then repair")
    with spool_faults(state_dir):
        if not find_damage(state_dir):
            click.echo('{"repaired": false}' if as_json else "The spool is sound. Nothing was changed.")
            return
        with locked(state_dir):
            result = repair(state_dir)
    click.echo(json.dumps(_as_object(result)) if as_json else "\n".join(_as_lines(result)))


def _as_object(result: Repair) -> dict[str, Any]:
    gaps = [{name: time and as_utc(time) for name, time in gap._asdict().items()} for gap in result.gaps]
    return {"repaired": True, **vars(result), "damaged_file": str(result.damaged_file), "gaps": gaps}


def _as_lines(result: Repair) -> Iterator[str]:
    yield f"Kept {plural(result.bulletins, 'bulletin')}. Deliveries that are still owed: {result.deliveries}."
    if result.owed_again:
        yield f"{plural(result.owed_again, 'bulletin')} will be routed again. Some may arrive twice."
    for destination, count in sorted(result.lost_deliveries.items()):
        yield f"Lost: {count} of the deliveries that {printable(destination)} was owed."
    for after, before in result.gaps:
        bounds = [f"{word} {as_utc(time)}" for word, time in (("from", after), ("until", before)) if time]
        yield f"Ask the senders to repeat what they sent {' '.join(bounds) or 'lately'}."
    if result.quarantined:
        yield f"Quarantined: {plural(result.quarantined, 'bulletin')} whose bytes had changed."
    if result.is_empty:
        yield "Nothing could be read. All that the spool held is lost: restore a backup, if you have one."
    else:
        others = [name for name in result.damaged_tables if name not in CONSEQUENCES]
        yield from dict.fromkeys(CONSEQUENCES[name] for name in result.damaged_tables if name not in others)
        if others:
            yield f"Some rows of these tables could not be read: {', '.join(others)}."
        if not (result.damaged_tables or result.lost_deliveries or result.quarantined):
            yield "Nothing was lost."
    yield f"The damaged file is kept as {result.damaged_file}. You can start the daemon."


@command.command("backup")
@click.argument("file", type=click.Path(path_type=Path))
@_common_options
def backup_command(file: Path, config_file: Path | None, state_dir: Path | None, as_json: bool) -> None:
    """Copy the spool to FILE, and check the copy. The daemon may be running."""
    with spool_faults(state_dir := state_dir_of(config_file, state_dir)):
        back_up(state_dir, file)
    size = file.stat().st_size
    click.echo(json.dumps({"file": str(file), "size": size}) if as_json else f"Wrote {file}, {size} bytes.")


@command.command("drop")
@choice_options
@click.option("--dry-run", is_flag=True, help="List the bulletins, and drop nothing.")
@_common_options
def drop_command(
    choice: Choice, dry_run: bool, config_file: Path | None, state_dir: Path | None, as_json: bool
) -> None:
    """Give up deliveries that one destination is still owed.

    The bulletins stay for as long as they are retained, so `ingestd resend` can still send them.
    """
    config = configuration(config_file)
    with open_spool(state_dir or config.state_dir) as db:
        owed = deliveries.owed_to(db, choice.destination)
        rows = (row for row in bulletins.receipts(db, with_rebuilt=True) if row.id in owed)
        # A destination that has left the configuration can still be owed something.
        chosen = choice.among(db, config, rows, also_known=deliveries.destinations(db))
        if not chosen:
            raise click.ClickException(f"nothing that {choice.destination} is owed matches")
        if not dry_run:
            with transaction(db):
                deliveries.drop(db, (delivery for row in chosen for delivery in owed[row.id]))
                requests.ask_restart(db, choice.destination)
    for row in chosen if as_json or dry_run else ():
        line = {"heading": row.heading or None, "received": as_utc(row.received), "source": row.source}
        click.echo(json.dumps(line) if as_json else f"{line['received']}  {row.heading or '-'}")
    if not (as_json or dry_run):
        click.echo(f"Dropped {plural(len(chosen), 'bulletin')} that {choice.destination} was owed.")
