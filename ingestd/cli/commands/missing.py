"""`ingestd missing`: what usually comes, and has not. The daemon need not be running."""

import json
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

import click

from ingestd.availability import too_short
from ingestd.availability.headings import Centre, Survey, survey
from ingestd.availability.stations import Roll, call_roll, cycle_of, last_cycle
from ingestd.cli.daemon_options import (
    as_utc,
    config_option,
    heading_matches,
    json_option,
    open_spool,
    state_dir_of,
    state_dir_option,
)
from ingestd.cli.indexer import wait_for_indexer
from ingestd.spool import history
from ingestd.util.text import parse_time, plural, printable

EXAMPLES = """\b
Examples:
  ingestd missing --config ingestd.toml
  ingestd missing --stations --cycle 2026-05-05T12 --config ingestd.toml
"""


def _cycle(_context: click.Context, _option: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    moment = parse_time(text)
    if moment is None or not 0 <= moment <= time.time() + 86400:
        raise click.BadParameter("give the date and hour of a cycle that has begun, such as 2026-05-05T12")
    return cycle_of(int(moment) // 60)


@click.command("missing", epilog=EXAMPLES)
@click.option("--heading", metavar="GLOB", help="Only these TTAAii and CCCC, such as 'IS*' or '* OKPR'.")
@click.option("--stations", is_flag=True, help="List the stations that are short of reports.")
@click.option(
    "--cycle",
    metavar="TIME",
    callback=_cycle,
    help="With --stations: the six-hour cycle that holds this time.  [default: the last that has ended]",
)
@json_option
@config_option
@state_dir_option
def command(
    heading: str | None,
    stations: bool,
    cycle: int | None,
    as_json: bool,
    config_file: Path | None,
    state_dir: Path | None,
) -> None:
    """List the usual bulletins or stations that have not come.

    The daemon learns what is usual from the last seven days.
    """
    if cycle is not None and not stations:
        raise click.UsageError("--cycle goes with --stations")
    if heading and stations:
        raise click.UsageError("--heading does not go with --stations")
    folder, now = state_dir_of(config_file, state_dir), int(time.time()) // 60
    with open_spool(folder) as db:
        wait_for_indexer(db, folder, "stations" if stations else "headings")
        if stations:
            roll = call_roll(history.stations(db), last_cycle(now) if cycle is None else cycle, now)
            lines, verdict = _stations(roll, as_json), too_short(roll.days) or _count_of_stations(roll)
        else:
            found = _survey(db, now, heading)
            lines, verdict = _bulletins(found, as_json), _count_of_bulletins(found)
    for line in lines:
        print(printable(line))
    click.echo(f"{verdict}.", err=as_json)


def _survey(db: sqlite3.Connection, now: int, glob: str | None) -> Survey:
    found = survey(history.headings(db), now)
    for centre in found.centres:
        centre.overdue = [each for each in centre.overdue if heading_matches(glob, each.heading)]
    return found._replace(centres=tuple(each for each in found.centres if each.overdue))


def _bulletins(found: Survey, as_json: bool) -> Iterator[str]:
    for centre in found.centres:
        if not as_json:
            yield f"{centre.cccc} {_state(centre)}. It comes by the source {centre.source}."
        for each in centre.overdue:
            when, usual, due = (as_utc(60 * minute) for minute in (each.time, each.usual, each.due))
            if as_json:
                facts = {"heading": each.heading, "time": when, "due": due, "usual": usual}
                yield json.dumps(facts | {"source": each.source, "centre_silent": centre.is_silent})
            else:
                yield f"  {each.heading}  for {when}  usually at {usual[11:16]}, overdue since {due[11:16]}"


def _state(centre: Centre) -> str:
    if centre.is_silent or centre.is_quiet:
        return f"is {'silent' if centre.is_silent else 'quiet'} since {as_utc(60 * centre.last_arrival)}"
    return "has gaps"


def _count_of_bulletins(found: Survey) -> str:
    if count := sum(len(each.overdue) for each in found.centres):
        return f"{plural(count, 'bulletin')} overdue, from {plural(len(found.centres), 'centre')}"
    return too_short(found.days) or "Nothing is overdue"


def _stations(roll: Roll, as_json: bool) -> Iterator[str]:
    for each in roll.short:
        if as_json:
            yield json.dumps(each._asdict() | {"cycle": as_utc(60 * roll.cycle)})
        else:
            yield f"{each.platform:20}  {each.kind:9}  {each.received} of {plural(each.expected, 'report')}"


def _count_of_stations(roll: Roll) -> str:
    if not roll.expected:
        return f"Cycle {as_utc(60 * roll.cycle)}: no station is expected so far"
    silent = sum(not each.received for each in roll.short)
    return (
        f"Cycle {as_utc(60 * roll.cycle)}: {len(roll.short):,} of {plural(roll.expected, 'station')} "
        f"short of reports, {silent:,} of them silent"
    )
