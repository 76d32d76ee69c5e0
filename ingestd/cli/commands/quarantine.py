"""`ingestd quarantine`: lists, exports, retries and drops quarantined items.

It works on the spool itself, so the daemon need not be running.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ingestd.cli.daemon_options import (
    as_utc,
    config_option,
    heading_matches,
    heading_option,
    is_within,
    json_option,
    open_spool,
    since_option,
    source_option,
    state_dir_of,
    state_dir_option,
    until_option,
    when_it_happens,
)
from ingestd.gts.bulletin import END_OF_LINE
from ingestd.spool import quarantine, requests
from ingestd.spool.causes import Causes, cause_of, fault_of
from ingestd.spool.database import Database, transaction
from ingestd.spool.quarantine import Entry
from ingestd.util.text import hex_dump, plural, printable

EXAMPLES = """\b
Examples:
  ingestd quarantine list --config ingestd.toml
  ingestd quarantine export 17 --config ingestd.toml | ingestd show -
  ingestd quarantine retry --reason tables --config ingestd.toml
"""
A_SCREENFUL = 40
all_option = click.option("--all", "everything", is_flag=True, help="Every item.")


@dataclass
class ChosenItems:
    """The quarantined items that a subcommand's options select, with the open spool."""

    state_dir: Path
    db: Database
    entries: list[Entry]

    def ids(self) -> list[int]:
        return [entry.id for entry in self.entries]

    def items(self) -> Iterator[tuple[Entry, quarantine.Item]]:
        """Each entry with its item. Items that the daemon has removed meanwhile are skipped."""
        return ((entry, item) for entry in self.entries if (item := quarantine.get(self.db, entry.id)))

    def __str__(self) -> str:
        return plural(len(self.entries), "item")


@click.group("quarantine", epilog=EXAMPLES)
@config_option
@state_dir_option
def command(config_file: Path | None, state_dir: Path | None) -> None:
    """List, inspect, retry or drop what could not be read or delivered."""


def with_chosen_items(action: Callable[..., None]) -> Callable[..., None]:
    """Gives a subcommand the options that choose items, and calls it with a `ChosenItems`."""

    @click.argument("ids", metavar="[ID]...", nargs=-1, type=int)
    @click.option("--reason", metavar="REASON", help="Only items with this reason, such as tables.")
    @click.option("--cause", metavar="KEY", help="Only items with this cause, as `list` names it.")
    @heading_option
    @source_option
    @since_option
    @until_option
    @config_option
    @state_dir_option
    @wraps(action)
    def choose(ids: tuple[int, ...], everything: bool = True, **options: Any) -> None:
        filters = {
            name: options.pop(name) for name in ("reason", "cause", "heading", "source", "since", "until")
        }
        if not (ids or everything or any(filters.values())):
            raise click.UsageError("say which items: by ID, with an option such as --reason, or with --all")
        with _spool(options.pop("config_file"), options.pop("state_dir")) as (state_dir, db):
            wanted = set(ids)
            entries = [entry for entry in quarantine.entries(db) if not wanted or entry.id in wanted]
            if missing := wanted - {entry.id for entry in entries}:
                raise click.ClickException(f"there is no item {min(missing)} in quarantine")
            action(
                ChosenItems(state_dir, db, [entry for entry in entries if _passes(entry, **filters)]),
                **options,
            )

    return choose


@contextmanager
def _spool(config_file: Path | None, state_dir: Path | None) -> Iterator[tuple[Path, Database]]:
    """Open the spool. `--config` and `--state-dir` may also come before the subcommand."""
    context = click.get_current_context()
    outer = context.parent.params if context.parent else {}
    folder = state_dir_of(config_file or outer["config_file"], state_dir or outer["state_dir"])
    with open_spool(folder) as db:
        yield folder, db


def _passes(
    entry: Entry,
    reason: str | None,
    cause: str | None,
    heading: str | None,
    source: str | None,
    since: float | None,
    until: float | None,
) -> bool:
    return (
        reason in (None, entry.reason)
        and (cause is None or cause_of(entry).key == cause.lower())
        and source in (None, entry.source)
        and heading_matches(heading, entry.heading)
        and is_within(entry.time, since, until)
    )


@command.command("list", epilog="Example: ingestd quarantine list --since 1h")
@with_chosen_items
@click.option("--causes", "only_causes", is_flag=True, help="Only the causes, without the items.")
@json_option
def list_items(chosen: ChosenItems, only_causes: bool, as_json: bool) -> None:
    """List the causes with their cures, and then the items, the oldest first.

    The causes go to standard error, so a pipe gets only the items. With --causes, they go to standard output.
    """
    if only_causes or not as_json:
        for line in _cause_lines(Causes(chosen.entries), as_json):
            click.echo(line, err=not only_causes)
    for entry in () if only_causes else chosen.entries:
        click.echo(_as_json(entry) if as_json else _as_line(entry))
    if not chosen.entries:
        click.echo("No items.", err=True)
    elif len(chosen.entries) > A_SCREENFUL and not (only_causes or as_json):
        click.echo(f"{chosen}. Their causes are at the top; --causes lists those alone.", err=True)


def _cause_lines(causes: Causes, as_json: bool) -> Iterator[str]:
    for cause in causes.ranked():
        if as_json:
            facts = {"cause": cause.key, "reason": cause.reason, "detail": cause.text, "count": cause.count}
            yield json.dumps(facts | {"last": as_utc(cause.last), "cure": cause.cure})
        else:
            yield printable(f"{plural(cause.count, 'item')}, {cause.reason}: {cause.text}")
            yield printable(f"  {cause.cure}")
            yield ""


def _as_json(entry: Entry) -> str:
    facts = entry._asdict() | {"time": as_utc(entry.time), "cause": cause_of(entry).key}
    facts["from"] = facts.pop("place") or None
    return json.dumps(facts)


def _as_line(entry: Entry) -> str:
    line = f"{entry.id:>5}  {as_utc(entry.time)}  {entry.source}  {entry.heading or '-':22}  {entry.reason}"
    place = "" if entry.detail.endswith(entry.place) else f"  from {entry.place}"
    return printable(f"{line}: {fault_of(entry)}{place}")


@command.command(epilog="Example: ingestd quarantine show 17")
@with_chosen_items
@all_option
def show(chosen: ChosenItems) -> None:
    """Print what is known about some items, and their first bytes."""
    for entry, item in chosen.items():
        facts = {
            "item": entry.id,
            "reason": item.reason,
            "detail": fault_of(entry),
            "cure": cause_of(entry).cure,
            "heading": item.heading,
            "source": item.source,
            "from": item.place,
            "destination": item.destination,
            "received": as_utc(item.received),
            "set aside": as_utc(entry.time),
            "size": f"{entry.size:,} bytes",
        }
        for name, value in facts.items():
            if value:
                click.echo(printable(f"{name:12} {value}"))
        for line in hex_dump(item.data):
            click.echo(f"  {line}")
        click.echo()


@command.command(epilog="Example: ingestd quarantine export --all --output bad")
@with_chosen_items
@all_option
@click.option(
    "--output",
    "-o",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write a file for each item into this folder.  [default: standard output]",
)
def export(chosen: ChosenItems, output: Path | None) -> None:
    """Write out the bytes of some items, each under its heading."""
    for entry, item in chosen.items():
        has_own_heading = item.stage == "framing" or not item.heading
        data = item.data if has_own_heading else item.heading.encode() + END_OF_LINE + item.data
        if output is None:
            click.echo(data, nl=False)
            continue
        file = output / f"{entry.id}-{item.reason}.bin"
        try:
            output.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
        except OSError as error:
            raise click.ClickException(f"cannot write {file}: {error.strerror}") from None
        click.echo(file)


@command.command(epilog="Example: ingestd quarantine retry --reason tables")
@with_chosen_items
@all_option
def retry(chosen: ChosenItems) -> None:
    """Try some items again, with the current tables. An item that fails again returns to quarantine."""
    with transaction(chosen.db):
        requests.ask_retry(chosen.db, chosen.ids())
    click.echo(f"Retrying {chosen} {when_it_happens(chosen.state_dir)}." if chosen.entries else "No items.")


@command.command(epilog="Example: ingestd quarantine drop --until 7d")
@with_chosen_items
@all_option
def drop(chosen: ChosenItems) -> None:
    """Delete some items permanently."""
    with transaction(chosen.db):
        quarantine.drop(chosen.db, chosen.ids())
    click.echo(f"Dropped {chosen}.")
